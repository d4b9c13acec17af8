#include "amsd/IEventListener.h"
#include "amsd/IEventSource.h"
#include "amsd/amctl/command.h"
#include "amsd/amctl/event-print.h"
#include "amsd/amctl/output.h"
#include "app/daemon-link.h"
#include "base/util.h"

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
    .details = "A line has the time, the pid, the kind of record, its name and its new state. "
               "With --json, each line is an object.",
    .examples = "events --recent",
    .options =
        (const Option[]){
            {"--recent", {0}, .help = "first print the events that amsd remembers"},
            {"--no-follow", {0}, .help = "print only those, and exit"},
            {0},
        },
    .run = run_events,
};
