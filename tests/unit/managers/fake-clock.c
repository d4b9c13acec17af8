#include "tests/unit/managers/fake-clock.h"

#include "base/util.h"
#include "tests/unit/managers/rig.h"

#define MAX_TIMERS 65536

static FakeClock *clock_from(Clock *clock) {
    return CONTAINER_OF(clock, FakeClock, clock);
}

static uint64_t fake_now(Clock *clock) {
    return clock_from(clock)->now;
}

static void fake_arm(Clock *base, Timer *timer) {
    FakeClock *clock = clock_from(base);

    RIG_CHECK(clock->n_timers < MAX_TIMERS);
    clock->timers[clock->n_timers++] = timer;
}

static void fake_disarm(Clock *base, Timer *timer) {
    FakeClock *clock = clock_from(base);
    size_t i = 0;

    while (i < clock->n_timers && clock->timers[i] != timer)
        i++;
    RIG_CHECK(i < clock->n_timers);
    memmove(&clock->timers[i], &clock->timers[i + 1], (--clock->n_timers - i) * sizeof(Timer *));
}

void fake_clock_init(FakeClock *clock) {
    *clock = (FakeClock){
        .clock = {.now = fake_now, .arm = fake_arm, .disarm = fake_disarm},
        .now = 1000 * AM_SEC,
        .timers = calloc(MAX_TIMERS, sizeof(Timer *)),
    };
    RIG_CHECK(clock->timers);
}

void fake_clock_deinit(FakeClock *clock) {
    cr_expect_eq(clock->n_timers, 0, "a timer has outlived its record");
    free(clock->timers);
}

bool fake_clock_step(FakeClock *clock, uint64_t limit) {
    Timer *first = NULL;

    for (size_t i = 0; i < clock->n_timers; i++)
        if (clock->timers[i]->due <= limit && (!first || clock->timers[i]->due < first->due))
            first = clock->timers[i];

    clock->now = MAX(clock->now, first ? first->due : limit);
    if (!first)
        return false;
    fake_disarm(&clock->clock, first);
    timer_expire(first);
    return true;
}
