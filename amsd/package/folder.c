#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#include "amsd/package/folder.h"
#include "base/fd.h"
#include "base/text.h"

int folder_open(int parent_fd, const char *name) {
    const int fd = openat(parent_fd, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    const int r = fd < 0 ? -errno : fd;
    struct stat status;

    if (r == -ENOTDIR && fstatat(parent_fd, name, &status, AT_SYMLINK_NOFOLLOW) == 0 && S_ISLNK(status.st_mode))
        return -ELOOP;
    return r;
}

static int require_regular(mode_t mode) {
    if (S_ISREG(mode))
        return 0;
    if (S_ISDIR(mode))
        return -EISDIR;
    return S_ISLNK(mode) ? -ELOOP : -ENXIO;
}

int folder_open_file(int parent_fd, const char *name, struct stat *ret_status) {
    struct stat status;
    int r = fstatat(parent_fd, name, &status, AT_SYMLINK_NOFOLLOW) < 0 ? -errno : require_regular(status.st_mode);

    if (r < 0)
        return r;

    /* The flags and the second look are for a file that was swapped in between. */
    AUTO_FD fd = openat(parent_fd, name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    r = fd < 0 || fstat(fd, &status) < 0 ? -errno : require_regular(status.st_mode);
    if (r < 0)
        return r;
    *ret_status = status;
    return fd_take(&fd);
}

/* Its other name may be /etc/shadow. Build tools make hard links too, but to files that anyone may read. */
int folder_open_foreign_file(int parent_fd, const char *name, struct stat *ret_status) {
    AUTO_FD fd = folder_open_file(parent_fd, name, ret_status);

    if (fd >= 0 && ret_status->st_nlink > 1 && !(ret_status->st_mode & S_IROTH) && geteuid() == 0)
        return -EMLINK;
    return fd_take(&fd);
}

const char *folder_describe_failure(int result) {
    if (result == -ELOOP)
        return "it is reached through a symbolic link, which amsd does not follow; put a copy in its place, as `cp -L` "
               "does";
    if (result == -EMLINK)
        return "it is a hard link to a file that not everyone may read, which amsd does not follow; put a copy in its "
               "place";
    if (result == -ENXIO)
        return "it is a device, FIFO or socket, and not a regular file";
    return strerror(-result);
}

bool path_stays_inside(const char *path) {
    for (;; path++) {
        const size_t length = strcspn(path, "/");

        if (length <= 2 && strspn(path, ".") == length)
            return false;
        path += length;
        if (!*path)
            return true;
    }
}

int folder_create(int parent_fd, const char *name, mode_t mode) {
    if (mkdirat(parent_fd, name, 0700) < 0)
        return -errno;

    AUTO_FD fd = folder_open(parent_fd, name);
    if (fd >= 0 && fchmod(fd, mode) < 0)
        return -errno;
    return fd_take(&fd);
}

int folder_list(int fd, DIR **ret) {
    AUTO_FD own_fd = folder_open(fd, ".");

    if (own_fd < 0)
        return own_fd;
    DIR *listing = fdopendir(own_fd);
    if (!listing)
        return -errno;
    fd_take(&own_fd);
    *ret = listing;
    return 0;
}

int folder_next(DIR *listing, const char **ret) {
    for (;;) {
        errno = 0;
        const struct dirent *entry = readdir(listing);
        if (!entry)
            return -errno;
        if (!text_equal(entry->d_name, ".") && !text_equal(entry->d_name, "..")) {
            *ret = entry->d_name;
            return 1;
        }
    }
}

/* Removal never descends. Each folder that it meets is moved to the top of the tree under a number, and the numbers
 * are then emptied in turn. So depth costs neither stack nor descriptors, and there is no way back up through ".."
 * that the tree's owner could redirect. */
typedef struct Removal {
    int top_fd;
    uint64_t n_queued;
    int result; /* the first failure */
} Removal;

typedef struct QueueName {
    char text[32];
} QueueName;

static QueueName queue_name(uint64_t number) {
    QueueName name;

    snprintf(name.text, sizeof(name.text), ".removing-%" PRIu64, number);
    return name;
}

/* 0 if it is gone, 1 if it is a folder that has to be emptied first. A mount point gives -EBUSY. */
static int remove_entry(int parent_fd, const char *name) {
    if (unlinkat(parent_fd, name, 0) == 0 || (errno == EISDIR && unlinkat(parent_fd, name, AT_REMOVEDIR) == 0))
        return 0;
    if (errno != ENOTEMPTY && errno != EEXIST)
        return errno == ENOENT ? 0 : -errno;

    /* Only root can empty a folder that its owner has closed. */
    if (geteuid() != 0 && fchmodat(parent_fd, name, 0700, AT_SYMLINK_NOFOLLOW) < 0 && errno == ENOENT)
        return 0;
    return 1;
}

/* For a mount that came after remove_entry() had looked. Kernels before 5.8 do not tell. */
static int open_unless_mounted(int parent_fd, const char *name) {
    AUTO_FD fd = folder_open(parent_fd, name);
    struct statx status;

    if (fd >= 0 && statx(fd, "", AT_EMPTY_PATH, 0, &status) == 0 && (status.stx_attributes & STATX_ATTR_MOUNT_ROOT))
        return -EBUSY;
    return fd_take(&fd);
}

static void removal_note(Removal *removal, int r) {
    if (r < 0 && removal->result == 0)
        removal->result = r;
}

static int removal_enqueue(Removal *removal, int parent_fd, const char *name) {
    struct stat status;
    QueueName queued;

    /* Whatever has such a name already is in the queue by having it. */
    do
        queued = queue_name(removal->n_queued++);
    while (fstatat(removal->top_fd, queued.text, &status, AT_SYMLINK_NOFOLLOW) == 0);
    return renameat(parent_fd, name, removal->top_fd, queued.text) < 0 ? -errno : 0;
}

static int removal_empty_queued(Removal *removal, const char *name) {
    AUTO_FD fd = open_unless_mounted(removal->top_fd, name);
    AM_AUTO(DIR) listing = NULL;
    const char *child = NULL;
    int r = fd < 0 ? fd : folder_list(fd, &listing);

    while (r >= 0 && (r = folder_next(listing, &child)) > 0) {
        const int left = remove_entry(fd, child);
        removal_note(removal, left > 0 ? removal_enqueue(removal, fd, child) : left);
    }
    return r;
}

static void removal_take(Removal *removal, const char *name) {
    int r = remove_entry(removal->top_fd, name);

    if (r > 0 && (r = removal_empty_queued(removal, name)) >= 0)
        r = remove_entry(removal->top_fd, name);
    removal_note(removal, r);
}

int folder_remove(int parent_fd, const char *name) {
    int r = remove_entry(parent_fd, name);

    if (r <= 0)
        return r;

    AUTO_FD top_fd = open_unless_mounted(parent_fd, name);
    AM_AUTO(DIR) listing = NULL;
    Removal removal = {.top_fd = top_fd};
    const char *child = NULL;
    r = top_fd < 0 ? top_fd : folder_list(top_fd, &listing);
    while (r >= 0 && (r = folder_next(listing, &child)) > 0)
        removal_take(&removal, child);
    if (r < 0)
        return r;
    for (uint64_t i = 0; i < removal.n_queued; i++)
        removal_take(&removal, queue_name(i).text);

    if (unlinkat(parent_fd, name, AT_REMOVEDIR) == 0)
        return 0;
    return removal.result ?: -errno;
}
