#pragma once

/* In each round of a contest every contender has a turn of the same number of steps, and the order moves on by one, so
 * that a drift in the machine's speed hits all alike. The percentiles are over the steps of all rounds. */

#include "tests/bench/agent.h"
#include "tests/bench/bench.h"
#include "tests/bench/usage.h"

typedef struct Contender {
    const char *name;
    bool is_peer;
    StepFn step; /* NULL for one that is left out */
    void *userdata;
    const Agent *agent;   /* where the steps run; NULL for this process */
    const Cast *cast;     /* whose CPU time counts, unless the steps measure that */
    const Figure *figure; /* the result */
} Contender;

/* Adds a figure for each contender, also for those that are left out. A turn begins with a fifth as many steps again,
 * which warm up: they count for the CPU time, but are no samples. */
int contest_run(Bench *bench, Unit unit, size_t steps, Contender *contenders, size_t count, AmError *error);
