#include "base/fd.h"

#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

void fd_close(int *fd) {
    if (*fd < 0)
        return;

    const int saved_errno = errno;
    close(fd_take(fd));
    errno = saved_errno;
}

int fd_take(int *fd) {
    const int taken = *fd;

    *fd = -1;
    return taken;
}

int fd_write_all(int fd, const uint8_t *bytes, size_t size) {
    while (size > 0) {
        const ssize_t written = TEMP_FAILURE_RETRY(write(fd, bytes, size));

        if (written < 0)
            return -errno;
        bytes += written;
        size -= (size_t)written;
    }
    return 0;
}

int fd_reopen(int fd, int flags) {
    char path[32];

    snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
    const int other = open(path, flags | O_CLOEXEC);
    return other < 0 ? -errno : other;
}
