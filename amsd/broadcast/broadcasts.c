/* The manager's own life. */

#include <malloc.h>

#include "amsd/broadcast/broadcast.h"
#include "amsd/process/status.h"
#include "base/text.h"
#include "base/util.h"

int broadcasts_list(const Broadcasts *broadcasts, ComponentStatusArray *statuses) {
    int r = manifest_queues_list(broadcasts, statuses);

    if (r >= 0)
        r = registrations_list(broadcasts, statuses);
    for (const Sticky *sticky = NULL; r >= 0 && (sticky = stickies_next(broadcasts, sticky));) {
        AM_AUTO(char) intent = am_intent_describe(sticky_message(sticky)->intent);
        /* An intent can be long enough to keep the whole list from being sent. */
        AM_AUTO(char) name = intent ? text_format("%.1000s", intent) : NULL;

        r = name && status_append(statuses, "sticky", name, "kept", 0) ? 0 : -ENOMEM;
    }
    return r;
}

static void broadcasts_on_stopping(ProcessListener *listener, const char *package, const AmError *cause) {
    Broadcasts *broadcasts = CONTAINER_OF(listener, Broadcasts, listener);

    broadcasts->stopping |= !package;
    manifest_queues_doom(broadcasts, package, cause);
    queues_run(broadcasts);
}

static void broadcasts_on_run_timer(Timer *timer) {
    queues_run(CONTAINER_OF(timer, Broadcasts, run_timer));
}

static void broadcasts_on_recent_timer(Timer *timer) {
    recent_forget(CONTAINER_OF(timer, Broadcasts, recent_timer));
    /* They lie between records that stay, so free() alone gives no memory back. */
    malloc_trim(0);
}

int broadcasts_new(Context *context, ProcessManager *processes, Broadcasts **ret, AmError *error) {
    AM_AUTO(Broadcasts) broadcasts = malloc(sizeof(*broadcasts));

    if (!broadcasts)
        return am_error_set_errno(error, ENOMEM, "%m");
    *broadcasts = (Broadcasts){
        .context = context,
        .processes = processes,
        .listener = {.stopping = broadcasts_on_stopping},
        /* No amsd gives out more than one a microsecond, so no ticket of an earlier one is valid here. */
        .last_ticket = (int64_t)clock_now(context->clock),
    };
    timer_init(&broadcasts->run_timer, context->clock, broadcasts_on_run_timer);
    timer_init(&broadcasts->recent_timer, context->clock, broadcasts_on_recent_timer);
    process_manager_add_listener(processes, &broadcasts->listener);

    int r = system_init(broadcasts, error);
    if (r > 0)
        timer_start(&broadcasts->recent_timer, context->config.restate_timeout);
    if (r >= 0)
        r = stickies_restore(broadcasts, error);
    if (r >= 0)
        r = broadcasts_restore(broadcasts, error);
    if (r < 0)
        return r;

    if (broadcasts->awake)
        timer_start(&broadcasts->run_timer, 0);
    *ret = AM_TAKE(broadcasts);
    return 0;
}

void broadcasts_free(Broadcasts *broadcasts) {
    AM_AUTO_ERROR(cause);

    if (!broadcasts)
        return;

    broadcasts->stopping = true;
    broadcasts->after_shutdown = NULL;
    am_error_set_errno(&cause, ESHUTDOWN, "amsd is stopping");
    manifest_queues_doom(broadcasts, NULL, &cause);
    registrations_close(broadcasts, &cause);
    while (broadcasts->timed)
        delivery_fail(broadcasts->timed->timed, &cause);
    queues_run(broadcasts);
    assert(!broadcasts->inboxes);

    stickies_forget(broadcasts, NULL);
    recent_forget(broadcasts);
    timer_stop(&broadcasts->run_timer);
    timer_stop(&broadcasts->shutdown_timer);
    process_manager_remove_listener(broadcasts->processes, &broadcasts->listener);
    free(broadcasts);
}
