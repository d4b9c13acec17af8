#pragma once

/* Time, as the managers see it. They never read the system's clock, so a test can give them one of its own. */

#include "looper/task.h"

typedef struct Clock Clock;
typedef struct Timer Timer;

typedef void (*TimerFn)(Timer *timer);

/* A member of the record that it works for. */
struct Timer {
    Clock *clock;
    TimerFn expired;
    uint64_t due;
    bool armed;
    LooperTask task;
};

struct Clock {
    uint64_t (*now)(Clock *clock);
    /* Sees to it that timer_expire() is called at `timer->due`, and never from inside this function. */
    void (*arm)(Clock *clock, Timer *timer);
    void (*disarm)(Clock *clock, Timer *timer);
};

/* CLOCK_MONOTONIC, with timers on the calling thread's looper. */
Clock *clock_monotonic(void);
uint64_t clock_now(Clock *clock);
/* Microseconds on CLOCK_REALTIME. Only for stamping what people read; nothing is decided by it. */
int64_t clock_wall_time(void);

void timer_init(Timer *timer, Clock *clock, TimerFn expired);
/* Replaces the time that it was armed for. With AM_FOREVER it only stops the timer. */
void timer_start(Timer *timer, uint64_t delay);
void timer_stop(Timer *timer);
/* -1 if it is not armed. */
int64_t timer_remaining(const Timer *timer);
void timer_expire(Timer *timer);

typedef struct Watchdog Watchdog;

typedef void (*WatchdogFn)(Watchdog *watchdog);

/* A timer for judging an app, which leaves out time in which amsd did not run: the app may have been frozen with it, or
 * have answered long ago. It counts its timeout in slices, and a slice that ends far too late does not count. */
struct Watchdog {
    Timer timer;
    WatchdogFn expired;
    uint64_t slice;
    uint64_t remaining;
};

void watchdog_init(Watchdog *watchdog, Clock *clock, WatchdogFn expired);
void watchdog_start(Watchdog *watchdog, uint64_t timeout);
void watchdog_stop(Watchdog *watchdog);
/* For one that runs. */
uint64_t watchdog_time_left(const Watchdog *watchdog);
