#include "amsd/zygote/standby.h"

#include <signal.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "amsd/zygote/child.h"
#include "amsd/zygote/warm-up.h"
#include "amsd/zygote/wire.h"
#include "base/fd.h"
#include "base/signal-stack.h"

static pid_t standby_pid;
static int standby_socket = -1;

bool standby_exists(void) {
    return standby_socket >= 0;
}

static size_t standby_await_request(int socket, void *buffer, size_t capacity) {
    /* One that is stopped would not read the hang-up, and its copy of amsd's socket would hide the zygote's death. */
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    prctl(PR_SET_NAME, ZYGOTE_STANDBY_NAME);
    child_prepare();
    (void)signal_stack_new();
    warm_up();

    const ssize_t size = TEMP_FAILURE_RETRY(recv(socket, buffer, capacity, 0));
    if (size <= 0)
        _exit(EXIT_SUCCESS);
    prctl(PR_SET_PDEATHSIG, 0);
    return (size_t)size;
}

size_t standby_fork(void *buffer, size_t capacity) {
    int ends[2];

    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) < 0)
        return 0;
    AUTO_FD ours = ends[0];
    AUTO_FD theirs = ends[1];

    standby_pid = fork();
    if (standby_pid == 0) {
        fd_close(&ours);
        return standby_await_request(theirs, buffer, capacity);
    }
    if (standby_pid > 0)
        standby_socket = fd_take(&ours);
    return 0;
}

pid_t standby_take(const void *request, size_t size) {
    AUTO_FD socket = fd_take(&standby_socket);

    if (socket < 0 || send(socket, request, size, MSG_DONTWAIT | MSG_NOSIGNAL) < 0)
        return 0;
    kill(standby_pid, SIGCONT);
    return standby_pid;
}

void standby_forget(pid_t pid) {
    if (pid == standby_pid)
        fd_close(&standby_socket);
}
