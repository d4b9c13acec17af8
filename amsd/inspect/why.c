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
    bool down;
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

/* Returns whether any of them keeps it alive. */
static bool say_clients(Speaker *speaker) {
    const bool service = speaker->component->kind == COMPONENT_SERVICE;
    const char *effect = speaker->down ? ", and waits for it" : ", which keeps it alive";
    bool kept = false;

    for (size_t i = 0; i < speaker->status->clients.count; i++) {
        const ClientInfo *client = speaker->status->clients.items[i];

        say(speaker, "%s%s (pid %d) %s%s.", client->process_name ? "The process " : "A program that is no app",
            client->process_name ?: "", client->pid, service ? "is bound to it" : "holds it",
            client->keeps_alive ? effect : " without auto-create, which does not keep it alive");
        kept |= client->keeps_alive;
    }
    return kept;
}

/* The status is that of the instance nearest the front. */
static void say_place(Speaker *speaker) {
    const char *state = speaker->status->state;

    if (text_equal(speaker->component->name, speaker->inspector->processes->context->config.home))
        say(speaker, "It is the home activity, and is started whenever the back stack is empty.");
    if (speaker->down)
        return;
    if (text_equal(state, "waiting") || text_skip_prefix(state, "resum"))
        say(speaker, "It is in front.");
    else if (!text_equal(state, "stopped"))
        say(speaker, "It is leaving the front, or the back stack.");
    else if (speaker->status->pid > 0)
        say(speaker, "It is in the back stack, and has saved its state, so its process may be ended.");
    else
        say(speaker, "It is in the back stack with no process, and is created again when it comes to the front.");
}

static void say_demand(Speaker *speaker) {
    static const char *const owed[COMPONENT_KIND_COUNT] = {[COMPONENT_SERVICE] = "start",
                                                           [COMPONENT_RECEIVER] = "broadcast",
                                                           [COMPONENT_PROVIDER] = "request",
                                                           [COMPONENT_ACTIVITY] = "callback"};
    const ComponentStatus *status = speaker->status;
    const ComponentKind kind = speaker->component->kind;

    if (kind == COMPONENT_ACTIVITY)
        say_place(speaker);
    if (status->started)
        say(speaker, "It has been started, and is kept up until it stops itself or is stopped.");
    if (status->foreground)
        say(speaker, "It is a foreground service.");

    const bool unclaimed = !say_clients(speaker) && !status->started && !speaker->down;
    if (unclaimed && kind == COMPONENT_SERVICE)
        say(speaker, "amsd has just been restarted, and keeps it briefly for clients that have yet to bind again.");
    if (unclaimed && kind == COMPONENT_PROVIDER)
        say(speaker, "Nobody holds it; it lasts as long as its process.");
    if (status->pending > 0)
        say(speaker, "It has %d %s%s to finish.", status->pending, owed[kind], text_plural(status->pending));
}

static void say_process(Speaker *speaker, const Process *process) {
    static const char *const passing[] = {
        [PROCESS_STARTING] = "has yet to load its library and attach",
        [PROCESS_DETACHED] = "has outlived an earlier amsd, and has yet to attach to this one",
        [PROCESS_EXITING] = "has been asked to exit",
        [PROCESS_DYING] = "is dying",
        [PROCESS_DEAD] = "is dead",
    };
    AM_AUTO(char) running = work_describe_running(process);

    if (process->pid == 0)
        say(speaker, "Its process %s has yet to be forked.", process->name);
    else if (process->state != PROCESS_RUNNING)
        say(speaker, "Its process %s (pid %d) %s.", process->name, process->pid, passing[process->state]);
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

static void say_past(Speaker *speaker, const Process *process) {
    const Component *component = speaker->component;

    if (speaker->status->last_failure)
        say(speaker, "It %swent down because %s.", speaker->down ? "" : "last ", speaker->status->last_failure);
    else if (!process)
        (void)process_table_list_exits(speaker->inspector->processes->context->store, component->package->name,
                                       component->process, 1, say_exit, speaker, NULL);
}

/* What will bring it up. */
static void say_prospect(Speaker *speaker) {
    static const char *const triggers[COMPONENT_KIND_COUNT] = {
        [COMPONENT_SERVICE] = "It stays down until it is started, or bound with auto-create.",
        [COMPONENT_RECEIVER] = "A receiver runs only while it handles a broadcast; the next that matches runs it.",
        [COMPONENT_PROVIDER] = "It stays down until it is asked for, or its process starts.",
        [COMPONENT_ACTIVITY] = "It stays down until it is started.",
    };
    const Component *component = speaker->component;
    const int64_t resident_retry = residents_retry_in(speaker->inspector->residents, component->package->name);

    if (!component->enabled)
        say(speaker, "Nothing can bring it up, since it is %s.", component_describe_disabled(component));
    else if (speaker->status->retry_in >= 0)
        say(speaker, "It is tried again in %s, or at once when it is started%s.", about(speaker->status->retry_in).text,
            component->kind == COMPONENT_SERVICE ? ", or bound with auto-create" : "");
    else if (component->package->stopped)
        say(speaker, "Its package has been force-stopped. It comes up only for a request that names it.");
    else
        say(speaker, "%s", triggers[component->kind]);

    if (resident_retry >= 0 && text_equal(component->process, component->package->process))
        say(speaker, "Its package is persistent, and its process is started again in %s.", about(resident_retry).text);
}

int inspector_explain(const Inspector *inspector, const Component *component, Explanation *explanation) {
    const ComponentStatus *status = explanation->status;
    const Process *process = process_manager_find(inspector->processes, component->process);
    Speaker speaker = {
        .inspector = inspector,
        .component = component,
        .status = status,
        .down = text_equal(status->state, "down") || text_equal(status->state, "restarting"),
        .sentences = &explanation->reasons,
    };
    AM_AUTO_ERROR(mark);

    say_demand(&speaker);
    if (speaker.down && status->retry_in < 0 && component->enabled &&
        health_check(inspector->processes, component->process, &mark) < 0) {
        say(&speaker, "It is not tried again: %s.", am_error_message(&mark));
        return speaker.result;
    }

    say_past(&speaker, process);
    if (speaker.down)
        say_prospect(&speaker);
    if (process)
        say_process(&speaker, process);
    return speaker.result;
}
