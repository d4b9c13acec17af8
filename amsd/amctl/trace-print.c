#include "amsd/amctl/trace-print.h"

#include <inttypes.h>

#include "amsd/amctl/event-print.h"
#include "amsd/amctl/fields.h"
#include "base/text.h"

static const char *const kind_names[] = {[TRACE_CALL] = "call", [TRACE_SEND] = "send", [TRACE_SERVE] = "serve"};

/* Microseconds since the trace began: a viewer reads them into a double, which has no room for both today's date and
 * nanoseconds. */
static json_object *chrome_time(const TracePrinter *printer, int64_t time) {
    return json_new_figure(time > printer->origin ? (double)(time - printer->origin) / 1000 : 0, 3);
}

int trace_print_process(TracePrinter *printer, pid_t pid, const char *name, AmError *error) {
    if (printer->format != TRACE_FORMAT_CHROME)
        return 0;

    AM_AUTO(json_object) args = fields_to_json(FIELDS(FIELD_TEXT("name", name)));
    if (!args)
        return -ENOMEM;
    return fields_add_to(&printer->list,
                         FIELDS(FIELD_TEXT("ph", "M"), FIELD_TEXT("name", "process_name"), FIELD_INTEGER("pid", pid),
                                FIELD_INTEGER("tid", pid), FIELD_JSON("args", args)),
                         error);
}

int trace_print_event(TracePrinter *printer, const LifecycleEvent *event, AmError *error) {
    if (printer->format != TRACE_FORMAT_CHROME)
        return event_print(event, printer->format == TRACE_FORMAT_JSON, error);

    AM_AUTO(char) name = text_format("%s %s", event->name, event->state);
    AM_AUTO(json_object) time = chrome_time(printer, event->time * 1000);
    AM_AUTO(json_object) args = fields_to_json(FIELDS(FIELD_TEXT("detail", event->detail)));
    if (!name || !time || !args)
        return -ENOMEM;
    return fields_add_to(&printer->list,
                         FIELDS(FIELD_TEXT("ph", "i"), FIELD_TEXT("s", event->pid > 0 ? "p" : "g"),
                                FIELD_TEXT("cat", event->kind), FIELD_TEXT("name", name), FIELD_JSON("ts", time),
                                FIELD_INTEGER("pid", event->pid), FIELD_INTEGER("tid", event->pid),
                                FIELD_JSON("args", args)),
                         error);
}

static const char *record_failure(const TraceRecord *record) {
    return record->result < 0 && record->result > INT32_MIN ? strerrorname_np(-record->result) ?: "unknown" : NULL;
}

/* Both ends of a call have the same bind_id, between which a viewer draws an arrow. */
static int chrome_print_call(TracePrinter *printer, pid_t pid, int64_t begin, const TraceRecord *record,
                             AmError *error) {
    const bool served = record->kind == TRACE_SERVE;
    const uint32_t caller = (uint32_t)(served && record->peer ? record->peer : pid);
    AM_AUTO(char) flow = text_format("0x%" PRIx32 "%08" PRIx32, caller, (uint32_t)record->call_id);
    AM_AUTO(json_object) time = chrome_time(printer, begin);
    AM_AUTO(json_object) duration = json_new_figure((double)(record->end - record->begin) / 1000, 3);
    AM_AUTO(json_object) args = fields_to_json(
        FIELDS(FIELD_INTEGER("peer_pid", record->peer ?: pid), FIELD_TEXT("error", record_failure(record))));

    if (!flow || !time || !duration || !args)
        return -ENOMEM;
    /* A NULL key ends the fields. */
    return fields_add_to(&printer->list,
                         FIELDS(FIELD_TEXT("ph", "X"), FIELD_TEXT("cat", kind_names[record->kind]),
                                FIELD_TEXT("name", record->name), FIELD_JSON("ts", time), FIELD_JSON("dur", duration),
                                FIELD_INTEGER("pid", pid), FIELD_INTEGER("tid", record->tid), FIELD_JSON("args", args),
                                FIELD_TEXT(record->call_id != 0 ? "bind_id" : NULL, flow),
                                FIELD_BOOL(served ? "flow_in" : "flow_out", true)),
                         error);
}

int trace_print_call(TracePrinter *printer, pid_t pid, int64_t time, const TraceRecord *record, AmError *error) {
    const double duration = (double)(record->end - record->begin) / 1000;
    const char *failure = record_failure(record);
    const pid_t peer = record->peer ?: pid;

    if (printer->format == TRACE_FORMAT_CHROME)
        return chrome_print_call(printer, pid, time, record, error);
    if (printer->format == TRACE_FORMAT_JSON) {
        AM_AUTO(json_object) figure = json_new_figure(duration, 3);

        if (!figure)
            return -ENOMEM;
        return fields_print(FIELDS(FIELD_INTEGER("time_us", time / 1000), FIELD_TEXT("kind", kind_names[record->kind]),
                                   FIELD_TEXT("name", record->name), FIELD_INTEGER("pid", pid),
                                   FIELD_INTEGER("tid", record->tid), FIELD_INTEGER("peer_pid", peer),
                                   FIELD_JSON("duration_us", figure), FIELD_TEXT("error", failure)),
                            error);
    }

    event_print_lead(time / 1000, pid, kind_names[record->kind]);
    output_line("%s %s pid %d, %.1f us%s%s", record->name, record->kind == TRACE_SERVE ? "from" : "to", peer, duration,
                failure ? ": " : "", failure ?: "");
    return 0;
}

void trace_print_end(TracePrinter *printer) {
    if (printer->format == TRACE_FORMAT_CHROME)
        output_list_end(&printer->list);
}
