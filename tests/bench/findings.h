#pragma once

/* What one row has measured, and the targets that follow from it. It is in memory that the row's process shares with
 * the one that prints it. A number that was not measured is NAN, and so is whatever is computed from it. */

#include <libapp/error.h>

#define FINDINGS_MAX 16

typedef enum Unit {
    UNIT_NS,
    UNIT_PER_SECOND,
    UNIT_PERCENT,
    UNIT_KIB,
    UNIT_COUNT,
} Unit;

typedef struct Figure {
    char name[64];
    Unit unit;
    uint64_t samples;
    double median;
    double p99;
    double lowest, highest; /* of the rounds' medians */
    double cpu;             /* nanoseconds for each operation, in all the processes that take part */
    double ratio;           /* of the median to that of the first contender */
} Figure;

typedef enum Bound {
    BOUND_AT_LEAST,
    BOUND_AT_MOST,
    BOUND_UNDER,
} Bound;

typedef enum Standing {
    STANDING_MET,
    STANDING_MISSED,
    STANDING_UNMEASURED,
    N_STANDINGS,
} Standing;

typedef struct Target {
    char name[80];
    double value;
    Bound bound;
    double limit;
} Target;

typedef struct Findings {
    Figure figures[FINDINGS_MAX];
    Target targets[FINDINGS_MAX];
    char notes[FINDINGS_MAX][256];
    size_t n_figures, n_targets, n_notes;
    char failure[512]; /* empty if the row ran to its end */
    double seconds;
    double steal_percent;
} Findings;

/* A figure that has nothing but its median, which may be NAN. */
Figure *findings_add_figure(Findings *findings, const char *name, Unit unit, double median);
void findings_add_target(Findings *findings, const char *name, double value, Bound bound, double limit);
void findings_add_note(Findings *findings, const char *format, ...) AM_PRINTF(2, 3);

Standing target_standing(const Target *target);
const char *standing_name(Standing standing);
const char *bound_name(Bound bound);
