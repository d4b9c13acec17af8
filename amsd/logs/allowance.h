#pragma once

/* What the pipes of one package share. */

#include "amsd/logs/sink.h"
#include "base/collections.h"

typedef struct Allowance {
    size_t n_pipes;
    size_t n_lingering; /* those of them whose process should be gone */
    uint64_t spent_until;
    bool uninstalled;
    UT_hash_handle hh;
    char package[];
} Allowance;

/* For one more pipe. NULL when out of memory. */
Allowance *allowance_obtain(Allowance **table, const char *package);
/* The last to let go of an uninstalled package's removes its log. */
void allowance_release(Allowance **table, Allowance *allowance, const LogSink *sink);
/* Returns how long the package has to wait. */
uint64_t allowance_spend(Allowance *allowance, const Config *config, uint64_t bytes);
