#include "amsd/trial.h"

#include <fcntl.h>
#include <libapp/looper.h>
#include <signal.h>
#include <spawn.h>
#include <sys/pidfd.h>
#include <unistd.h>

#include "amsd/core/clock.h"
#include "base/fd.h"
#include "base/text.h"
#include "base/util.h"

#define MAX_OUTPUT 2048

typedef char *Argument;
AM_DEFINE_CLEANUP(Argument, free);

struct Trial {
    const char *program;
    TrialDoneFn done;
    void *userdata;
    int pidfd, output_fd;
    AmWatch *watch;
    Timer timer;
    size_t size;
    char output[MAX_OUTPUT + 1];
};

static void trial_judge(Trial *trial) {
    AM_AUTO_ERROR(error);

    while (trial->size > 0 && trial->output[trial->size - 1] == '\n')
        trial->output[--trial->size] = '\0';
    const char *last_line = strrchr(trial->output, '\n');
    if (!text_skip_prefix(last_line ? last_line + 1 : trial->output, TRIAL_PASSED))
        am_error_set_errno(&error, ENOEXEC, "%s cannot start: %s", trial->program,
                           trial->size > 0 ? trial->output : "its --check says nothing");
    trial->done(trial->userdata, am_error_is_set(&error) ? &error : NULL);
}

static void trial_on_output(void *userdata, int fd, UNUSED AmWatchEvents events) {
    Trial *trial = userdata;
    const ssize_t length = read(fd, trial->output + trial->size, MAX_OUTPUT - trial->size);

    trial->size += (size_t)MAX(length, 0);
    if (length <= 0 || trial->size == MAX_OUTPUT)
        trial_judge(trial);
}

static void trial_on_timeout(Timer *timer) {
    Trial *trial = CONTAINER_OF(timer, Trial, timer);
    AM_AUTO_ERROR(error);

    am_error_set_errno(&error, ETIME, "%s --check has not ended in time", trial->program);
    trial->done(trial->userdata, &error);
}

static int check_spawn(const Handover *handover, int output_fd, pid_t *ret) {
    __attribute__((cleanup(posix_spawn_file_actions_destroy))) posix_spawn_file_actions_t actions;
    size_t count = 1;

    posix_spawn_file_actions_init(&actions);
    while (handover->argv[count])
        count++;
    AM_AUTO(Argument) arguments = calloc(count + 2, sizeof(*arguments));
    if (!arguments)
        return -ENOMEM;
    arguments[0] = handover->argv[0];
    arguments[1] = "--check";
    memcpy(arguments + 2, handover->argv + 1, (count - 1) * sizeof(*arguments));

    return -(posix_spawn_file_actions_adddup2(&actions, output_fd, STDOUT_FILENO)
                 ?: posix_spawn_file_actions_adddup2(&actions, output_fd, STDERR_FILENO)
                 ?: posix_spawn(ret, handover->program, &actions, NULL, arguments, environ));
}

static int trial_start(Trial *trial, const Handover *handover) {
    int ends[2];
    pid_t pid;

    if (pipe2(ends, O_CLOEXEC) < 0)
        return -errno;
    trial->output_fd = ends[0];
    AUTO_FD writer = ends[1];

    const int r = check_spawn(handover, writer, &pid);
    if (r < 0)
        return r;
    /* It has not been waited for, so the pid is still its own. The pipe's end makes room for the pidfd. */
    fd_close(&writer);
    trial->pidfd = pidfd_open(pid, 0);
    return am_watch_new(am_looper_current(), trial->output_fd, AM_WATCH_READ, trial_on_output, trial, &trial->watch);
}

int trial_new(const Handover *handover, uint64_t timeout, TrialDoneFn done, void *userdata, Trial **ret,
              AmError *error) {
    AM_AUTO(Trial) trial = malloc(sizeof(*trial));

    if (!trial)
        return am_error_set_errno(error, ENOMEM, "%m");
    *trial = (Trial){.program = handover->program, .done = done, .userdata = userdata, .pidfd = -1, .output_fd = -1};
    timer_init(&trial->timer, clock_monotonic(), trial_on_timeout);

    const int r = trial_start(trial, handover);
    if (r < 0)
        return am_error_set_errno(error, r, "cannot run %s: %m", handover->program);
    timer_start(&trial->timer, timeout);
    *ret = AM_TAKE(trial);
    return 0;
}

void trial_free(Trial *trial) {
    if (!trial)
        return;
    if (trial->pidfd >= 0)
        pidfd_send_signal(trial->pidfd, SIGKILL, NULL, 0);
    timer_stop(&trial->timer);
    am_watch_free(trial->watch);
    fd_close(&trial->pidfd);
    fd_close(&trial->output_fd);
    free(trial);
}
