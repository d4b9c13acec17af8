#include "amsd/registry/note.h"

#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "amsd/package/folder.h"
#include "amsd/package/package-builder.h"
#include "base/fd.h"
#include "base/text.h"

#define NEXT_NAME NOTE_NAME ".next"
#define NOTE_MAX_SIZE (64 << 20)

int note_make(const Package *package, Note *ret) {
    Note note = {0};
    FILE *out = open_memstream(&note.bytes, &note.size);

    if (!out)
        return -ENOMEM;
    fprintf(out, "uid=%u%c", package->uid, '\0');
    if (package->enablement.override == OVERRIDE_OFF)
        fprintf(out, "disabled=%c", '\0');
    for (size_t i = 0; i < package->n_components; i++)
        if (package->components[i]->enablement.override == OVERRIDE_OFF)
            fprintf(out, "disabled=%s%c", package->components[i]->class_name, '\0');
    for (size_t i = 0; i < package->n_used_permissions; i++)
        if (package->used_permissions[i].grant == OVERRIDE_OFF)
            fprintf(out, "revoked=%s%c", package->used_permissions[i].name, '\0');

    const bool failed = ferror(out);
    if (fclose(out) != 0 || failed || !note.bytes) {
        free(note.bytes);
        return -ENOMEM;
    }
    *ret = note;
    return 0;
}

static void apply_disabled(Package *package, const char *class_name) {
    if (!*class_name)
        package->enablement.override = OVERRIDE_OFF;
    for (size_t i = 0; i < package->n_components; i++)
        if (text_equal(package->components[i]->class_name, class_name))
            package->components[i]->enablement.override = OVERRIDE_OFF;
}

void note_apply(const Note *note, Package *package) {
    for (const char *entry = NULL, *value; (entry = note_next(note, entry));) {
        UsedPermission *used;

        if ((value = text_skip_prefix(entry, "uid=")))
            package->uid = (uid_t)strtoul(value, NULL, 10);
        else if ((value = text_skip_prefix(entry, "disabled=")))
            apply_disabled(package, value);
        else if ((value = text_skip_prefix(entry, "revoked=")) && (used = package_find_used_permission(package, value)))
            used->grant = OVERRIDE_OFF;
    }
    package_update_enabled(package);
}

int note_write(const Note *note, int folder_fd) {
    AUTO_FD fd = openat(folder_fd, NEXT_NAME, O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC, 0600);
    const int r = fd < 0 ? -errno : fd_write_all(fd, (const uint8_t *)note->bytes, note->size);

    if (r < 0)
        return r;
    return fsync(fd) < 0 || renameat(folder_fd, NEXT_NAME, folder_fd, NOTE_NAME) < 0 || fsync(folder_fd) < 0 ? -errno
                                                                                                             : 0;
}

int note_read(int folder_fd, const char *name, Note *ret) {
    struct stat status;
    AUTO_FD fd = folder_open_file(folder_fd, name, &status);

    if (fd < 0)
        return fd;
    if (status.st_size == 0 || status.st_size > NOTE_MAX_SIZE)
        return -EBADMSG;
    const size_t size = (size_t)status.st_size;
    AM_AUTO(char) bytes = malloc(size);
    const ssize_t n = bytes ? TEMP_FAILURE_RETRY(read(fd, bytes, size)) : -1;
    if (n < 0)
        return -errno;
    if ((size_t)n != size || bytes[size - 1] != '\0')
        return -EBADMSG;
    *ret = (Note){.bytes = AM_TAKE(bytes), .size = size};
    return 0;
}

const char *note_next(const Note *note, const char *previous) {
    const size_t offset = previous ? (size_t)(previous - note->bytes) + strlen(previous) + 1 : 0;

    return offset < note->size ? note->bytes + offset : NULL;
}
