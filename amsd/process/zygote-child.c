/* While the zygote that forked a child lives, it reports the child's exit. After that, and for an adopted child, the
 * pidfd does. */

#include <fcntl.h>
#include <sys/pidfd.h>
#include <sys/wait.h>
#include <unistd.h>

#include "amsd/process/zygote-private.h"
#include "base/fd.h"
#include "base/util.h"
#include "binder/hub.h"

/* From Linux 6.9 on. */
#ifndef PIDFD_SIGNAL_PROCESS_GROUP
#define PIDFD_SIGNAL_PROCESS_GROUP (1U << 2)
#endif

Child *zygote_child_find(const ZygoteSpawner *spawner, int64_t sequence) {
    Child *child;

    HASH_FIND(hh, spawner->children, &sequence, sizeof(sequence), child);
    return child;
}

Child *zygote_child_find_living(const ZygoteSpawner *spawner, pid_t pid) {
    Child *child;

    HASH_FIND(by_pid, spawner->living, &pid, sizeof(pid), child);
    return child;
}

static void child_drop_request(Child *child) {
    fd_close(&child->reserve);
    if (!child->request)
        return;
    DL_DELETE(child->spawner->unforked, child);
    free(AM_TAKE(child->request));
}

static void child_stop_following(Child *child) {
    child_drop_request(child);
    if (zygote_child_find_living(child->spawner, child->pid) == child)
        HASH_DELETE(by_pid, child->spawner->living, child);
    timer_stop(&child->hang_timer);
    am_watch_free(AM_TAKE(child->exit_watch));
    fd_close(&child->pidfd);
}

void zygote_child_free(Child *child) {
    child_stop_following(child);
    if (child->exited)
        DL_DELETE(child->spawner->exited, child);
    if (HASH_ADDED(hh, child))
        HASH_DEL(child->spawner->children, child);
    log_pipe_free(child->output);
    free(child);
}

static void child_on_hang_timer(Timer *timer) {
    zygote_child_kill(CONTAINER_OF(timer, Child, hang_timer));
}

Child *zygote_child_new(ZygoteSpawner *spawner, int64_t sequence) {
    AM_AUTO(Child) child = malloc(sizeof(*child));

    if (!child)
        return NULL;
    *child = (Child){.spawner = spawner, .sequence = sequence, .reserve = -1, .pidfd = -1};
    timer_init(&child->hang_timer, clock_monotonic(), child_on_hang_timer);
    HASH_ADD(hh, spawner->children, sequence, sizeof(sequence), child);
    return HASH_ADDED(hh, child) ? AM_TAKE(child) : NULL;
}

int zygote_child_reserve(Child *child) {
    if (child->reserve < 0)
        child->reserve = fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0);
    return child->reserve < 0 ? -errno : 0;
}

int zygote_child_set_pid(Child *child, pid_t pid) {
    ZygoteSpawner *spawner = child->spawner;
    Child *predecessor = zygote_child_find_living(spawner, pid);

    if (predecessor)
        HASH_DELETE(by_pid, spawner->living, predecessor);
    child->pid = pid;
    HASH_ADD(by_pid, spawner->living, pid, sizeof(pid), child);
    if (!HASH_ADDED(by_pid, child))
        return -ENOMEM;
    if (child->output)
        log_pipe_start(child->output, pid);
    return 0;
}

void zygote_child_fail(const Child *child, int errnum, const char *text) {
    const Spawner *spawner = &child->spawner->spawner;
    AM_AUTO_ERROR(cause);

    am_error_set_errno(&cause, errnum, "%s", text);
    spawner->listener->failed(spawner->userdata, child->sequence, &cause);
}

void zygote_child_forked(Child *child, pid_t pid, const char *birth, int *pidfd) {
    const Spawner *spawner = &child->spawner->spawner;

    child_drop_request(child);
    child->pidfd = fd_take(pidfd);
    const int r = zygote_child_set_pid(child, pid);
    spawner->listener->forked(spawner->userdata, child->sequence, pid, birth);

    if (child->pidfd < 0)
        zygote_child_fail(child, EMFILE, "amsd is out of file descriptors");
    else if (r < 0)
        zygote_child_fail(child, r, "amsd is out of memory");
    if (child->doomed)
        zygote_child_kill(child);
}

