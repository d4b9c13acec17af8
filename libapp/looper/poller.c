/* libevent waits for the descriptors. Time comes from a timerfd of our own, since libevent's timers are either rounded
 * to milliseconds or cost a system call on every turn. The eventfd and the timerfd are edge-triggered, which saves
 * reading them after each wake-up. libevent does not reveal its epoll descriptor, so another event loop gets a second
 * one that mirrors it. */

#include "looper/poller.h"

#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/timerfd.h>

#include "base/fd.h"
#include "base/util.h"
#include "looper/libevent.h"

/* Fits a 32-bit time_t. Some 68 years of uptime. */
#define TIMER_MAX_DEADLINE (INT32_MAX * AM_SEC)

static void alarm_ring(UNUSED evutil_socket_t fd, UNUSED short what, UNUSED void *userdata) {
}

static int alarm_attach(Alarm *alarm, struct event_base *base) {
    alarm->event = event_new(base, alarm->fd, EV_READ | EV_PERSIST | EV_ET, alarm_ring, NULL);
    return alarm->event ? libevent_add(alarm->event) : -ENOMEM;
}

static void alarm_deinit(Alarm *alarm) {
    if (alarm->event)
        event_free(alarm->event);
    fd_close(&alarm->fd);
}

static int poller_fill(Poller *poller) {
    poller->wake.fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (poller->wake.fd < 0)
        return -errno;
    poller->timer.fd = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC | TFD_NONBLOCK);
    if (poller->timer.fd < 0)
        return -errno;

    int r = libevent_base_new(poller->wake.fd, &poller->base);
    if (r >= 0)
        r = alarm_attach(&poller->wake, poller->base);
    if (r >= 0)
        r = alarm_attach(&poller->timer, poller->base);
    return r;
}

int poller_open(Poller *poller) {
    const int r = poller->base ? 0 : poller_fill(poller);

    if (r < 0)
        poller_close(poller);
    return r;
}

void poller_close(Poller *poller) {
    fd_close(&poller->export_fd);
    alarm_deinit(&poller->timer);
    alarm_deinit(&poller->wake);
    if (poller->base)
        event_base_free(poller->base);
    *poller = POLLER_CLOSED;
}

int poller_set_timer(Poller *poller, uint64_t deadline) {
    struct itimerspec value = {0};

    assert(deadline > 0);

    if (deadline == poller->timer_deadline)
        return 0;
    if (deadline <= TIMER_MAX_DEADLINE) {
        value.it_value.tv_sec = (time_t)(deadline / AM_SEC);
        value.it_value.tv_nsec = (long)(deadline % AM_SEC * 1000);
    }
    if (timerfd_settime(poller->timer.fd, TFD_TIMER_ABSTIME, &value, NULL) < 0)
        return -errno;
    poller->timer_deadline = deadline;
    return 0;
}

static int poller_run(Poller *poller, int flags) {
    return event_base_loop(poller->base, flags) < 0 ? -EIO : 0;
}

int poller_poll(Poller *poller) {
    return poller_run(poller, EVLOOP_ONCE | EVLOOP_NONBLOCK);
}

int poller_sleep(Poller *poller, uint64_t deadline) {
    const int r = poller_set_timer(poller, deadline);

    return r < 0 ? r : poller_run(poller, EVLOOP_ONCE);
}

/* The write fails only on a full counter, which is readable already. */
void poller_wake(Poller *poller) {
    eventfd_write(poller->wake.fd, 1);
}

void poller_clear_wake(Poller *poller) {
    eventfd_t count;

    eventfd_read(poller->wake.fd, &count);
}

int poller_export_descriptor(Poller *poller, int fd, AmWatchEvents events) {
    struct epoll_event event = {
        .events = (events & AM_WATCH_READ ? EPOLLIN : 0U) | (events & AM_WATCH_WRITE ? EPOLLOUT : 0U),
    };

    if (epoll_ctl(poller->export_fd, events ? EPOLL_CTL_MOD : EPOLL_CTL_DEL, fd, &event) == 0)
        return 0;
    if (errno != ENOENT)
        return -errno;
    return events && epoll_ctl(poller->export_fd, EPOLL_CTL_ADD, fd, &event) < 0 ? -errno : 0;
}

int poller_export(Poller *poller) {
    assert(poller->export_fd < 0);

    poller->export_fd = epoll_create1(EPOLL_CLOEXEC);
    if (poller->export_fd < 0)
        return -errno;

    int r = poller_export_descriptor(poller, poller->wake.fd, AM_WATCH_READ);
    if (r >= 0)
        r = poller_export_descriptor(poller, poller->timer.fd, AM_WATCH_READ);
    if (r < 0)
        fd_close(&poller->export_fd);
    return r;
}
