#pragma once

/* Counts values of any size, to within 0.2%, in a fixed space that processes can share. A zeroed one is empty. */

#include <libapp/macros.h>

#define HISTOGRAM_BITS 8

typedef struct Histogram {
    uint64_t total;
    uint32_t counts[(64 - HISTOGRAM_BITS + 1) << HISTOGRAM_BITS];
} Histogram;

void histogram_add(Histogram *histogram, uint64_t value);
void histogram_merge(Histogram *histogram, const Histogram *other);
/* By nearest rank. NAN if it is empty. */
double histogram_percentile(const Histogram *histogram, unsigned percent);
