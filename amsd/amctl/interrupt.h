#pragma once

/* For a verb that has to finish in order: SIGINT, SIGTERM and SIGHUP become something to wait for. */

#include <libapp/error.h>

#define INTERRUPT_MAX_OTHERS 2

/* Returns a descriptor. Before the first use of amsd, whose threads inherit the blocking. It blocks SIGWINCH too, for a
 * Screen. */
int interrupt_open(AmError *error);
/* Waits until one of the three comes, which gives true, one of `others` is readable, or `timeout` passes. `others` may
 * be NULL, and may hold -1. */
bool interrupt_wait(int fd, const int others[INTERRUPT_MAX_OTHERS], uint64_t timeout);
