#pragma once

/* What `amctl events` shows. Each record's state setter emits one event. */

#include "amsd/core/config.h"
#include <libapp/binder.h>
#include <libapp/looper.h>

typedef struct EventLog EventLog;

/* NULL when out of memory. */
EventLog *event_log_new(const Config *config);
void event_log_free(EventLog *log);

/* Inside amsd there is one observer, which hears only that something has happened. */
void event_log_set_observer(EventLog *log, AmRunFn observer, void *userdata);

/* `pid` may be 0, and `detail` NULL. It never fails, and calls nothing but listeners. */
void event_log_emit(EventLog *log, const char *kind, const char *name, const char *state, pid_t pid,
                    const char *detail);

/* IEventSource. */
AmBinder *event_log_new_binder(EventLog *log);
