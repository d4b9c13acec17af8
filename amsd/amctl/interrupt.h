#pragma once

/* For a verb that has to finish in order: SIGINT, SIGTERM and SIGHUP become something to wait for. */

#include <libapp/error.h>

/* Returns a descriptor. Before the first use of amsd, whose threads inherit the blocking. */
int interrupt_open(AmError *error);
/* Waits until one of the signals comes, which gives true, `other_fd` is readable, or `timeout` passes. `other_fd` may
 * be -1. */
bool interrupt_wait(int fd, int other_fd, uint64_t timeout);
