#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "amsd/package/folder.h"
#include "amsd/package/manifest-reader.h"
#include "base/array.h"
#include "base/fd.h"
#include "base/text.h"

AM_PRINTF(4, 0)
static void reader_report(Reader *reader, Diagnostics *diagnostics, uint32_t line, const char *format,
                          va_list arguments) {
    AM_AUTO(char) cause = NULL;

    if (diagnostics->count > MANIFEST_MAX_DIAGNOSTICS)
        return;
    if (diagnostics->count == MANIFEST_MAX_DIAGNOSTICS)
        cause = strdup("there are more from here on, which are not shown");
    else if (vasprintf(&cause, format, arguments) < 0)
        cause = NULL;

    AM_AUTO(char) raw = cause ? text_format("%s:%u: %s", reader->manifest->path, line, cause) : NULL;
    AM_AUTO(char) escaped = raw ? text_escape(raw) : NULL;
    if (reader_allocated(reader, escaped && ARRAY_MAKE_ROOM(diagnostics->lines, diagnostics->count)))
        diagnostics->lines[diagnostics->count++] = AM_TAKE(escaped);
}

void reader_warn(Reader *reader, uint32_t line, const char *format, ...) {
    va_list arguments;

    va_start(arguments, format);
    reader_report(reader, &reader->manifest->warnings, line, format, arguments);
    va_end(arguments);
}

void reader_error(Reader *reader, uint32_t line, const char *format, ...) {
    va_list arguments;

    va_start(arguments, format);
    reader_report(reader, &reader->manifest->errors, line, format, arguments);
    va_end(arguments);
}

bool reader_allocated(Reader *reader, bool succeeded) {
    reader->out_of_memory |= !succeeded;
    return succeeded;
}

void reader_store(Reader *reader, char **field, const char *value) {
    reader_allocated(reader, text_replace(field, value) >= 0);
}

static void reader_deinit(Reader *reader) {
    for (size_t i = 0; i < reader->n_aliases; i++)
        free(reader->aliases[i].target);
    free(reader->aliases);
    free(reader->declarations);
    free(reader->application_permission);
    free(reader->application_affinity);
}

static void reader_run(Reader *reader) {
    const Manifest *manifest = reader->manifest;
    AM_AUTO_ERROR(cause);
    uint32_t line = 1;

    if (manifest->size > MANIFEST_MAX_SIZE) {
        reader_error(reader, line, "the file is larger than the limit of %zu MiB", MANIFEST_MAX_SIZE >> 20);
        return;
    }

    const int r = xml_parse(manifest->bytes, manifest->size, &grammar_handlers, reader, &line, &cause);
    if (r == -EBADMSG)
        reader_error(reader, line, "%s", am_error_message(&cause));
    else if (reader_allocated(reader, r >= 0) && !reader->out_of_memory && manifest->package)
        reader_finish(reader);
}

int manifest_parse(const uint8_t *bytes, size_t size, const char *path, const ManifestOptions *options, Manifest **ret,
                   AmError *error) {
    AM_AUTO(Manifest) manifest = calloc(1, sizeof(*manifest));

    if (!manifest || !(manifest->path = strdup(path)) || !(manifest->bytes = malloc(size + 1)))
        return am_error_set_errno(error, ENOMEM, "cannot read %s: %m", path);
    memcpy(manifest->bytes, bytes, size);
    manifest->size = size;

    Reader reader = {.manifest = manifest, .options = options ?: &(const ManifestOptions){0}};
    reader_run(&reader);
    reader_deinit(&reader);
    if (reader.out_of_memory)
        return am_error_set_errno(error, ENOMEM, "cannot read %s: %m", path);
    *ret = AM_TAKE(manifest);
    return 0;
}

