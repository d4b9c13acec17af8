#pragma once

#include "amsd/LifecycleEvent.h"

/* As `amctl events` prints it. */
int event_print(const LifecycleEvent *event, bool json, AmError *error);
/* The columns with which such a line starts. `time` is in microseconds on CLOCK_REALTIME. */
void event_print_lead(int64_t time, int32_t pid, const char *kind);
