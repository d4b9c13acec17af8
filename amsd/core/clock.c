#include "amsd/core/clock.h"

#include <time.h>

#include "base/util.h"

#define WATCHDOG_SLICES 8
/* Lateness that a busy machine explains, however short the slice. */
#define WATCHDOG_JITTER (100 * AM_MSEC)

static uint64_t monotonic_now(UNUSED Clock *clock) {
    return am_now();
}

static void monotonic_run(LooperTask *task, bool dropped) {
    Timer *timer = CONTAINER_OF(task, Timer, task);

    if (dropped)
        timer->armed = false;
    else
        timer_expire(timer);
}

static void monotonic_arm(UNUSED Clock *clock, Timer *timer) {
    timer->task = (LooperTask){.run = monotonic_run};
    timer->armed = looper_post_task_at(am_looper_current(), &timer->task, timer->due);
}

static void monotonic_disarm(UNUSED Clock *clock, Timer *timer) {
    looper_cancel_task(am_looper_current(), &timer->task);
}

Clock *clock_monotonic(void) {
    static Clock clock = {.now = monotonic_now, .arm = monotonic_arm, .disarm = monotonic_disarm};

    return &clock;
}

uint64_t clock_now(Clock *clock) {
    return clock->now(clock);
}

int64_t clock_wall_time(void) {
    struct timespec now;

    clock_gettime(CLOCK_REALTIME, &now);
    return (int64_t)now.tv_sec * (int64_t)AM_SEC + now.tv_nsec / 1000;
}

void timer_init(Timer *timer, Clock *clock, TimerFn expired) {
    *timer = (Timer){.clock = clock, .expired = expired};
}

void timer_start(Timer *timer, uint64_t delay) {
    timer_stop(timer);
    if (__builtin_add_overflow(clock_now(timer->clock), delay, &timer->due) || timer->due == AM_FOREVER)
        return;
    timer->armed = true;
    timer->clock->arm(timer->clock, timer);
}

void timer_stop(Timer *timer) {
    if (!timer->armed)
        return;
    timer->armed = false;
    timer->clock->disarm(timer->clock, timer);
}

int64_t timer_remaining(const Timer *timer) {
    const uint64_t now = clock_now(timer->clock);

    return timer->armed ? (int64_t)(timer->due - MIN(timer->due, now)) : -1;
}

void timer_expire(Timer *timer) {
    assert(timer->armed);
    timer->armed = false;
    timer->expired(timer);
}

static void watchdog_tick(Timer *timer) {
    Watchdog *watchdog = CONTAINER_OF(timer, Watchdog, timer);
    const uint64_t lateness = clock_now(timer->clock) - timer->due;

    if (lateness <= MAX(watchdog->slice, WATCHDOG_JITTER))
        watchdog->remaining -= MIN(watchdog->slice, watchdog->remaining);

    if (watchdog->remaining > 0)
        timer_start(timer, MIN(watchdog->slice, watchdog->remaining));
    else
        watchdog->expired(watchdog);
}

void watchdog_init(Watchdog *watchdog, Clock *clock, WatchdogFn expired) {
    *watchdog = (Watchdog){.expired = expired};
    timer_init(&watchdog->timer, clock, watchdog_tick);
}

void watchdog_start(Watchdog *watchdog, uint64_t timeout) {
    watchdog->remaining = timeout;
    watchdog->slice = timeout == AM_FOREVER ? AM_FOREVER : MAX(timeout / WATCHDOG_SLICES, 1);
    timer_start(&watchdog->timer, watchdog->slice);
}

void watchdog_stop(Watchdog *watchdog) {
    timer_stop(&watchdog->timer);
}

uint64_t watchdog_time_left(const Watchdog *watchdog) {
    if (watchdog->remaining == AM_FOREVER)
        return AM_FOREVER;
    return watchdog->remaining - MIN(watchdog->slice, watchdog->remaining) +
           (uint64_t)timer_remaining(&watchdog->timer);
}
