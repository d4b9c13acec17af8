#include "amsd/amctl/interrupt.h"

#include <poll.h>
#include <signal.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "base/util.h"

int interrupt_open(AmError *error) {
    sigset_t signals;

    sigemptyset(&signals);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGHUP);
    const int fd = signalfd(-1, &signals, SFD_CLOEXEC | SFD_NONBLOCK);
    if (fd < 0)
        return am_error_set_errno(error, errno, "cannot watch for signals: %m");
    sigaddset(&signals, SIGWINCH);
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
    return fd;
}

bool interrupt_wait(int fd, const int others[INTERRUPT_MAX_OTHERS], uint64_t timeout) {
    struct pollfd sources[1 + INTERRUPT_MAX_OTHERS] = {{.fd = fd, .events = POLLIN}};
    const struct timespec span = {(time_t)(timeout / AM_SEC), (long)(timeout % AM_SEC) * 1000};
    struct signalfd_siginfo info;

    for (size_t i = 0; i < INTERRUPT_MAX_OTHERS; i++)
        sources[1 + i] = (struct pollfd){.fd = others ? others[i] : -1, .events = POLLIN};
    ppoll(sources, ARRAY_SIZE(sources), &span, NULL);
    return read(fd, &info, sizeof(info)) > 0;
}
