/* `amctl trace`. amsd sends the lifecycle events, and a ring for each process (binder/trace.h). Each round collects
 * what has come of both, and prints it in the order of time. */

#include <inttypes.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "amsd/IEventListener.h"
#include "amsd/IEventSource.h"
#include "amsd/IProcessControl.h"
#include "amsd/ITraceListener.h"
#include "amsd/amctl/command.h"
#include "amsd/amctl/fields.h"
#include "amsd/amctl/interrupt.h"
#include "amsd/amctl/trace-print.h"
#include "app/daemon-link.h"
#include "base/array.h"
#include "base/collections.h"
#include "base/fd.h"
#include "base/text.h"
#include "base/util.h"
#include "binder/shm.h"

#define ROUND (20 * AM_MSEC)
/* Every callback is wrapped in two of its calls, which say nothing that the callback's own record does not. */
#define BOOKKEEPING "amsd.IActivityManager."

typedef struct Source {
    pid_t pid;
    TraceRing *ring;
    uint32_t read, missed;
    bool dead;
    struct Source *prev, *next;
} Source;

typedef struct Entry {
    int64_t time;          /* nanoseconds on CLOCK_REALTIME */
    size_t position;       /* keeps the order of equal times */
    LifecycleEvent *event; /* NULL for a call */
    pid_t pid;
    TraceRecord record;
} Entry;

typedef struct Tracer {
    const char *package;
    TracePrinter printer;
    int64_t clock_offset; /* from CLOCK_MONOTONIC to CLOCK_REALTIME */
    Source *sources;
    Entry *entries;
    size_t n_entries;
    int64_t n_printed, n_missed;
    AmError *error; /* once it is set, tracing ends */
} Tracer;

static void source_free(Tracer *tracer, Source *source) {
    DL_DELETE(tracer->sources, source);
    munmap(source->ring, sizeof(*source->ring));
    free(source);
}

static void tracer_add(Tracer *tracer, Entry *entry) {
    if (!ARRAY_MAKE_ROOM(tracer->entries, tracer->n_entries)) {
        lifecycle_event_free(entry->event);
        tracer->n_missed++;
        return;
    }
    entry->position = tracer->n_entries;
    tracer->entries[tracer->n_entries++] = *entry;
}

static void tracer_add_event(Tracer *tracer, const LifecycleEvent *event) {
    Entry entry = {.time = event->time * 1000};

    if (lifecycle_event_copy(event, &entry.event) >= 0)
        tracer_add(tracer, &entry);
    else
        tracer->n_missed++;
}

static int on_process(void *self, int32_t pid, const char *name, int fd, UNUSED AmError *error) {
    Tracer *tracer = self;
    Source *source = calloc(1, sizeof(*source));

    if (!source || !(source->ring = shm_map_foreign(fd, sizeof(TraceRing)))) {
        free(source);
        am_error_set_errno(tracer->error, ENOMEM, "cannot map the trace of %s", name);
        return 0;
    }
    source->pid = pid;
    DL_APPEND(tracer->sources, source);
    trace_print_process(&tracer->printer, pid, name, tracer->error);
    return 0;
}

static int on_event(void *self, const LifecycleEvent *event, UNUSED AmError *error) {
    Tracer *tracer = self;
    const char *rest = tracer->package ? text_skip_prefix(event->name, tracer->package) : "";
    bool wanted = (rest && strchr("/:", *rest)) || text_equal(event->kind, "events");

    for (Source *source = tracer->sources; source; source = source->next)
        if (source->pid == event->pid) {
            wanted = true;
            source->dead |= text_equal(event->kind, "process") && text_equal(event->state, "dead");
        }
    if (wanted)
        tracer_add_event(tracer, event);
    return 0;
}

static void on_daemon_death(void *userdata, UNUSED AmBinder *binder) {
    const Tracer *tracer = userdata;

    am_error_set_errno(tracer->error, EPIPE, "amsd has gone away, which ends the trace");
}

