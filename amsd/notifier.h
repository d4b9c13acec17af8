#pragma once

/* What amsd tells a service manager, through NOTIFY_SOCKET. Without one it does nothing, and without a watchdog it
 * never wakes a daemon that is at rest. The pings come from the looper, so they end when that hangs. */

#include "amsd/process/manager.h"

typedef struct Notifier {
    const ProcessManager *processes; /* NULL until amsd is ready, and if nobody listens */
    Timer status_timer, ping_timer;
    uint64_t ping_interval;
    bool stopping;
} Notifier;

/* A Notifier starts as zeros. */
void notifier_ready(Notifier *notifier, const ProcessManager *processes);
void notifier_deinit(Notifier *notifier);

/* The number of packages or of processes may have changed. */
void notifier_refresh(Notifier *notifier);
void notifier_stopping(Notifier *notifier);

/* Just before an exec, and after one that has failed. */
void notify_reloading(void);
void notify_reload_failed(void);
