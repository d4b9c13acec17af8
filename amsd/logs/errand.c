#include "amsd/logs/errand.h"

#include <poll.h>
#include <sys/eventfd.h>

#include "base/collections.h"
#include "base/fd.h"
#include "base/util.h"

#define SETTLE_SLICE_MS 10

struct Errands {
    int event_fd;
    AmWatch *watch;
    Errand *running; /* the oldest first */
};

AM_DEFINE_CLEANUP(Errands, errands_free);

/* A `done` may free its errand or start it again, but leaves the others alone. */
static void errands_collect(Errands *errands) {
    Errand *errand, *next, *over = NULL;
    eventfd_t count;

    (void)eventfd_read(errands->event_fd, &count);
    DL_FOREACH_SAFE(errands->running, errand, next) {
        if (atomic_load(&errand->over)) {
            DL_DELETE(errands->running, errand);
            DL_APPEND(over, errand);
        }
    }
    DL_FOREACH_SAFE(over, errand, next) {
        pthread_join(errand->thread, NULL);
        errand->errands = NULL;
        errand->done(errand);
    }
}

static void errands_on_event(void *userdata, UNUSED int fd, UNUSED AmWatchEvents events) {
    errands_collect(userdata);
}

int errands_new(Errands **ret) {
    AM_AUTO(Errands) errands = calloc(1, sizeof(*errands));

    if (!errands)
        return -ENOMEM;
    errands->event_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (errands->event_fd < 0)
        return -errno;
    const int r =
        am_watch_new(am_looper_current(), errands->event_fd, AM_WATCH_READ, errands_on_event, errands, &errands->watch);
    if (r >= 0)
        *ret = AM_TAKE(errands);
    return r;
}

void errands_free(Errands *errands) {
    if (!errands)
        return;
    assert(!errands->running);
    am_watch_free(errands->watch);
    fd_close(&errands->event_fd);
    free(errands);
}

static void *errand_main(void *userdata) {
    Errand *errand = userdata;

    errand->work(errand);
    atomic_store(&errand->over, true);
    (void)eventfd_write(errand->errands->event_fd, 1);
    return NULL;
}

int errand_start(Errand *errand, Errands *errands, ErrandFn work, ErrandFn done) {
    assert(!errand_is_running(errand));
    *errand = (Errand){.errands = errands, .work = work, .done = done, .deadline = am_after(ERRAND_PATIENCE)};

    /* The thread inherits the daemon's mask, so it takes no signal. */
    const int r = pthread_create(&errand->thread, NULL, errand_main, errand);
    if (r == 0)
        DL_APPEND(errands->running, errand);
    else
        errand->errands = NULL;
    return -r;
}

bool errand_is_running(const Errand *errand) {
    return errand->errands;
}

bool errands_are_busy(const Errands *errands) {
    return errands->running && am_now() < errands->running->prev->deadline;
}

Errand *errands_settle(Errands *errands) {
    struct pollfd event = {.fd = errands->event_fd, .events = POLLIN};

    for (errands_collect(errands); errands_are_busy(errands); errands_collect(errands))
        (void)poll(&event, 1, SETTLE_SLICE_MS);
    return errands->running;
}
