#pragma once

/* The benchmark is a list of rows. Each runs in a process and a temporary folder of its own, which is its working
 * folder. What a row makes lasts until that process exits; runner.c then ends what it started and deletes the folder.
 */

#include "tests/bench/findings.h"

/* In a row's folder: the output of the programs that it starts. */
#define BENCH_LOG "log"

typedef enum Effort {
    EFFORT_FULL,
    EFFORT_QUICK, /* fewer rounds and steps */
    EFFORT_SMOKE, /* also fewer packages, processes and rows: it shows only that the rows work */
} Effort;

typedef struct Options {
    Effort effort;
    size_t rounds;
    bool alone; /* without the peers */
    bool systemd;
    bool awake; /* no CPU ever halts */
} Options;

typedef struct Bench {
    Options options;
    const char *dir;
    Findings *findings;
} Bench;

typedef struct Row {
    const char *name;
    const char *title;
    int (*run)(Bench *bench, AmError *error);
    bool in_memory; /* it installs too much to wait for a disk */
} Row;

extern const Row row_call, row_one_cpu, row_sparse, row_64k, row_1m, row_oneway, row_crowd, row_cold, row_broadcast,
    row_provider, row_memory, row_rest, row_scale, row_restart;

/* What the effort makes of a number of steps. */
static inline size_t bench_steps(const Bench *bench, size_t full) {
    static const size_t divisors[] = {[EFFORT_FULL] = 1, [EFFORT_QUICK] = 5, [EFFORT_SMOKE] = 100};

    return full / divisors[bench->options.effort] ?: 1;
}

/* The same for a number of packages, processes or rows, which is 100 or more. */
static inline size_t bench_size(const Bench *bench, size_t full) {
    return bench->options.effort == EFFORT_SMOKE ? full / 50 : full;
}
