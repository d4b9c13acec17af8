#pragma once

/* Makes one allocation of the code under test fail. The program has allocation.c among its sources, and
 * $(allocation_ldflags) as its flags. */

#include <stdbool.h>

/* This thread's Nth allocation from now, counted from 1, fails with ENOMEM. */
void allocation_fail(unsigned n);
/* Whether that one has failed. None will from now on. */
bool allocation_stop_failing(void);
