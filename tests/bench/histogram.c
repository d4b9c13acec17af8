/* A value's bucket is given by its magnitude, and by the HISTOGRAM_BITS bits that follow its highest. */

#include "tests/bench/histogram.h"

#include <math.h>

#include "base/util.h"

#define STEPS (UINT64_C(1) << HISTOGRAM_BITS)

void histogram_add(Histogram *histogram, uint64_t value) {
    const int shift = value < STEPS ? 0 : 63 - __builtin_clzll(value) - HISTOGRAM_BITS;

    histogram->counts[shift * STEPS + (value >> shift)]++;
    histogram->total++;
}

void histogram_merge(Histogram *histogram, const Histogram *other) {
    for (size_t i = 0; i < ARRAY_SIZE(histogram->counts); i++)
        histogram->counts[i] += other->counts[i];
    histogram->total += other->total;
}

static double bucket_middle(size_t bucket) {
    const size_t shift = bucket < STEPS ? 0 : bucket / STEPS - 1;

    return (double)((bucket - shift * STEPS) << shift) + (double)((UINT64_C(1) << shift) - 1) / 2;
}

double histogram_percentile(const Histogram *histogram, unsigned percent) {
    const uint64_t rank = MAX((histogram->total * percent + 99) / 100, 1);
    uint64_t seen = 0;

    for (size_t i = 0; i < ARRAY_SIZE(histogram->counts); i++) {
        seen += histogram->counts[i];
        if (seen >= rank)
            return bucket_middle(i);
    }
    return NAN;
}
