#include <fcntl.h>
#include <fnmatch.h>
#include <limits.h>
#include <unistd.h>

#include "amsd/package/folder.h"
#include "amsd/registry/library.h"
#include "amsd/registry/staging.h"
#include "base/fd.h"
#include "base/text.h"
#include "base/util.h"

#define COPY_BUFFER_SIZE ((size_t)64 << 10)

static const char *const whole_folders[] = {"lib", "assets"};

typedef struct Copy {
    const Package *package;
    const Credentials *reader; /* nothing in the source is opened, listed or read with more rights than this one has */
    uint8_t *buffer;
    uint64_t size;
    size_t n_files;
    unsigned n_library_links;
    AmError *error;
} Copy;

/* A folder of the source, and the same folder of the copy. */
typedef struct Place {
    int source_fd;
    int target_fd;
    char *path; /* for messages */
    unsigned depth;
} Place;

#define AUTO_PLACE(name) __attribute__((cleanup(place_deinit))) Place name = {.source_fd = -1, .target_fd = -1}

static void place_deinit(Place *place) {
    fd_close(&place->source_fd);
    fd_close(&place->target_fd);
    free(place->path);
}

int staging_read_manifest(int source_fd, const char *display_path, const ManifestOptions *options, Manifest **ret,
                          AmError *error) {
    AM_AUTO(Manifest) manifest = NULL;
    int r = manifest_read_folder(source_fd, display_path, options, &manifest, error);

    if (r >= 0)
        r = manifest_require_valid(manifest, error);
    if (r < 0)
        return r;

    const Package *package = manifest->package;
    if (!package->library && (package->n_components > 0 || package->application_class || package->persistent))
        return am_error_set_errno(error, EINVAL, "%s:%u: <application> names no library; add library=\"libNAME.so\"",
                                  manifest->path, manifest->application_line);
    *ret = AM_TAKE(manifest);
    return 0;
}

static int copy_fail(const Copy *copy, const Place *place, const char *name, int result) {
    return am_error_set_errno(copy->error, result, "cannot copy %s/%s: %s", place->path, name,
                              folder_describe_failure(result));
}

static int copy_count(Copy *copy, const Place *place, const char *name, uint64_t size) {
    if (++copy->n_files > PACKAGE_MAX_FILES)
        return am_error_set_errno(copy->error, E2BIG, "%s/%s takes the package past the limit of %d files", place->path,
                                  name, PACKAGE_MAX_FILES);
    if (size > PACKAGE_MAX_SIZE - copy->size)
        return am_error_set_errno(copy->error, EFBIG, "%s/%s takes the package past the limit of %u MiB", place->path,
                                  name, (unsigned)(PACKAGE_MAX_SIZE >> 20));
    copy->size += size;
    return 0;
}

static int create_file(int folder_fd, const char *name, bool executable) {
    AUTO_FD fd = openat(folder_fd, name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);

    if (fd < 0 || fchmod(fd, executable ? 0755 : 0644) < 0)
        return -errno;
    return fd_take(&fd);
}

/* Takes no more than was counted, even from a file that grows. */
static int copy_bytes(const Copy *copy, int source_fd, int target_fd, uint64_t size) {
    while (size > 0) {
        const ssize_t n = TEMP_FAILURE_RETRY(read(source_fd, copy->buffer, MIN(size, COPY_BUFFER_SIZE)));
        if (n <= 0)
            return n < 0 ? -errno : -ENODATA;

        const int r = fd_write_all(target_fd, copy->buffer, (size_t)n);
        if (r < 0)
            return r;
        size -= (uint64_t)n;
    }
    return 0;
}

static int copy_file(Copy *copy, const Place *place, const char *name) {
    struct stat status;
    AUTO_FD source_fd = AS_USER(copy->reader, folder_open_foreign_file(place->source_fd, name, &status));

    if (source_fd < 0)
        return copy_fail(copy, place, name, source_fd);
    int r = copy_count(copy, place, name, (uint64_t)status.st_size);
    if (r < 0)
        return r;

    AUTO_FD target_fd = create_file(place->target_fd, name, status.st_mode & S_IXUSR);
    r = target_fd < 0 ? target_fd : copy_bytes(copy, source_fd, target_fd, (uint64_t)status.st_size);
    if (r >= 0 && fsync(target_fd) < 0)
        r = -errno;
    return r < 0 ? copy_fail(copy, place, name, r) : 0;
}

