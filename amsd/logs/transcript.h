#pragma once

/* Turns the bytes that one process prints into lines for the sink, and keeps its last stack report. */

#include "amsd/logs/sink.h"

/* It starts zeroed, but for the first three fields, which are borrowed. */
typedef struct Transcript {
    LogSink *sink;
    const char *package;
    const char *process;
    pid_t pid;
    char *line; /* from the first byte on, with room for LOG_MAX_MESSAGE and a NUL */
    size_t length;
    char *backtrace;
    int crash_signal;
} Transcript;

void transcript_deinit(Transcript *transcript);

/* Returns the number of lines that the bytes have ended. */
size_t transcript_take(Transcript *transcript, const char *bytes, size_t size);
/* What a dead process left, of which only the last lines are kept if there are too many. */
void transcript_take_last(Transcript *transcript, const char *bytes, size_t size);
/* Ends a line that is still open. */
void transcript_finish(Transcript *transcript);
