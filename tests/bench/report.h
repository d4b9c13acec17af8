#pragma once

#include <stdio.h>

#include "tests/bench/bench.h"
#include "tests/bench/machine.h"

#define REPORT_MAX_ROWS 32

typedef struct Report {
    Options options;
    Machine machine;
    const Row *rows[REPORT_MAX_ROWS];
    Findings findings[REPORT_MAX_ROWS];
    size_t n_rows;
    double seconds;
    double steal_percent;
} Report;

static inline const char *effort_name(Effort effort) {
    static const char *const names[] = {[EFFORT_FULL] = "full", [EFFORT_QUICK] = "quick", [EFFORT_SMOKE] = "smoke"};

    return names[effort];
}

/* The table, in three parts so that each row can be shown when it is done. */
void report_print_head(const Report *report);
void report_print_row(const Report *report, size_t index);
void report_print_foot(const Report *report);

int report_write_json(const Report *report, FILE *file);