static void source_note_gap(Source *source, Tracer *tracer, uint64_t now) {
    const uint32_t missed = source->ring->missed - source->missed;
    char detail[64];

    if (missed == 0)
        return;
    source->missed += missed;
    tracer->n_missed += missed;
    snprintf(detail, sizeof(detail), "%" PRIu32 " call%s not read in time", missed, text_plural(missed));
    const int64_t time = ((int64_t)now + tracer->clock_offset) / 1000;
    const LifecycleEvent event = {
        .time = time, .kind = "trace", .name = "calls", .state = "missed", .pid = source->pid, .detail = detail};
    tracer_add_event(tracer, &event);
}

/* The app can write anything into its ring, so each record is copied and then checked. */
static void source_drain(Source *source, Tracer *tracer) {
    TraceRing *ring = source->ring;
    const uint32_t waiting = ring->written - source->read;
    const uint64_t now = trace_now();

    for (uint32_t i = 0; i < MIN(waiting, TRACE_RING_RECORDS); i++) {
        Entry entry = {.pid = source->pid, .record = ring->records[(source->read + i) % TRACE_RING_RECORDS]};
        TraceRecord *record = &entry.record;

        record->name[sizeof(record->name) - 1] = '\0';
        if (record->kind >= TRACE_KIND_COUNT || record->begin > record->end || record->end > now ||
            text_skip_prefix(record->name, BOOKKEEPING))
            continue;
        entry.time = (int64_t)record->begin + tracer->clock_offset;
        tracer_add(tracer, &entry);
    }
    source->read += waiting;
    ring->read = source->read;
    source_note_gap(source, tracer, now);
}

static int by_time(const void *a, const void *b) {
    const Entry *x = a, *y = b;

    return (x->time > y->time) - (x->time < y->time) ?: (x->position > y->position) - (x->position < y->position);
}

static int tracer_print_round(Tracer *tracer, AmError *error) {
    Source *source, *next;
    int r = 0;

    DL_FOREACH_SAFE(tracer->sources, source, next) {
        source_drain(source, tracer);
        if (source->dead)
            source_free(tracer, source);
    }
    if (tracer->n_entries > 1)
        qsort(tracer->entries, tracer->n_entries, sizeof(*tracer->entries), by_time);

    for (size_t i = 0; i < tracer->n_entries; i++, tracer->n_printed++) {
        const Entry *entry = &tracer->entries[i];

        if (r >= 0)
            r = entry->event ? trace_print_event(&tracer->printer, entry->event, error)
                             : trace_print_call(&tracer->printer, entry->pid, entry->time, &entry->record, error);
        lifecycle_event_free(entry->event);
    }
    free(AM_TAKE(tracer->entries));
    tracer->n_entries = 0;
    return r < 0 ? r : output_flush(error);
}

static void tracer_deinit(Tracer *tracer) {
    while (tracer->sources)
        source_free(tracer, tracer->sources);
    for (size_t i = 0; i < tracer->n_entries; i++)
        lifecycle_event_free(tracer->entries[i].event);
    free(tracer->entries);
}

static int tracer_subscribe(Tracer *tracer, AmLooper *looper, AmDeathLink **ret, AmError *error) {
    static const IEventListenerOps event_ops = {.on_event = on_event};
    static const ITraceListenerOps trace_ops = {.on_process = on_process};
    AM_AUTO(AmBinder) event_listener = ievent_listener_new(&event_ops, tracer);
    AM_AUTO(AmBinder) trace_listener = itrace_listener_new(&trace_ops, tracer);
    AM_AUTO_CLEAR(LifecycleEventArray) recent = {0};
    AM_AUTO(AmBinder) control = NULL;

    if (!event_listener || !trace_listener || am_binder_serve_on(event_listener, looper) < 0 ||
        am_binder_serve_on(trace_listener, looper) < 0)
        return -ENOMEM;

    am_binder_set_deadline(am_after(DAEMON_PATIENCE));
    int r = daemon_link_get(SLOT_PROCESS_CONTROL, &control, error);
    if (r >= 0)
        r = DAEMON_CALL(SLOT_EVENT_SOURCE, error, ievent_source_watch_events, event_listener, &recent);
    if (r >= 0)
        r = daemon_link_explain(iprocess_control_trace(control, trace_listener, tracer->package, error), error);
    if (r >= 0)
        r = daemon_link_explain(am_binder_link_to_death(control, looper, on_daemon_death, tracer, NULL, ret), error);
    return r;
}

