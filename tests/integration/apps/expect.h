#pragma once

/* Assertions on what amctl did. They are macros so that a failure names the test's own line. */

#include <criterion/criterion.h>

#include "tests/support/testbed.h"

#define SUITE_TIMEOUT 90

#define ASSERT_CONTAINS(text, part)                                               \
    do {                                                                          \
        const char *text_ = (text);                                               \
        const char *part_ = (part);                                               \
        cr_assert(strstr(text_, part_), "\"%s\" is not in \"%s\"", part_, text_); \
    } while (0)

/* It succeeded, and printed exactly that. */
#define ASSERT_PRINTS(outcome, text)                                                                                \
    do {                                                                                                            \
        const Outcome *got_ = (outcome);                                                                            \
        const char *wanted_ = (text);                                                                               \
        cr_assert(got_->status == 0 && strcmp(got_->out, wanted_) == 0,                                             \
                  "status %d, and in place of\n%s\nit printed\n%s%s", got_->status, wanted_, got_->out, got_->err); \
    } while (0)

/* It ended with that status, printed no result, and gave that cause. */
#define ASSERT_FAILS(outcome, exit_status, cause)                                                                    \
    do {                                                                                                             \
        const Outcome *got_ = (outcome);                                                                             \
        const char *cause_ = (cause);                                                                                \
        cr_assert(got_->status == (exit_status) && !*got_->out && strstr(got_->err, cause_),                         \
                  "status %d, and in place of \"%s\" it printed\n%s%s", got_->status, cause_, got_->out, got_->err); \
    } while (0)