/* `target` is zeroed, and stays a string. */
static int read_link(const Copy *copy, const Place *place, const char *name, char *target, size_t size) {
    return AS_USER(copy->reader, readlinkat(place->source_fd, name, target, size - 1) < 0 ? -errno : 0);
}

/* A link to a name in its own folder, as from libz.so.1 to libz.so.1.3, cannot lead out of the copy. */
static int copy_link(Copy *copy, const Place *place, const char *name) {
    char target[NAME_MAX + 2] = "";

    const int r = read_link(copy, place, name, target, sizeof(target));
    if (r < 0)
        return copy_fail(copy, place, name, r);
    if (strchr(target, '/') || strlen(target) > NAME_MAX || text_equal(target, ".."))
        return copy_fail(copy, place, name, -ELOOP);
    if (symlinkat(target, place->target_fd, name) < 0)
        return copy_fail(copy, place, name, -errno);
    return copy_count(copy, place, name, 0);
}

static int place_enter(Copy *copy, const Place *parent, const char *name, Place *place) {
    place->depth = parent->depth + 1;
    if (place->depth > PACKAGE_MAX_DEPTH)
        return am_error_set_errno(copy->error, E2BIG, "%s/%s lies deeper than the limit of %d folders", parent->path,
                                  name, PACKAGE_MAX_DEPTH);
    place->path = text_format("%s/%s", parent->path, name);
    place->source_fd = place->path ? AS_USER(copy->reader, folder_open(parent->source_fd, name)) : -ENOMEM;
    if (place->source_fd < 0)
        return copy_fail(copy, parent, name, place->source_fd);
    place->target_fd = folder_create(parent->target_fd, name, 0755);
    if (place->target_fd == -EEXIST)
        place->target_fd = folder_open(parent->target_fd, name);
    if (place->target_fd < 0)
        return copy_fail(copy, parent, name, place->target_fd);
    return copy_count(copy, parent, name, 0);
}

static int copy_entry(Copy *copy, const Place *place, const char *name);

/* Copies the shared libraries of a folder, or all of it. */
static int copy_children(Copy *copy, const Place *place, bool only_libraries) {
    AM_AUTO(DIR) listing = NULL;
    const char *name = NULL;
    int r = AS_USER(copy->reader, folder_list(place->source_fd, &listing));

    while (r >= 0 && (r = folder_next(listing, &name)) > 0) {
        if (only_libraries && fnmatch("*.so", name, FNM_PERIOD) != 0 && fnmatch("*.so.[0-9]*", name, FNM_PERIOD) != 0)
            continue;
        r = copy_entry(copy, place, name);
        if (r < 0)
            return r;
    }
    if (r >= 0 && fsync(place->target_fd) < 0)
        r = -errno;
    return r < 0 ? copy_fail(copy, place, "", r) : 0;
}

static int copy_entry(Copy *copy, const Place *place, const char *name) {
    AUTO_PLACE(child);
    struct stat status;

    if (fstatat(place->source_fd, name, &status, AT_SYMLINK_NOFOLLOW) < 0)
        return copy_fail(copy, place, name, -errno);
    if (S_ISDIR(status.st_mode)) {
        const int r = place_enter(copy, place, name, &child);
        return r < 0 ? r : copy_children(copy, &child, false);
    }

    /* The library and its neighbours are there already. */
    const bool is_link = S_ISLNK(status.st_mode);
    if (fstatat(place->target_fd, name, &status, AT_SYMLINK_NOFOLLOW) == 0)
        return 0;
    return is_link ? copy_link(copy, place, name) : copy_file(copy, place, name);
}

static int check_library(const Copy *copy, const Place *place, const char *name) {
    struct stat status;
    AUTO_FD fd = folder_open_file(place->target_fd, name, &status);
    const int r = fd < 0 ? fd : library_check(fd, copy->package, copy->error);

    return r < 0 ? am_error_prefix(copy->error, r, "%s/%s", place->path, name) : 0;
}

static int copy_library(Copy *copy, const Place *place, const char *path);

/* libtool and CMake make libx.so a link to libx.so.1.2. The link is read, never followed, and what it names is reached
 * from its folder like any other file. */
