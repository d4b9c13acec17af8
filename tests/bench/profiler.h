#pragma once

/* Runs the benchmark under `perf record`, which follows every process that it starts, but records only on request. */

#include <libapp/error.h>

/* Replaces this process with perf, which runs `argv` again. In that second run it returns 0. */
int profiler_enter(const char *file, int argc, char **argv, AmError *error);
/* Does nothing unless perf is there. */
void profiler_set_recording(bool wanted);
