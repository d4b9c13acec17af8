/* A zygote that has died is started again after a delay, which grows while they keep dying, or at once when a process
 * is wanted. The requests that it had not served go to the next. One that stops answering is taken for dead. */

#include <libapp/log.h>
#include <sys/pidfd.h>
#include <sys/socket.h>
#include <sys/wait.h>

#include "amsd/process/zygote-exec.h"
#include "amsd/process/zygote-private.h"
#include "base/fd.h"
#include "base/text.h"
#include "base/util.h"

/* A request that has seen this many zygotes die is not sent to another. */
#define MAX_SENDS 2
#define FIRST_RESTART_DELAY (100 * AM_MSEC)
#define LONGEST_RESTART_DELAY (60 * AM_SEC)
#define LEAST_PATIENCE (2 * AM_SEC)

static void link_on_socket(void *userdata, UNUSED int fd, AmWatchEvents events) {
    ZygoteSpawner *spawner = userdata;

    if (events & AM_WATCH_WRITE)
        zygote_link_send(spawner);
    zygote_link_receive(spawner);
}

int zygote_link_start(ZygoteSpawner *spawner, AmError *error) {
    ZygoteLink *link = &spawner->link;

    if (link->watch)
        return 0;
    if (text_replace(&link->preload, spawner->config->preload) < 0)
        return am_error_set_errno(error, ENOMEM, "%m");

    link->start_time = am_now();
    int r = zygote_exec(spawner->runtime_dir, link->preload, &link->socket, &link->pid, error);
    if (r < 0)
        return r;

    /* It is this process's child and has not been waited for, so the pid is still its own. */
    link->pidfd = pidfd_open(link->pid, 0);
    r = link->pidfd < 0
            ? -errno
            : am_watch_new(am_looper_current(), link->socket, AM_WATCH_READ, link_on_socket, spawner, &link->watch);
    if (r < 0) {
        zygote_link_stop(spawner);
        return am_error_set_errno(error, r, "cannot watch the zygote: %m%s",
                                  r == -ENOSYS ? "; amsd needs Linux 5.4" : "");
    }
    timer_stop(&link->restart);
    return 0;
}

/* Once it has been waited for, its children are amsd's. */
void zygote_link_stop(ZygoteSpawner *spawner) {
    ZygoteLink *link = &spawner->link;
    siginfo_t info;

    timer_stop(&link->restart);
    watchdog_stop(&link->silence);
    am_watch_free(AM_TAKE(link->watch));
    fd_close(&link->socket);
    if (link->pidfd >= 0) {
        pidfd_send_signal(link->pidfd, SIGKILL, NULL, 0);
        waitid(P_PIDFD, (id_t)link->pidfd, &info, WEXITED);
    }
    fd_close(&link->pidfd);
    free(AM_TAKE(link->preload));
    link->pid = 0;
    link->retiring = link->has_answered = false;
}

static void link_schedule_restart(ZygoteLink *link) {
    if (am_now() - link->start_time >= LONGEST_RESTART_DELAY)
        link->restart_delay = FIRST_RESTART_DELAY;
    timer_start(&link->restart, link->restart_delay);
    link->restart_delay = MIN(link->restart_delay * 4, LONGEST_RESTART_DELAY);
}

static void link_restart(ZygoteSpawner *spawner) {
    AM_AUTO_ERROR(error);

    if (zygote_link_start(spawner, &error) >= 0) {
        zygote_link_send(spawner);
        return;
    }
    am_log(AM_LOG_ERROR, "%s", am_error_message(&error));
    link_schedule_restart(&spawner->link);
    for (Child *child; (child = spawner->unforked);) {
        zygote_child_fail(child, error.result, am_error_message(&error));
        zygote_child_exit(child, 0, 0);
    }
}

static void link_on_restart(Timer *timer) {
    link_restart(CONTAINER_OF(timer, ZygoteSpawner, link.restart));
}

/* After the shutdown no child can report its fork, and the hang-up follows the reports that have come. */
static void link_on_silence(Watchdog *watchdog) {
    ZygoteSpawner *spawner = CONTAINER_OF(watchdog, ZygoteSpawner, link.silence);

    am_log(AM_LOG_WARNING, "the zygote does not answer, and is killed");
    shutdown(spawner->link.socket, SHUT_RDWR);
    zygote_link_receive(spawner);
}

/* Half of a request's time is left for the next zygote. A new one first loads each library, twice. */
static uint64_t link_patience(const ZygoteSpawner *spawner) {
    const ZygoteLink *link = &spawner->link;
    uint64_t loaded = link->start_time;

    for (const char *name = link->preload; *(name += strspn(name, ZYGOTE_PRELOAD_SEPARATORS));
         name += strcspn(name, ZYGOTE_PRELOAD_SEPARATORS))
        loaded += 2 * ZYGOTE_TRIAL_SECONDS * AM_SEC;
    return MAX(spawner->config->attach_timeout / 2, LEAST_PATIENCE) +
           (link->has_answered ? 0 : loaded - MIN(loaded, am_now()));
}