void zygote_child_kill(Child *child) {
    child->doomed = true;
    if (child->output)
        log_pipe_doom(child->output);
    if (child->pidfd >= 0)
        pidfd_send_signal(child->pidfd, SIGKILL, NULL, 0);
}

/* The app reports its stack and kills itself. One that is stopped has to run for that. */
void zygote_child_kill_hung(Child *child) {
    const Config *config = child->spawner->config;
    siginfo_t request = {.si_signo = HANG_SIGNAL, .si_code = SI_QUEUE};

    request.si_value.sival_int = HANG_VALUE;
    if (child->doomed || child->pidfd < 0 || pidfd_send_signal(child->pidfd, HANG_SIGNAL, &request, 0) < 0) {
        zygote_child_kill(child);
        return;
    }
    child->doomed = true;
    pidfd_send_signal(child->pidfd, SIGCONT, NULL, 0);
    /* After the exit timeout the manager goes on without it. */
    timer_start(&child->hang_timer, MIN(config->backtrace_timeout, config->exit_timeout / 2));
}

void zygote_child_exit(Child *child, int code, int value) {
    ZygoteSpawner *spawner = child->spawner;

    if (child->exited)
        return;
    child_stop_following(child);
    child->exited = true;
    if (code != 0)
        child->status = (ExitStatus){.kind = code == CLD_EXITED ? EXIT_KIND_STATUS : EXIT_KIND_SIGNAL, .value = value};
    timer_start(&spawner->report, 0);
    DL_APPEND(spawner->exited, child);
}

bool zygote_child_reap(Child *child) {
    siginfo_t info = {0};

    if (waitid(P_PIDFD, (id_t)child->pidfd, &info, WEXITED | WNOHANG | WNOWAIT) < 0 || info.si_pid == 0)
        return false;
    /* The group's number is safe to use only while a zombie holds it. */
    kill(-child->pid, SIGKILL);
    waitid(P_PIDFD, (id_t)child->pidfd, &info, WEXITED | WNOHANG);
    zygote_child_exit(child, info.si_code, info.si_status);
    return true;
}

static void child_on_pidfd(void *userdata, int pidfd, UNUSED AmWatchEvents events) {
    Child *child = userdata;

    if (zygote_child_reap(child))
        return;
    pidfd_send_signal(pidfd, SIGKILL, NULL, PIDFD_SIGNAL_PROCESS_GROUP);
    zygote_child_exit(child, 0, 0);
}

int zygote_child_watch_exit(Child *child) {
    return am_watch_new(am_looper_current(), child->pidfd, AM_WATCH_READ, child_on_pidfd, child, &child->exit_watch);
}

static void child_report(Child *child) {
    const Spawner *spawner = &child->spawner->spawner;
    ExitStatus status = child->status;

    if (child->output) {
        status.backtrace = log_pipe_backtrace(child->output);
        /* Only a parent gets the status, so for an adopted app its own report has to do. */
        if (status.kind == EXIT_KIND_UNKNOWN && log_pipe_crash_signal(child->output) > 0) {
            status.kind = EXIT_KIND_SIGNAL;
            status.value = log_pipe_crash_signal(child->output);
        }
    }
    if (child->unwanted)
        return;
    if (child->pid > 0)
        hub_drain(child->pid);
    spawner->listener->exited(spawner->userdata, child->sequence, status);
}

/* Its last words may be a stack report, which belongs to its exit. */
static bool child_is_ready(const Child *child) {
    if (!child->output)
        return true;
    log_pipe_finish(child->output);
    return child->unwanted || log_pipe_await_end(child->output, &child->spawner->report);
}

/* Exits are reported from the looper, never from `flush`, which runs inside the hub. */
void zygote_children_report(Timer *timer) {
    ZygoteSpawner *spawner = CONTAINER_OF(timer, ZygoteSpawner, report);

    for (Child *child = spawner->exited; child;) {
        if (!child->swept)
            strays_sweep(spawner);
        if (!child_is_ready(child)) {
            child = child->next;
            continue;
        }
        child_report(child);
        zygote_child_free(child);
        child = spawner->exited;
    }
}
