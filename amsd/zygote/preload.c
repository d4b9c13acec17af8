/* What a library's constructors do cannot be undone, so each is tried in a child first. */

#include "amsd/zygote/preload.h"

#include <dirent.h>
#include <dlfcn.h>
#include <libapp/log.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <sys/pidfd.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "amsd/zygote/wire.h"
#include "base/fd.h"

/* Not 0 and 1, with which a constructor might exit. */
#define TRIAL_PASSED 77
#define TRIAL_REFUSED 78

typedef struct SignalState {
    struct sigaction actions[NSIG];
    sigset_t mask;
    stack_t stack;
} SignalState;

static void signal_state_save(SignalState *state) {
    for (int number = 1; number < NSIG; number++)
        sigaction(number, NULL, &state->actions[number]);
    sigprocmask(SIG_SETMASK, NULL, &state->mask);
    sigaltstack(NULL, &state->stack);
}

static void signal_state_restore(const SignalState *state) {
    for (int number = 1; number < NSIG; number++)
        sigaction(number, &state->actions[number], NULL);
    sigprocmask(SIG_SETMASK, &state->mask, NULL);
    sigaltstack(&state->stack, NULL);
}

static size_t count_entries(const char *path) {
    DIR *listing = opendir(path);
    size_t count = 0;

    if (!listing)
        return 0;
    while (readdir(listing))
        count++;
    closedir(listing);
    return count;
}

static bool refuse(const char *name, const char *reason) {
    am_log(AM_LOG_ERROR, "%s is not preloaded: %s; take it out of [zygote] preload", name, reason);
    return false;
}

static bool library_load(const char *name) {
    const size_t n_threads = count_entries("/proc/self/task");
    const size_t n_descriptors = count_entries("/proc/self/fd");
    SignalState signals = {0};

    signal_state_save(&signals);
    const void *library = dlopen(name, RTLD_NOW | RTLD_LOCAL);
    signal_state_restore(&signals);
    /* Or each app would print it again. */
    fflush(stdout);

    if (!library)
        return refuse(name, dlerror());
    if (count_entries("/proc/self/task") > n_threads)
        return refuse(name, "it starts a thread, which a forked app would lack");
    if (count_entries("/proc/self/fd") > n_descriptors)
        return refuse(name, "it keeps a file descriptor open, which a forked app would lack");
    return true;
}

static bool library_try(const char *name) {
    const pid_t pid = fork();
    int status = 0;

    if (pid == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        closefrom(STDERR_FILENO + 1);
        _exit(library_load(name) ? TRIAL_PASSED : TRIAL_REFUSED);
    }
    if (pid < 0)
        return refuse(name, strerror(errno));

    AUTO_FD pidfd = pidfd_open(pid, 0);
    const bool ended = poll(&(struct pollfd){.fd = pidfd, .events = POLLIN}, 1, ZYGOTE_TRIAL_SECONDS * 1000) > 0;
    kill(pid, SIGKILL);
    waitpid(pid, &status, 0);

    if (WIFEXITED(status) && (WEXITSTATUS(status) == TRIAL_PASSED || WEXITSTATUS(status) == TRIAL_REFUSED))
        return WEXITSTATUS(status) == TRIAL_PASSED;
    return refuse(name, ended ? "it ends the process that loads it" : "it takes too long to load");
}

int preload_libraries(const char *list) {
    AM_AUTO(char) names = strdup(list);
    char *rest = names;

    if (!names)
        return -ENOMEM;
    for (const char *name; (name = strsep(&rest, ZYGOTE_PRELOAD_SEPARATORS));)
        if (*name && library_try(name) && !library_load(name))
            return -ELIBBAD;
    return 0;
}
