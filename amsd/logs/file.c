#include "amsd/logs/file.h"

#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "amsd/logs/line.h"
#include "base/fd.h"

typedef struct FileNames {
    char newer[NAME_MAX + 1];
    char older[NAME_MAX + 1];
} FileNames;

static FileNames file_names(const char *package) {
    FileNames names;

    snprintf(names.newer, sizeof(names.newer), "%s" LOG_FILE_SUFFIX, package);
    snprintf(names.older, sizeof(names.older), "%s" LOG_OLD_FILE_SUFFIX, package);
    return names;
}

static int file_open(int folder, const char *name, struct stat *status) {
    AUTO_FD fd = openat(folder, name, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK, 0644);

    if (fd < 0 || fstat(fd, status) < 0)
        return -errno;
    return S_ISREG(status->st_mode) ? fd_take(&fd) : -ENXIO;
}

int log_file_append(int folder, const char *package, const char *bytes, size_t size, uint64_t limit) {
    const FileNames names = file_names(package);
    struct stat status = {0};
    AUTO_FD fd = file_open(folder, names.newer, &status);

    if (fd >= 0 && (uint64_t)status.st_size + size > limit / 2) {
        fd_close(&fd);
        if (renameat(folder, names.newer, folder, names.older) < 0)
            return -errno;
        fd = file_open(folder, names.newer, &status);
    }
    if (fd < 0)
        return fd;

    const int r = fd_write_all(fd, (const uint8_t *)bytes, size);
    return r < 0 && ftruncate(fd, status.st_size) < 0 ? -errno : r;
}

void log_file_remove(int folder, const char *package) {
    const FileNames names = file_names(package);

    unlinkat(folder, names.newer, 0);
    unlinkat(folder, names.older, 0);
}