static int tracer_follow(Tracer *tracer, AmLooper *looper, int interrupt, uint64_t duration, AmError *error) {
    const uint64_t end = am_after(duration);
    int r = 0;

    for (bool last = false; !last && r >= 0;) {
        last = interrupt_wait(interrupt, NULL, ROUND) || am_now() >= end;
        r = am_looper_run_once(looper, 0);
        if (r >= 0)
            r = tracer_print_round(tracer, error);
        last |= am_error_is_set(error);
    }
    trace_print_end(&tracer->printer);
    return r < 0 ? r : am_error_is_set(error) ? error->result : output_flush(error);
}

static bool path_is_standard_output(const char *path) {
    struct stat file, output;

    return text_equal(path, "-") || (stat(path, &file) >= 0 && fstat(STDOUT_FILENO, &output) >= 0 &&
                                     file.st_dev == output.st_dev && file.st_ino == output.st_ino);
}

static int tracer_save(Tracer *tracer, AmLooper *looper, int interrupt, uint64_t duration, const Command *command) {
    const char *path = command_value(command, "--output");
    AmError *error = tracer->error;

    tracer->printer.format = TRACE_FORMAT_CHROME;
    /* There, a summary would spoil the trace. */
    if (path_is_standard_output(path))
        return tracer_follow(tracer, looper, interrupt, duration, error);

    AUTO_FD saved = output_divert(path, error);
    if (saved < 0)
        return saved;
    if (duration == AM_FOREVER && isatty(STDERR_FILENO))
        output_diagnostic("Tracing to %s; Ctrl-C ends it", path);
    int r = tracer_follow(tracer, looper, interrupt, duration, error);
    if (r >= 0)
        r = output_restore(saved, error);
    if (r < 0)
        return r;

    if (command->json)
        return fields_print(FIELDS(FIELD_TEXT("path", path), FIELD_INTEGER("events", tracer->n_printed),
                                   FIELD_INTEGER("missed", tracer->n_missed)),
                            error);
    output_line("Wrote %" PRId64 " event%s to %s, and missed %" PRId64, tracer->n_printed,
                text_plural(tracer->n_printed), path, tracer->n_missed);
    return 0;
}

static int run_trace(Command *command, AmError *error) {
    __attribute__((cleanup(tracer_deinit))) Tracer tracer = {.package = command->operands[0], .error = error};
    AM_AUTO(AmLooper) looper = NULL;
    AM_AUTO(AmDeathLink) death = NULL;
    uint64_t duration = AM_FOREVER;
    struct timespec now;

    int r = command_get_seconds(command, "--duration", &duration, error);
    if (r < 0)
        return r;

    clock_gettime(CLOCK_REALTIME, &now);
    tracer.printer.origin = (int64_t)now.tv_sec * 1000000000 + now.tv_nsec;
    tracer.printer.format = command->json ? TRACE_FORMAT_JSON : TRACE_FORMAT_TEXT;
    tracer.clock_offset = tracer.printer.origin - (int64_t)trace_now();

    AUTO_FD interrupt = interrupt_open(error);
    r = interrupt < 0 ? interrupt : am_looper_prepare(&looper, error);
    if (r >= 0)
        r = tracer_subscribe(&tracer, looper, &death, error);
    if (r < 0)
        return r;
    return command_has(command, "--output") ? tracer_save(&tracer, looper, interrupt, duration, command)
                                            : tracer_follow(&tracer, looper, interrupt, duration, error);
}

const Verb verb_trace = {
    .name = "trace",
    .synopsis = "[PACKAGE] [-o FILE] [--duration SECONDS]",
    .summary = "Follow binder calls and lifecycle, or save them for Perfetto",
    .details =
        "A call shows as `call` where an app waits for it, as `send` where it does not wait, and as `serve` where "
        "an app runs the method. With --json, each line is an object.",
    .examples = "trace org.example.echo\n"
                "trace -o trace.json --duration 5",
    .options =
        (const Option[]){
            {"--output",
             {"FILE"},
             .help = "save it in Chrome's JSON trace format; - is standard output",
             .short_name = "-o"},
            {"--duration", {"SECONDS"}, .help = "stop after this long, and not only at Ctrl-C"},
            {0},
        },
    .max_operands = 1,
    .run = run_trace,
};
