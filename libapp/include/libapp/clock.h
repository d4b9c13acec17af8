#pragma once

#include <libapp/macros.h>

AM_BEGIN_DECLS

/* Microseconds on CLOCK_MONOTONIC, which stands still while the machine sleeps. */
uint64_t am_now(void);
/* am_now() + `delay`, or AM_FOREVER where the sum would overflow. */
uint64_t am_after(uint64_t delay);

AM_END_DECLS
