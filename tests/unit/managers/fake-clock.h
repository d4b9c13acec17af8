#pragma once

/* A clock that moves only when it is told to. */

#include "amsd/core/clock.h"

typedef struct FakeClock {
    Clock clock;
    uint64_t now;   /* adding to it is time in which amsd did not run */
    Timer **timers; /* in the order in which they were armed */
    size_t n_timers;
} FakeClock;

void fake_clock_init(FakeClock *clock);
/* Asserts that no timer is armed. */
void fake_clock_deinit(FakeClock *clock);
/* Moves to the next timer that is due by `limit`, and runs it. With none, moves to `limit` and returns false. */
bool fake_clock_step(FakeClock *clock, uint64_t limit);
