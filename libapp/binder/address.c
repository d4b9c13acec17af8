#include "binder/address.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/fd.h"

/* A path that is too long is reached through its folder, which stays open in `*ret_folder` while the address is used.
 */
static int address_make(const char *path, struct sockaddr_un *ret, int *ret_folder) {
    const size_t room = sizeof(ret->sun_path);
    const char *slash = strrchr(path, '/');

    *ret = (struct sockaddr_un){.sun_family = AF_UNIX};
    if (!*path)
        return -ENOENT;
    if ((size_t)snprintf(ret->sun_path, room, "%s", path) < room)
        return 0;
    if (!slash)
        return -ENAMETOOLONG;

    AM_AUTO(char) folder = strndup(path, (size_t)(slash - path) + 1);
    if (!folder)
        return -ENOMEM;
    *ret_folder = open(folder, O_PATH | O_DIRECTORY | O_CLOEXEC);
    if (*ret_folder < 0)
        return -errno;
    return (size_t)snprintf(ret->sun_path, room, "/proc/self/fd/%d%s", *ret_folder, slash) < room ? 0 : -ENAMETOOLONG;
}

int address_bind(int fd, const char *path) {
    struct sockaddr_un address;
    AUTO_FD folder = -1;

    const int r = address_make(path, &address, &folder);
    if (r < 0)
        return r;
    return bind(fd, (struct sockaddr *)&address, sizeof(address)) < 0 ? -errno : 0;
}

int address_connect(int fd, const char *path) {
    struct sockaddr_un address;
    AUTO_FD folder = -1;

    const int r = address_make(path, &address, &folder);
    if (r < 0)
        return r;
    return TEMP_FAILURE_RETRY(connect(fd, (struct sockaddr *)&address, sizeof(address))) < 0 ? -errno : 0;
}
