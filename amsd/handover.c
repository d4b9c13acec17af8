#include "amsd/handover.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/auxv.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "base/fd.h"
#include "base/text.h"
#include "base/util.h"

#define VARIABLE "AMSD_HANDOVER"

typedef enum Field {
    FIELD_PID,
    FIELD_LOCK,
    FIELD_SOCKET,
    FIELD_LENT,
    FIELD_COUNT
} Field;

typedef char *Variable;
AM_DEFINE_CLEANUP(Variable, free);

static char *program_name(void) {
    // NOLINTNEXTLINE(performance-no-int-to-ptr): that is how the kernel passes it
    const char *name = (const char *)getauxval(AT_EXECFN);
    AM_AUTO(char) folder = name[0] == '/' ? NULL : getcwd(NULL, 0);

    return folder ? text_format("%s/%s", folder, name) : strdup(name);
}

/* False unless it is meant for this process. */
static bool variable_read(int fields[static FIELD_COUNT]) {
    const char *text = getenv(VARIABLE) ?: "";

    for (Field field = 0; field < FIELD_COUNT; field++) {
        char *end;
        const long value = strtol(text, &end, 10);

        if (end == text || value < 0 || value > INT_MAX)
            return false;
        fields[field] = (int)value;
        text = end;
    }
    return fields[FIELD_PID] == getpid();
}

static int set_inheritable(int lock_fd, int socket_fd, bool inheritable) {
    const int flags = inheritable ? 0 : FD_CLOEXEC;

    return fcntl(lock_fd, F_SETFD, flags) < 0 || fcntl(socket_fd, F_SETFD, flags) < 0 ? -errno : 0;
}

/* Or amsd would serve where none of its apps looks for it. The two paths may be spelled differently. */
static int socket_check_path(int fd, const char *path, AmError *error) {
    struct sockaddr_un address = {0};
    struct stat bound, wanted;

    if (getsockname(fd, (struct sockaddr *)&address, &(socklen_t){sizeof(address)}) < 0)
        return am_error_set_errno(error, errno, "cannot take the socket that was passed: %m");
    AM_AUTO(char) name = strndup(address.sun_path, sizeof(address.sun_path));
    if (!name)
        return am_error_set_errno(error, ENOMEM, "%m");
    if (stat(name, &bound) == 0 && stat(path, &wanted) == 0 && bound.st_dev == wanted.st_dev &&
        bound.st_ino == wanted.st_ino)
        return 0;
    return am_error_set_errno(
        error, EINVAL, "the socket that was passed is not at %s; have amsd.socket listen there, and restart it", path);
}

static int handover_take_activation(Handover *handover, const char *socket_path, AmError *error) {
    const int count = sd_listen_fds(true);

    if (count < 0)
        return am_error_set_errno(error, count, "cannot take the socket that was passed: %m");
    if (count == 0)
        return 0;
    if (count > 1 || sd_is_socket(SD_LISTEN_FDS_START, AF_UNIX, SOCK_SEQPACKET, true) <= 0)
        return am_error_set_errno(error, EINVAL, "socket activation must pass one socket, of ListenSequentialPacket=");

    const int r = socket_check_path(SD_LISTEN_FDS_START, socket_path, error);
    if (r < 0)
        return r;
    handover->socket_fd = SD_LISTEN_FDS_START;
    handover->socket_lent = true;
    return 0;
}

int handover_init(Handover *handover, char *const *argv, const char *socket_path, AmError *error) {
    int fields[FIELD_COUNT];

    *handover = (Handover){.program = program_name(), .argv = argv, .lock_fd = -1, .socket_fd = -1};
    if (!handover->program)
        return am_error_set_errno(error, ENOMEM, "%m");

    const bool handed = variable_read(fields);
    unsetenv(VARIABLE);
    if (!handed)
        return handover_take_activation(handover, socket_path, error);

    const int r = set_inheritable(fields[FIELD_LOCK], fields[FIELD_SOCKET], false);
    if (r < 0)
        return am_error_set_errno(error, r, "cannot take the descriptors in " VARIABLE ": %m");
    handover->lock_fd = fields[FIELD_LOCK];
    handover->socket_fd = fields[FIELD_SOCKET];
    handover->socket_lent = fields[FIELD_LENT];
    return 0;
}

void handover_deinit(Handover *handover) {
    free(AM_TAKE(handover->program));
    fd_close(&handover->lock_fd);
    fd_close(&handover->socket_fd);
}

/* exec() would wait for any lingering socket that a client has left with amsd, and a process that exits does not. So a
 * child holds every descriptor until the one that this returns is closed. */
static int descriptors_hold(void) {
    int ends[2];

    if (pipe2(ends, O_CLOEXEC) < 0)
        return -errno;
    if (_Fork() == 0) {
        close(ends[1]);
        _exit(TEMP_FAILURE_RETRY(read(ends[0], &(char){0}, 1)) != 0);
    }
    close(ends[0]);
    return ends[1];
}

int handover_exec(const Handover *handover, int socket_fd, AmError *error) {
    size_t count = 0;

    /* With no socket yet there is nobody to keep waiting, so the new program starts as any other. */
    if (socket_fd < 0 && execv(handover->program, handover->argv) < 0)
        return am_error_set_errno(error, errno, "cannot execute %s: %m", handover->program);

    while (environ[count])
        count++;
    AM_AUTO(char) variable =
        text_format(VARIABLE "=%d %d %d %d", getpid(), handover->lock_fd, socket_fd, handover->socket_lent);
    AM_AUTO(Variable) environment = calloc(count + 2, sizeof(*environment));
    if (!variable || !environment)
        return am_error_set_errno(error, ENOMEM, "%m");
    memcpy(environment, environ, count * sizeof(*environment));
    environment[count] = variable;

    UNUSED AUTO_FD holder = descriptors_hold();
    int r = set_inheritable(handover->lock_fd, socket_fd, true);
    if (r >= 0 && execve(handover->program, handover->argv, environment) < 0)
        r = -errno;
    (void)set_inheritable(handover->lock_fd, socket_fd, false);
    return am_error_set_errno(error, r, "cannot execute %s: %m", handover->program);
}
