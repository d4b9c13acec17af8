#pragma once

#include <criterion/criterion.h>
#include <libapp/clock.h>
#include <libapp/looper.h>
#include <unistd.h>

#include "tests/support/child.h"

/* For a state that raises no event of its own. A format and its arguments may follow, to explain a failure. */
#define AWAIT(condition, ...) AWAIT_WITH(usleep(200), (condition), #condition, "" __VA_ARGS__)

/* The same, for a state that the callbacks of this thread's looper bring about. */
#define AWAIT_LOOPING(condition) AWAIT_WITH(await_run_looper(), (condition), #condition, "")

#define AWAIT_WITH(pause, condition, text, format, ...)                           \
    for (const uint64_t deadline_ = am_after(TEST_PATIENCE); !(condition); pause) \
    cr_assert_lt(am_now(), deadline_, "never came true: %s\n" format, text, ##__VA_ARGS__)

static inline void await_run_looper(void) {
    if (am_looper_current())
        am_looper_run_once(am_looper_current(), AM_MSEC);
    else
        usleep(1000);
}
