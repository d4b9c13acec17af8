#include <libapp/clock.h>
#include <time.h>

uint64_t am_now(void) {
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * AM_SEC + (uint64_t)now.tv_nsec / 1000;
}

uint64_t am_after(uint64_t delay) {
    uint64_t sum;

    if (delay == AM_FOREVER || __builtin_add_overflow(am_now(), delay, &sum))
        return AM_FOREVER;
    return sum;
}
