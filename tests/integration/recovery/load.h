#pragma once

/* Threads that keep amsd busy with every kind of request, and check each answer. */

#include <libapp/error.h>

void load_start(void);
/* How many requests have been answered. It fails the test if one was answered wrongly, or not in time. */
int64_t load_progress(void);
void load_stop(void);

/* One of those requests: binds Worker, calls it and unbinds. */
int load_bind_and_call(AmError *error);
