#pragma once

#include <criterion/criterion.h>
#include <libapp/clock.h>
#include <unistd.h>

#include "tests/support/child.h"

/* For a state that raises no event of its own. */
#define AWAIT(condition)                                                                 \
    for (const uint64_t deadline_ = am_after(TEST_PATIENCE); !(condition); usleep(1000)) \
    cr_assert_lt(am_now(), deadline_, "never came true: %s", #condition)
