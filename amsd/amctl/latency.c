#include "amsd/amctl/latency.h"

#include <assert.h>
#include <time.h>

#define NSEC_PER_USEC 1000

AM_DEFINE_CLEANUP(uint64_t, free);

/* A round trip can take less than the microsecond that am_now() counts in. */
static uint64_t now_ns(void) {
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * AM_SEC * NSEC_PER_USEC + (uint64_t)now.tv_nsec;
}

static int compare_samples(const void *a, const void *b) {
    const uint64_t *left = a;
    const uint64_t *right = b;

    return (*left > *right) - (*left < *right);
}

/* By nearest rank. */
static double percentile_us(const uint64_t *sorted, size_t count, size_t percent) {
    const size_t rank = (count * percent + 99) / 100;

    return (double)sorted[rank - 1] / NSEC_PER_USEC;
}

int latency_measure(RoundTripFn round_trip, void *userdata, size_t count, Latency *ret, AmError *error) {
    assert(count > 0 && count <= LATENCY_MAX_COUNT);

    AM_AUTO(uint64_t) samples = calloc(count, sizeof(*samples));
    if (!samples)
        return am_error_set_errno(error, ENOMEM, "%m");

    int r = round_trip(userdata, error);
    for (size_t i = 0; i < count && r >= 0; i++) {
        const uint64_t start = now_ns();

        r = round_trip(userdata, error);
        samples[i] = now_ns() - start;
    }
    if (r < 0)
        return r;

    qsort(samples, count, sizeof(*samples), compare_samples);
    *ret = (Latency){.p50_us = percentile_us(samples, count, 50), .p99_us = percentile_us(samples, count, 99)};
    return 0;
}
