#pragma once

/* The model test: model-test.c makes random moves, and model-check.c knows what must hold after each. */

#include "tests/unit/managers/rig.h"

typedef struct Target {
    const char *name;
    const char *package;
    const char *process;
} Target;

#define N_TARGETS 7
extern const Target targets[N_TARGETS];

/* How often the run got to what it is meant to get to. */
typedef struct Tally {
    uint32_t delivered, repeated, rebinds, given_up, idle_endings, pressure_endings, hangs, lent, rests;
} Tally;

extern Tally tally;

/* Hooks into the fake apps. */
void model_init(void);
void model_deinit(void);

/* Asks amsd for a start, and books it if amsd acknowledges it. */
void model_start(const Caller *caller, const Target *target, bool foreground, bool wait);
/* The service's starts are no longer owed: those that the instance has got up to `last_id`, or all of them. */
void model_retire(const Target *target, int32_t last_id);
void model_cancel(const Target *target);
/* amsd has been restarted. */
void model_restarted(void);

/* After each move. */
void model_check(void);
/* After the apps have behaved well for long enough. */
void model_check_at_rest(void);
