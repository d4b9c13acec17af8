/* libevent's callback only puts a watch on the ready list, and the user's runs later, outside libevent. So a callback
 * may change or free any watch, and the looper decides what runs when. */

#include <fcntl.h>

#include "base/collections.h"
#include "base/util.h"
#include "looper/libevent.h"
#include "looper/looper.h"

#define WATCH_ALL_EVENTS (AM_WATCH_READ | AM_WATCH_WRITE)

struct AmWatch {
    AmLooper *looper;
    int fd;
    AmWatchFn callback;
    void *userdata;
    AmWatchEvents events;
    AmWatchEvents ready; /* not 0 while it is on the ready list */
    struct event *read_event, *write_event;
    AmWatch *prev, *next, *ready_prev, *ready_next;
};

static void watch_set_ready(AmWatch *watch, AmWatchEvents ready) {
    if (ready && !watch->ready)
        DL_APPEND2(watch->looper->ready_watches, watch, ready_prev, ready_next);
    else if (!ready && watch->ready)
        DL_DELETE2(watch->looper->ready_watches, watch, ready_prev, ready_next);
    watch->ready = ready;
}

static void watch_on_event(UNUSED evutil_socket_t fd, short what, void *userdata) {
    AmWatch *watch = userdata;

    watch_set_ready(watch, watch->ready | (what & EV_READ ? AM_WATCH_READ : AM_WATCH_WRITE));
}

bool watches_run_ready(AmLooper *looper) {
    const bool any = looper->ready_watches != NULL;

    for (AmWatch *watch; looper->state < LOOPER_QUITTING && (watch = looper->ready_watches);) {
        const LooperLabel label = {"watch of descriptor", (LooperCode)watch->callback, true, watch->fd};
        const AmWatchEvents ready = watch->ready;

        watch_set_ready(watch, 0);
        dispatch_begin(looper, &label);
        watch->callback(watch->userdata, watch->fd, ready);
        dispatch_end(looper, &label);
    }
    return any;
}

/* epoll takes a descriptor once, however many watches it has. */
static int watch_export(const AmWatch *watch) {
    AmWatchEvents events = 0;
    const AmWatch *other;

    if (watch->looper->poller.export_fd < 0)
        return 0;
    DL_FOREACH(watch->looper->watches, other) {
        if (other->fd == watch->fd)
            events |= other->events;
    }
    return poller_export_descriptor(&watch->looper->poller, watch->fd, events);
}

int watches_export(AmLooper *looper) {
    const AmWatch *watch;

    DL_FOREACH(looper->watches, watch) {
        const int r = watch_export(watch);
        if (r < 0)
            return r;
    }
    return 0;
}

static int watch_apply(AmWatch *watch, AmWatchEvents events) {
    int r = events & AM_WATCH_READ ? libevent_add(watch->read_event) : 0;
    if (r >= 0 && (events & AM_WATCH_WRITE))
        r = libevent_add(watch->write_event);
    if (r < 0)
        return r;

    if (!(events & AM_WATCH_READ))
        event_del(watch->read_event);
    if (!(events & AM_WATCH_WRITE))
        event_del(watch->write_event);
    watch->events = events;
    watch_set_ready(watch, watch->ready & events);
    return watch_export(watch);
}

int am_watch_set_events(AmWatch *watch, AmWatchEvents events) {
    if (!watch || (events & ~WATCH_ALL_EVENTS))
        return -EINVAL;

    int r = looper_check_thread(watch->looper);
    if (r < 0 || events == watch->events)
        return r;

    const AmWatchEvents old_events = watch->events;
    r = watch_apply(watch, events);
    if (r < 0)
        watch_apply(watch, old_events);
    return r;
}

int am_watch_new(AmLooper *looper, int fd, AmWatchEvents events, AmWatchFn callback, void *userdata, AmWatch **ret) {
    if (!callback || !ret)
        return -EINVAL;

    int r = looper_check_thread(looper);
    if (r < 0)
        return r;
    /* libevent would size a table by the number before it found out. */
    if (fcntl(fd, F_GETFD) < 0)
        return -errno;
    r = poller_open(&looper->poller);
    if (r < 0)
        return r;

    AM_AUTO(AmWatch) watch = malloc(sizeof(*watch));
    if (!watch)
        return -ENOMEM;
    *watch = (AmWatch){.looper = am_looper_ref(looper), .fd = fd, .callback = callback, .userdata = userdata};
    DL_APPEND(looper->watches, watch);

    watch->read_event = event_new(looper->poller.base, fd, EV_READ | EV_PERSIST, watch_on_event, watch);
    watch->write_event = event_new(looper->poller.base, fd, EV_WRITE | EV_PERSIST, watch_on_event, watch);
    if (!watch->read_event || !watch->write_event)
        return -ENOMEM;

    r = am_watch_set_events(watch, events);
    if (r < 0)
        return r;
    *ret = AM_TAKE(watch);
    return 0;
}

void am_watch_free(AmWatch *watch) {
    if (!watch)
        return;

    if (watch->events)
        watch_apply(watch, 0);
    if (watch->read_event)
        event_free(watch->read_event);
    if (watch->write_event)
        event_free(watch->write_event);
    DL_DELETE(watch->looper->watches, watch);
    am_looper_unref(watch->looper);
    free(watch);
}