static int copy_library_file(Copy *copy, const Place *place, const char *name) {
    char written[PATH_MAX + 1] = "";

    if (read_link(copy, place, name, written, sizeof(written)) < 0) {
        const int r = copy_file(copy, place, name);
        return r < 0 ? r : check_library(copy, place, name);
    }

    const char *target = text_skip_prefix(written, "./") ?: written;
    if (!path_stays_inside(target))
        return am_error_set_errno(copy->error, ELOOP,
                                  "%s/%s is a symbolic link to %s, and amsd follows only a relative one with no ..; "
                                  "put a copy in its place, as `cp -L` does",
                                  place->path, name, written);

    int r = ++copy->n_library_links > LIBRARY_MAX_LINKS     ? -EEXIST
            : symlinkat(target, place->target_fd, name) < 0 ? -errno
                                                            : 0;
    if (r == -EEXIST)
        return am_error_set_errno(copy->error, ELOOP,
                                  "%s/%s is in a loop of symbolic links, or a chain of more than %d", place->path, name,
                                  LIBRARY_MAX_LINKS);
    r = r < 0 ? copy_fail(copy, place, name, r) : copy_count(copy, place, name, 0);
    return r < 0 ? r : copy_library(copy, place, target);
}

/* `path` is what is left of the library's path below `place`. */
static int copy_library(Copy *copy, const Place *place, const char *path) {
    const char *slash = strchr(path, '/');

    if (!slash) {
        const int r = copy_library_file(copy, place, path);
        return r < 0 ? r : copy_children(copy, place, true);
    }

    AUTO_PLACE(child);
    AM_AUTO(char) name = strndup(path, (size_t)(slash - path));
    int r = name ? place_enter(copy, place, name, &child) : copy_fail(copy, place, path, -ENOMEM);
    if (r >= 0)
        r = copy_library(copy, &child, slash + 1);
    if (r >= 0 && fsync(place->target_fd) < 0)
        return copy_fail(copy, place, name, -errno);
    return r;
}

static int copy_manifest(const Copy *copy, const Place *top, const Manifest *manifest) {
    AUTO_FD fd = create_file(top->target_fd, MANIFEST_NAME, false);
    int r = fd < 0 ? fd : fd_write_all(fd, manifest->bytes, manifest->size);

    if (r >= 0 && (fsync(fd) < 0 || fsync(top->target_fd) < 0))
        r = -errno;
    return r < 0 ? copy_fail(copy, top, MANIFEST_NAME, r) : 0;
}

static int copy_defines(const Copy *copy, const Place *top, const ManifestOptions *options) {
    AUTO_FD fd = create_file(top->target_fd, DEFINES_NAME, false);
    int r = MIN(fd, 0);

    for (size_t i = 0; r >= 0 && i < options->n_defines; i++)
        r = fd_write_all(fd, (const uint8_t *)options->defines[i], strlen(options->defines[i]) + 1);
    if (r >= 0 && fsync(fd) < 0)
        r = -errno;
    return r < 0 ? copy_fail(copy, top, DEFINES_NAME, r) : 0;
}

int staging_copy(int source_fd, const char *display_path, const Manifest *manifest, const ManifestOptions *options,
                 int target_fd, AmError *error) {
    AM_AUTO(uint8_t) buffer = malloc(COPY_BUFFER_SIZE);
    const Package *package = manifest->package;
    const Place top = {.source_fd = source_fd, .target_fd = target_fd, .path = (char *)display_path};
    Copy copy = {.package = package, .reader = options ? options->reader : NULL, .buffer = buffer, .error = error};
    struct stat status;

    if (!buffer)
        return copy_fail(&copy, &top, "", -ENOMEM);

    int r = package->library ? copy_library(&copy, &top, package->library) : 0;
    if (r == -ENOENT && fstatat(source_fd, package->library, &status, AT_SYMLINK_NOFOLLOW) < 0)
        return am_error_set_errno(error, r, "%s:%u: the library %s is not in %s; build it first", manifest->path,
                                  manifest->application_line, package->library, display_path);
    for (size_t i = 0; r >= 0 && i < ARRAY_SIZE(whole_folders); i++)
        if (fstatat(source_fd, whole_folders[i], &status, AT_SYMLINK_NOFOLLOW) == 0)
            r = copy_entry(&copy, &top, whole_folders[i]);
    if (r >= 0 && options && options->n_defines > 0)
        r = copy_defines(&copy, &top, options);
    return r < 0 ? r : copy_manifest(&copy, &top, manifest);
}