/* Reads one byte past the limit, so that a file that is too large shows as such. */
static int manifest_read_fd(int fd, const char *path, const ManifestOptions *options, Manifest **ret, AmError *error) {
    AM_AUTO(uint8_t) bytes = NULL;
    size_t size = 0, capacity = 0;

    while (size <= MANIFEST_MAX_SIZE) {
        if (size == capacity) {
            capacity = size < MANIFEST_MAX_SIZE ? (2 * size ?: 4096) : size + 1;
            uint8_t *grown = realloc(bytes, capacity);
            if (!grown)
                return am_error_set_errno(error, ENOMEM, "cannot read %s: %m", path);
            bytes = grown;
        }

        const ssize_t n = TEMP_FAILURE_RETRY(read(fd, bytes + size, capacity - size));
        if (n < 0)
            return am_error_set_errno(error, errno, "cannot read %s: %m", path);
        if (n == 0)
            break;
        size += (size_t)n;
    }
    return manifest_parse(bytes, size, path, options, ret, error);
}

int manifest_read_folder(int dir_fd, const char *display_path, const ManifestOptions *options, Manifest **ret,
                         AmError *error) {
    const char *name = MANIFEST_NAME;
    struct stat status;
    const Credentials *reader = options ? options->reader : NULL;
    AUTO_FD fd = AS_USER(reader, folder_open_foreign_file(dir_fd, name, &status));

    if (fd == -ENOENT)
        fd = AS_USER(reader, folder_open_foreign_file(dir_fd, name = MANIFEST_ANDROID_NAME, &status));
    if (fd == -ENOENT || fd == -ENOTDIR)
        return am_error_set_errno(error, fd,
                                  "%s is no package: that is a folder with a " MANIFEST_NAME
                                  " (or " MANIFEST_ANDROID_NAME ") in it",
                                  display_path);

    const size_t length = strlen(display_path);
    AM_AUTO(char) path =
        text_format("%s%s%s", display_path, length > 0 && display_path[length - 1] == '/' ? "" : "/", name);
    if (!path)
        return am_error_set_errno(error, ENOMEM, "cannot read %s: %m", display_path);
    if (fd < 0)
        return am_error_set_errno(error, fd, "cannot read %s: %s", path, folder_describe_failure(fd));
    return manifest_read_fd(fd, path, options, ret, error);
}

int manifest_read_path(const char *path, const ManifestOptions *options, Manifest **ret, AmError *error) {
    AUTO_FD fd = open(path, O_RDONLY | O_NOCTTY | O_CLOEXEC);
    struct stat status;

    if (fd < 0 || fstat(fd, &status) < 0)
        return am_error_set_errno(error, errno, "cannot read %s: %m", path);
    if (S_ISDIR(status.st_mode))
        return manifest_read_folder(fd, path, options, ret, error);
    return manifest_read_fd(fd, path, options, ret, error);
}

static void diagnostics_deinit(Diagnostics *diagnostics) {
    for (size_t i = 0; i < diagnostics->count; i++)
        free(diagnostics->lines[i]);
    free(diagnostics->lines);
}

void manifest_free(Manifest *manifest) {
    if (!manifest)
        return;
    diagnostics_deinit(&manifest->warnings);
    diagnostics_deinit(&manifest->errors);
    package_unref(manifest->package);
    free(manifest->bytes);
    free(manifest->path);
    free(manifest);
}

char *diagnostics_join(const Diagnostics *diagnostics) {
    size_t size = 1;

    for (size_t i = 0; i < diagnostics->count; i++)
        size += strlen(diagnostics->lines[i]) + 1;

    char *text = calloc(1, size);
    char *end = text;
    for (size_t i = 0; text && i < diagnostics->count; i++)
        end = stpcpy(stpcpy(end, i > 0 ? "\n" : ""), diagnostics->lines[i]);
    return text;
}

int manifest_require_valid(const Manifest *manifest, AmError *error) {
    const Diagnostics *errors = &manifest->errors;

    if (errors->count == 0)
        return 0;
    return am_error_set_errno(error, EINVAL, "%s%s", errors->lines[0],
                              errors->count > 1 ? " (`amctl check` shows the other errors)" : "");
}
