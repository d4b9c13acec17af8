#include "tests/bench/spawn.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/fd.h"
#include "tests/bench/bench.h"

#define EXIT_CANNOT_RUN 127

pid_t spawn_fork(AmError *error) {
    const pid_t parent = getpid();
    sigset_t none;

    fflush(NULL);
    const pid_t pid = fork();
    if (pid != 0)
        return pid > 0 ? pid : am_error_set_errno(error, errno, "cannot fork: %m");

    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
    if (prctl(PR_SET_PDEATHSIG, SIGTERM) < 0 || getppid() != parent)
        _exit(EXIT_FAILURE);
    return 0;
}

void spawn_exec(const char *const *command) {
    execvp(command[0], (char *const *)command);
    _exit(EXIT_CANNOT_RUN);
}

void spawn_exec_logged(const char *const *command) {
    const int log = open(BENCH_LOG, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0600);

    if (dup2(log, STDOUT_FILENO) < 0 || dup2(log, STDERR_FILENO) < 0)
        _exit(EXIT_CANNOT_RUN);
    spawn_exec(command);
}

int spawn_read_line(const char *const *command, char *line, size_t size, AmError *error) {
    int sockets[2];

    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, sockets) < 0)
        return am_error_set_errno(error, errno, "socketpair: %m");
    AUTO_FD ours = sockets[0];
    const pid_t pid = spawn_fork(error);
    if (pid == 0) {
        dup2(sockets[1], STDIN_FILENO);
        dup2(sockets[1], STDOUT_FILENO);
        spawn_exec(command);
    }
    close(sockets[1]);
    if (pid < 0)
        return pid;

    for (size_t length = 0; length < size && read(ours, &line[length], 1) == 1; length++) {
        if (line[length] == '\n') {
            line[length] = '\0';
            (void)fd_take(&ours);
            return 0;
        }
    }
    return am_error_set_errno(error, ENODATA, "%s has failed", command[0]);
}

int socket_bind(int type, const char *path, AmError *error) {
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    AUTO_FD fd = socket(AF_UNIX, type | SOCK_CLOEXEC, 0);

    if ((size_t)snprintf(address.sun_path, sizeof(address.sun_path), "%s", path) >= sizeof(address.sun_path))
        return am_error_set_errno(error, ENAMETOOLONG, "%s is too long for a socket; set a shorter TMPDIR", path);
    if (fd < 0 || bind(fd, (const struct sockaddr *)&address, sizeof(address)) < 0)
        return am_error_set_errno(error, errno, "cannot make the socket %s: %m", path);
    return fd_take(&fd);
}

void *shared_alloc(size_t size) {
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);

    return memory == MAP_FAILED ? NULL : memory;
}

void sleep_until(uint64_t time) {
    const struct timespec until = {.tv_sec = (time_t)(time / NS_PER_SEC), .tv_nsec = (long)(time % NS_PER_SEC)};

    while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL) == EINTR)
        continue;
}

void sleep_for(uint64_t duration) {
    sleep_until(now_ns() + duration);
}
