#pragma once

/* What a fake has seen, in words: "create S, start S 1". */

#include <criterion/criterion.h>
#include <libapp/macros.h>

typedef struct Trace {
    char text[2048]; /* what does not fit is left out */
} Trace;

void trace_add(Trace *trace, const char *format, ...) AM_PRINTF(2, 3);

/* Compares, and starts the trace over. */
#define ASSERT_TRACE_OF(trace, wanted)                                                                     \
    do {                                                                                                   \
        Trace *trace_ = (trace);                                                                           \
        const char *wanted_ = (wanted);                                                                    \
        cr_assert(strcmp(trace_->text, wanted_) == 0, "\"%s\" in place of \"%s\"", trace_->text, wanted_); \
        trace_->text[0] = '\0';                                                                            \
    } while (0)
