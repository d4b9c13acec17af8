#pragma once

/* The three forms of a trace, all on standard output. */

#include "amsd/LifecycleEvent.h"
#include "amsd/amctl/output.h"
#include "binder/trace.h"

typedef enum TraceFormat {
    TRACE_FORMAT_TEXT,
    TRACE_FORMAT_JSON,
    TRACE_FORMAT_CHROME, /* Chrome's JSON array format, which stays readable if its end is missing */
} TraceFormat;

typedef struct TracePrinter {
    TraceFormat format;
    int64_t origin; /* when the trace began, in nanoseconds on CLOCK_REALTIME */
    OutputList list;
} TracePrinter;

int trace_print_process(TracePrinter *printer, pid_t pid, const char *name, AmError *error);
int trace_print_event(TracePrinter *printer, const LifecycleEvent *event, AmError *error);
/* `time` is the record's beginning, in nanoseconds on CLOCK_REALTIME. */
int trace_print_call(TracePrinter *printer, pid_t pid, int64_t time, const TraceRecord *record, AmError *error);
void trace_print_end(TracePrinter *printer);
