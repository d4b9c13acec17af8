/* The words of `amctl why`. */

#include <stdio.h>

#include "amsd/inspect/inspector.h"
#include "amsd/process/health.h"
#include "amsd/process/idle.h"
#include "amsd/process/work.h"
#include "amsd/store/process-table.h"
#include "base/text.h"
#include "base/util.h"

typedef struct Speaker {
    const Inspector *inspector;
    const Component *component;
    const ComponentStatus *status;
    AmStringArray *sentences;
    int result;
} Speaker;

AM_PRINTF(2, 3) static void say(Speaker *speaker, const char *format, ...) {
    va_list arguments;
    char *sentence;

    va_start(arguments, format);
    if (vasprintf(&sentence, format, arguments) < 0 || am_string_array_append(speaker->sentences, sentence) < 0)
        speaker->result = -ENOMEM;
    va_end(arguments);
}

/* Rounded up to a unit that suits it. */
static DurationText about(int64_t duration) {
    const uint64_t time = (uint64_t)MAX(duration, 1);
    const uint64_t unit = time > 7200 * AM_SEC  ? 3600 * AM_SEC
                          : time > 120 * AM_SEC ? 60 * AM_SEC
                          : time > AM_SEC       ? AM_SEC
                                                : AM_MSEC;

    return duration_text((time + unit - 1) / unit * unit);
}

static const char *plural(int32_t count) {
    return count == 1 ? "" : "s";
}

static void say_clients(Speaker *speaker) {
    const bool service = speaker->component->kind == COMPONENT_SERVICE;

    for (size_t i = 0; i < speaker->status->clients.count; i++) {
        const ClientInfo *client = speaker->status->clients.items[i];

        say(speaker, "%s (pid %d) %s%s.", client->process_name ?: "A program that is no app", client->pid,
            service ? "is bound to it" : "holds it",
            client->keeps_alive ? ", which keeps it alive" : " without auto-create, which does not keep it alive");
    }
}

static void say_demand(Speaker *speaker) {
    static const char *const owed[COMPONENT_KIND_COUNT] = {
        [COMPONENT_SERVICE] = "start", [COMPONENT_RECEIVER] = "broadcast", [COMPONENT_PROVIDER] = "request"};
    const ComponentStatus *status = speaker->status;

    if (status->started)
        say(speaker, "It has been started%s, and stays until it stops itself or is stopped.",
            status->foreground ? " and is a foreground service" : "");
    say_clients(speaker);
    if (status->pending > 0)
        say(speaker, "It has %d %s%s to finish.", status->pending, owed[speaker->component->kind],
            plural(status->pending));
}

static void say_process(Speaker *speaker, const Process *process) {
    AM_AUTO(char) running = work_describe_running(process);

    if (process->state != PROCESS_RUNNING)
        say(speaker, "Its process %s (pid %d) is %s.", process->name, process->pid, process_state_name(process->state));
    else if (running)
        say(speaker, "Its process %s (pid %d) is busy in %s.", process->name, process->pid, running);
    else if (process->priority.adj == ADJ_PERSISTENT && process->package->persistent)
        say(speaker, "Its process %s (pid %d) is persistent, and always runs.", process->name, process->pid);
    else if (process->idle && idle_remaining(process) >= 0)
        say(speaker, "Its process %s (pid %d) is idle, and is ended in %s unless something needs it.", process->name,
            process->pid, about(idle_remaining(process)).text);
    else
        say(speaker, "Its process %s (pid %d) runs with the priority \"%s\" (adj %d).", process->name, process->pid,
            priority_state_name(process), process->priority.adj);
}

static int say_exit(void *userdata, const ExitRow *row) {
    say(userdata, "About %s ago, %s.", about(clock_wall_time() - row->time).text, row->description);
    return 0;
}

/* Why it is down, and what will bring it up. */
static void say_prospect(Speaker *speaker) {
    static const char *const triggers[COMPONENT_KIND_COUNT] = {
        [COMPONENT_SERVICE] = "Nothing has started it or bound it with auto-create; the next such request creates it.",
        [COMPONENT_RECEIVER] = "A receiver runs only while it handles a broadcast; the next that matches runs it.",
        [COMPONENT_PROVIDER] = "Nothing has asked for it; the next request creates it.",
        [COMPONENT_ACTIVITY] = "Nothing has started it.",
    };
    const Component *component = speaker->component;
    const int64_t resident_retry = residents_retry_in(speaker->inspector->residents, component->package->name);
    AM_AUTO_ERROR(mark);

    if (!component->enabled)
        say(speaker, "It is disabled, so nothing can bring it up.");
    else if (health_check(speaker->inspector->processes, component->process, &mark) < 0)
        say(speaker, "It is not tried again: %s.", am_error_message(&mark));
    else if (speaker->status->retry_in >= 0)
        say(speaker, "It is tried again in %s, or at once when it is started or bound.",
            about(speaker->status->retry_in).text);
    else if (component->package->stopped)
        say(speaker, "Its package has been force-stopped. It comes up only for a request that names it.");
    else
        say(speaker, "%s", triggers[component->kind]);

    if (resident_retry >= 0)
        say(speaker, "Its package is persistent, and its process is started again in %s.", about(resident_retry).text);
}

int inspector_explain(const Inspector *inspector, const Component *component, Explanation *explanation) {
    const ComponentStatus *status = explanation->status;
    const Process *process = process_manager_find(inspector->processes, component->process);
    const bool down = text_equal(status->state, "down") || text_equal(status->state, "restarting");
    Speaker speaker = {
        .inspector = inspector, .component = component, .status = status, .sentences = &explanation->reasons};

    say_demand(&speaker);
    if (!down && component->kind == COMPONENT_PROVIDER && status->clients.count == 0)
        say(&speaker, "Nobody holds it; it lasts as long as its process.");
    if (down && status->last_failure)
        say(&speaker, "It went down because %s.", status->last_failure);
    else if (!process)
        (void)process_table_list_exits(inspector->processes->context->store, component->package->name,
                                       component->process, 1, say_exit, &speaker, NULL);
    if (down)
        say_prospect(&speaker);
    if (process)
        say_process(&speaker, process);
    return speaker.result;
}
