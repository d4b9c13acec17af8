#pragma once

/* Where apps' lines go: always to the package's file, which is what `amctl logs` reads; to the journal if there is one;
 * and to amsd's standard error if the configuration says so. None of them can make amsd wait for a reader. */

#include "amsd/core/config.h"
#include "amsd/logs/line.h"
#include "protocol/instance.h"

typedef struct LogSink LogSink;

int log_sink_new(const Config *config, const Instance *instance, LogSink **ret, AmError *error);
void log_sink_free(LogSink *sink);

/* Lines gather until log_sink_flush(), which has to come before a line of another package. */
void log_sink_write(LogSink *sink, const LogLine *line);
void log_sink_flush(LogSink *sink, const char *package);
void log_sink_remove(const LogSink *sink, const char *package);

/* The folder of the files, borrowed. */
int log_sink_folder(const LogSink *sink);

/* Opens the folder `name` in `parent` for amsd alone, and makes it if need be. Returns a descriptor. */
int log_folder_open(const char *parent, const char *name, AmError *error);