/* Requests are sent in order, so the first is among those that are owed an answer. */
static void link_await_answer(ZygoteSpawner *spawner) {
    if (spawner->unforked && spawner->unforked->sent && !spawner->link.silence.timer.armed)
        watchdog_start(&spawner->link.silence, link_patience(spawner));
}

void zygote_link_init(ZygoteSpawner *spawner) {
    spawner->link = (ZygoteLink){.pidfd = -1, .socket = -1, .restart_delay = FIRST_RESTART_DELAY};
    timer_init(&spawner->link.restart, clock_monotonic(), link_on_restart);
    watchdog_init(&spawner->link.silence, clock_monotonic(), link_on_silence);
}

void zygote_link_reconfigure(ZygoteSpawner *spawner) {
    ZygoteLink *link = &spawner->link;

    if (link->watch && !text_equal(link->preload, spawner->config->preload))
        link->retiring = shutdown(link->socket, SHUT_WR) >= 0;
}

void zygote_link_continue(const ZygoteSpawner *spawner) {
    const int pidfd = spawner->link.pidfd;
    siginfo_t info = {0};

    if (pidfd >= 0 && waitid(P_PIDFD, (id_t)pidfd, &info, WSTOPPED | WNOHANG) >= 0 && info.si_pid != 0)
        pidfd_send_signal(pidfd, SIGCONT, NULL, 0);
}

/* A failed send leaves the request where it is: the zygote is busy, or its hang-up is about to be read. */
void zygote_link_send(ZygoteSpawner *spawner) {
    const ZygoteLink *link = &spawner->link;
    AmWatchEvents events = AM_WATCH_READ;

    for (Child *child = spawner->unforked; child && !link->retiring && events == AM_WATCH_READ; child = child->next) {
        if (child->sent)
            continue;
        child->sent = send(link->socket, child->request, child->request_size, MSG_DONTWAIT | MSG_NOSIGNAL) >= 0;
        if (child->sent)
            child->n_sends++;
        else
            events |= AM_WATCH_WRITE;
    }
    (void)am_watch_set_events(link->watch, events);
    link_await_answer(spawner);
}

static void link_on_hang_up(ZygoteSpawner *spawner) {
    const bool retired = spawner->link.retiring;
    Child *child, *next;

    if (!retired)
        am_log(AM_LOG_WARNING, "the zygote has died; running apps carry on");
    zygote_link_stop(spawner);

    HASH_ITER(hh, spawner->children, child, next) {
        if (child->exited || child->exit_watch)
            continue;
        if (child->request && child->n_sends < MAX_SENDS) {
            child->n_sends += !child->sent && !retired;
            child->sent = false;
        } else if (child->request || zygote_child_watch_exit(child) < 0) {
            zygote_child_fail(child, ECHILD, "the zygote died; amsd's log may say why");
            zygote_child_exit(child, 0, 0);
        }
    }

    if (retired || spawner->unforked)
        link_restart(spawner);
    else
        link_schedule_restart(&spawner->link);
}

static void link_handle(const ZygoteSpawner *spawner, const ZygoteReport *report, int *pidfd) {
    Child *child = zygote_child_find(spawner, report->sequence);

    if (!child || child->exited)
        return;

    switch ((ZygoteReportKind)report->kind) {
    case ZYGOTE_FORKED:
        zygote_child_forked(child, report->pid, *report->text ? report->text : NULL, pidfd);
        break;
    case ZYGOTE_FAILED:
        zygote_child_fail(child, report->value, report->text);
        break;
    case ZYGOTE_EXITED:
        zygote_child_exit(child, report->code, report->value);
        break;
    }
}

/* The kernel drops a descriptor for which there is no room, and without its pidfd a process cannot be ended safely. So
 * one request gives up its reserve meanwhile, and afterwards takes that of whichever was answered. */
static int link_receive_one(ZygoteSpawner *spawner) {
    ZygoteReport report = {0};
    AUTO_FD pidfd = -1;

    if (spawner->unforked)
        fd_close(&spawner->unforked->reserve);
    const int r = zygote_report_receive(spawner->link.socket, &report, &pidfd);
    if (r >= 0) {
        link_handle(spawner, &report, &pidfd);
        spawner->link.has_answered = true;
        watchdog_stop(&spawner->link.silence);
        link_await_answer(spawner);
    }
    if (spawner->unforked)
        (void)zygote_child_reserve(spawner->unforked);
    return r;
}

void zygote_link_receive(ZygoteSpawner *spawner) {
    int r = spawner->link.watch ? 0 : -EAGAIN;

    while (r >= 0)
        r = link_receive_one(spawner);
    if (r != -EAGAIN && r != -ENOMEM)
        link_on_hang_up(spawner);
}
