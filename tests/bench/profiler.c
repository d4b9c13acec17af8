#include "tests/bench/profiler.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/util.h"

#define CONTROL_VARIABLE "AMS_BENCH_PERF_FD"

typedef const char *Word;
AM_DEFINE_CLEANUP(Word, free);

static int control_fd = -1;
static bool recording;

static int profiler_exec(const char *file, int argc, char **argv, AmError *error) {
    char ours[16], theirs[32];
    const Word perf[] = {"perf", "record", "-g", "--delay=-1", "--control", theirs, "--output", file, "--"};
    AM_AUTO(Word) command = calloc(ARRAY_SIZE(perf) + (size_t)argc + 1, sizeof(*command));
    int sockets[2];

    if (!command || socketpair(AF_UNIX, SOCK_STREAM, 0, sockets) < 0)
        return am_error_set_errno(error, errno, "cannot prepare for perf: %m");
    snprintf(ours, sizeof(ours), "%d", sockets[0]);
    snprintf(theirs, sizeof(theirs), "fd:%d,%d", sockets[1], sockets[1]);
    memcpy(command, perf, sizeof(perf));
    memcpy(command + ARRAY_SIZE(perf), argv, (size_t)argc * sizeof(*argv));

    if (setenv(CONTROL_VARIABLE, ours, 1) == 0)
        execvp(command[0], (char *const *)command);
    return am_error_set_errno(error, errno, "cannot run perf: %m; on Debian it is in the package linux-perf");
}

int profiler_enter(const char *file, int argc, char **argv, AmError *error) {
    const char *inherited = getenv(CONTROL_VARIABLE);

    if (!inherited)
        return profiler_exec(file, argc, argv, error);
    control_fd = (int)strtol(inherited, NULL, 10);
    if (fcntl(control_fd, F_SETFD, FD_CLOEXEC) < 0)
        return am_error_set_errno(error, errno, CONTROL_VARIABLE " names no descriptor: %m");
    return 0;
}

void profiler_set_recording(bool wanted) {
    const char *command = wanted ? "enable\n" : "disable\n";
    char acknowledgement[16];

    if (control_fd < 0 || wanted == recording)
        return;
    recording = wanted;
    if (send(control_fd, command, strlen(command), MSG_NOSIGNAL) > 0)
        recv(control_fd, acknowledgement, sizeof(acknowledgement), 0);
}
