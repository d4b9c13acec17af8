#pragma once

#include <libapp/macros.h>

/* Starts a detached thread of libapp's own. The program's signals are not for a thread that it does not know of, so all
 * are blocked but the faults, and those have a stack on which a crash can be reported. */
int thread_start(void (*run)(void *userdata), void *userdata);
