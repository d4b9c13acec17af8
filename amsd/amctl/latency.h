#pragma once

#include <libapp/error.h>

#define LATENCY_MAX_COUNT 10000000

typedef struct Latency {
    double p50_us;
    double p99_us;
} Latency;

typedef int (*RoundTripFn)(void *userdata, AmError *error);

/* Times `count` round trips, back to back, after one that is not timed and sets up the path. */
int latency_measure(RoundTripFn round_trip, void *userdata, size_t count, Latency *ret, AmError *error);
