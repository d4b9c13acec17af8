#pragma once

/* A step does some work once, checks the result, and times the part of it that counts. */

#include <libapp/error.h>

typedef struct Sample {
    uint64_t value;      /* a time in nanoseconds, or a rate */
    uint64_t operations; /* starts as 1 */
    uint64_t cpu;        /* only where the processes change from one step to the next; else the contest measures it */
} Sample;

typedef int (*StepFn)(void *userdata, Sample *sample, AmError *error);
