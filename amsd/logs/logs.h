#pragma once

/* What apps print, from their pipes (pipe.h), cut into lines (transcript.h), to where it is kept (sink.h). It runs on
 * the calling thread's looper. */

#include <libapp/binder.h>

#include "amsd/logs/pipe.h"

typedef struct LogReader LogReader;

typedef struct Logs {
    LogSink *sink;
    LogPipes *pipes;
    LogReader *readers;
} Logs;

/* `logs` starts zeroed, and needs logs_deinit() even after a failure. */
int logs_init(Logs *logs, const Config *config, const Instance *instance, AmError *error);
void logs_deinit(Logs *logs);

/* An ILogs. */
AmBinder *logs_new_binder(Logs *logs);
