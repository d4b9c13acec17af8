/* Preloaded into amsd. While the test's gate is open, each sync and each deletion of a package's files waits for the
 * test's answer. Nothing is really synced, which keeps the tests quick. */

#include <errno.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "tests/integration/storage/gate-call.h"

#define EXPORTED __attribute__((visibility("default")))

static int ask(bool is_sync, int fd) {
    const struct sockaddr_un address = gate_address();
    GateMessage message = {.is_sync = is_sync, .on_main_thread = gettid() == getpid()};
    char link[32];
    int errnum = 0;

    snprintf(link, sizeof(link), "/proc/self/fd/%d", fd);
    if (strcmp(program_invocation_short_name, "amsd") != 0 || readlink(link, message.path, PATH_MAX - 1) < 0 ||
        !(is_sync || strstr(message.path, "/root/packages") || strstr(message.path, "/root/data")))
        return 0;

    const int gate = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
    if (connect(gate, (const struct sockaddr *)&address, sizeof(address)) == 0 &&
        send(gate, &message, sizeof(message), MSG_NOSIGNAL) > 0)
        (void)recv(gate, &errnum, sizeof(errnum), 0);
    close(gate);
    errno = errnum;
    return errnum ? -1 : 0;
}

EXPORTED int fsync(int fd) {
    return ask(true, fd);
}

EXPORTED int fdatasync(int fildes) {
    return ask(true, fildes);
}

/* An install looks for an empty data folder to remove, which is no more work than to look it up. */
EXPORTED int unlinkat(int fd, const char *name, int flag) {
    return flag == 0 && ask(false, fd) < 0 ? -1 : (int)syscall(SYS_unlinkat, fd, name, flag);
}
