#pragma once

#include "tests/bench/bench.h"

/* Makes this process the one that reaps all that a row leaves, and blocks the signals that would end it. */
int runner_prepare(AmError *error);
/* Runs a row and clears up after it. `findings` is zeroed shared memory, and also gets the cause of a failure. Returns
 * the signal that has interrupted the row, or 0. */
int runner_run(const Row *row, const Options *options, Findings *findings);
