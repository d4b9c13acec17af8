#include <unistd.h>

#include "amsd/IDaemon.h"
#include "amsd/IEventListener.h"
#include "amsd/IEventSource.h"
#include "amsd/amctl/command.h"
#include "amsd/amctl/event-print.h"
#include "amsd/amctl/record.h"
#include "app/daemon-link.h"
#include "base/util.h"

#define WAIT_RETRY (10 * AM_MSEC)
/* Even the last attempt, or the only one, gives a daemon that is there the time to answer. */
#define WAIT_SHORTEST_ATTEMPT (250 * AM_MSEC)

static int ping_daemon(uint64_t deadline, AmError *error) {
    AM_AUTO(AmBinder) manager = NULL;

    am_binder_set_deadline(MAX(deadline, am_after(WAIT_SHORTEST_ATTEMPT)));
    const int r = daemon_link_get(SLOT_PROCESS_CONTROL, &manager, error);
    return r < 0 ? r : am_binder_ping(manager, 0, error);
}

static int run_wait(Command *command, AmError *error) {
    const char *timeout = command_value(command, "--timeout") ?: "10";
    uint64_t patience = 10 * AM_SEC;

    int r = command_get_seconds(command, "--timeout", &patience, error);
    if (r < 0)
        return r;

    const uint64_t deadline = am_after(patience);
    while ((r = ping_daemon(deadline, error)) == -ENOTCONN || r == -EPIPE || r == -ETIMEDOUT) {
        if (am_now() >= deadline)
            return am_error_prefix(error, r, "no answer within %s s", timeout);
        am_error_clear(error);
        usleep(WAIT_RETRY);
    }
    return r >= 0 && command->json ? record_print(RECORD(FIELD_BOOL("ready", true)), error) : r;
}

const Verb verb_wait = {
    .name = "wait",
    .synopsis = "[--timeout SECONDS]",
    .summary = "Wait until amsd answers",
    .example = "wait --timeout 2.5",
    .options = (const Option[]){{"--timeout", {"SECONDS"}, "fail after this long; 10 by default"}, {0}},
    .run = run_wait,
};

static int run_daemon_reexec(Command *command, AmError *error) {
    AM_AUTO(char) version = NULL;

    const int r = DAEMON_CALL_ONCE(SLOT_DAEMON, error, idaemon_reexec, &version);
    if (r < 0)
        return r;

    if (command->json)
        return record_print(RECORD(FIELD_TEXT("version", version)), error);
    output_line("amsd %s has taken over", version);
    return 0;
}

const Verb verb_daemon_reexec = {
    .name = "daemon-reexec",
    .synopsis = "",
    .summary = "Have amsd execute its program anew, as after an upgrade",
    .details = "Apps keep running, and requests wait. If the new program finds that it could not start,\n"
               "the old one carries on.",
    .example = "daemon-reexec",
    .run = run_daemon_reexec,
};

/* Following ends only with an error. */
typedef struct Follower {
    bool json;
    AmError *error;
} Follower;

static int on_event(void *self, const LifecycleEvent *event, UNUSED AmError *error) {
    const Follower *follower = self;

    if (event_print(event, follower->json, follower->error) >= 0)
        output_flush(follower->error);
    return 0;
}

static void on_daemon_death(void *userdata, UNUSED AmBinder *binder) {
    const Follower *follower = userdata;

    am_error_set_errno(follower->error, EPIPE, "amsd has gone away; `amctl wait` waits for the next one");
}

/* `listener` may be NULL. */
static int watch(AmBinder *source, AmBinder *listener, bool print_recent, bool json, AmError *error) {
    AM_AUTO_CLEAR(LifecycleEventArray) recent = {0};

    int r = daemon_link_explain(ievent_source_watch_events(source, listener, &recent, error), error);
    for (size_t i = 0; print_recent && i < recent.count && r >= 0; i++)
        r = event_print(recent.items[i], json, error);
    return r < 0 ? r : output_flush(error);
}

/* The listener is served on a looper that runs only once the recent events are printed, which keeps the order. */
static int follow(AmBinder *source, const Command *command, AmError *error) {
    static const IEventListenerOps ops = {.on_event = on_event};
    Follower follower = {.json = command->json, .error = error};
    AM_AUTO(AmLooper) looper = NULL;
    AM_AUTO(AmBinder) listener = ievent_listener_new(&ops, &follower);
    AM_AUTO(AmDeathLink) death = NULL;

    int r = listener ? am_looper_prepare(&looper, error) : -ENOMEM;
    if (r >= 0)
        r = am_binder_serve_on(listener, looper);
    if (r >= 0)
        r = daemon_link_explain(am_binder_link_to_death(source, looper, on_daemon_death, &follower, NULL, &death),
                                error);
    if (r >= 0)
        r = watch(source, listener, command_has(command, "--recent"), command->json, error);

    while (r >= 0 && !am_error_is_set(error))
        r = am_looper_run_once(looper, AM_FOREVER);
    return r < 0 ? r : error->result;
}

static int run_events(Command *command, AmError *error) {
    AM_AUTO(AmBinder) source = NULL;

    const int r = daemon_link_get(SLOT_EVENT_SOURCE, &source, error);
    if (r < 0)
        return r;
    if (command_has(command, "--no-follow"))
        return watch(source, NULL, true, command->json, error);
    return follow(source, command, error);
}

const Verb verb_events = {
    .name = "events",
    .synopsis = "[--recent] [--no-follow]",
    .summary = "Follow the lifecycle of processes and components",
    .details = "A line has the time, the pid, the kind of record, its name and its new state.\n"
               "With --json, each line is an object.",
    .example = "events --recent",
    .options =
        (const Option[]){
            {"--recent", {0}, "first print the events that amsd remembers"},
            {"--no-follow", {0}, "print only those, and exit"},
            {0},
        },
    .run = run_events,
};
