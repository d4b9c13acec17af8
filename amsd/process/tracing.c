#include "amsd/process/tracing.h"

#include "amsd/ITraceListener.h"
#include "base/fd.h"
#include "base/text.h"
#include "base/util.h"
#include "binder/monitor.h"
#include "binder/shm.h"
#include "binder/trace.h"

struct Tracing {
    AmBinder *listener;
    AmDeathLink *death;
    pid_t pid;
    char *package;
};

static void tracing_free(Tracing *tracing) {
    am_death_link_free(tracing->death);
    am_binder_unref(tracing->listener);
    free(tracing->package);
    free(tracing);
}
AM_DEFINE_CLEANUP(Tracing, tracing_free);

static bool tracing_covers(const Tracing *tracing, const Process *process) {
    return tracing && process->thread && (!tracing->package || text_equal(tracing->package, process->package->name));
}

void tracing_add(const Process *process) {
    const Tracing *tracing = process->manager->tracing;

    if (!tracing_covers(tracing, process))
        return;

    AUTO_FD ring = shm_create("trace", sizeof(TraceRing));
    int r = ring < 0 ? ring : itrace_listener_on_process(tracing->listener, process->pid, process->name, ring, NULL);
    if (r >= 0)
        r = monitor_trace(process->thread, ring);
    if (r < 0 && r != -EPIPE)
        event_log_emit(process->manager->context->events, "trace", process->name, "failed", process->pid, strerror(-r));
}

void tracing_end(ProcessManager *manager) {
    AM_AUTO(Tracing) tracing = AM_TAKE(manager->tracing);

    for (const Process *process = manager->by_sequence; process; process = process->by_sequence.next)
        if (tracing_covers(tracing, process))
            (void)monitor_trace(process->thread, -1);
}

static void tracing_on_death(void *userdata, UNUSED AmBinder *listener) {
    ProcessManager *manager = userdata;
    const Tracing *tracing = manager->tracing;

    event_log_emit(manager->context->events, "trace", tracing->package ?: "amsd", "stopped", tracing->pid, NULL);
    tracing_end(manager);
}

int tracing_begin(ProcessManager *manager, AmBinder *listener, const char *package, AmError *error) {
    if (manager->tracing)
        return am_error_set_errno(error, EBUSY, "pid %d is tracing already; end that first", manager->tracing->pid);

    AM_AUTO(Tracing) tracing = calloc(1, sizeof(*tracing));
    if (!tracing || text_replace(&tracing->package, package) < 0)
        return -ENOMEM;
    tracing->listener = am_binder_ref(listener);
    tracing->pid = caller_current().pid;
    const int r =
        am_binder_link_to_death(listener, am_looper_current(), tracing_on_death, manager, NULL, &tracing->death);
    if (r < 0)
        return r;

    manager->tracing = AM_TAKE(tracing);
    for (const Process *process = manager->by_sequence; process; process = process->by_sequence.next)
        tracing_add(process);
    event_log_emit(manager->context->events, "trace", package ?: "amsd", "started", manager->tracing->pid, NULL);
    return 0;
}
