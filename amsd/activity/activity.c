/* One activity: its state, its instance, and what becomes of it when its process dies. */

#include "amsd/activity/activity.h"

#include <inttypes.h>
#include <libapp/log.h>
#include <stdio.h>

#include "base/text.h"
#include "base/util.h"

static const Config *activity_config(const Activity *activity) {
    return &activity->activities->context->config;
}

const char *activity_package(const Activity *activity) {
    return am_component_name_get_package(activity->component_name);
}

bool activity_is_current(const Activity *activity) {
    const Component *component = activity->component;

    return component && component->enabled && component_target(component)->enabled &&
           component->package ==
               registry_find_package(activity->activities->context->registry, component->package->name);
}

bool activity_has_instance(const Activity *activity) {
    return activity->token.binder;
}

const char *activity_state_name(ActivityState state) {
    static const char *const names[] = {
        [ACTIVITY_NEW] = "new",
        [ACTIVITY_WAITING] = "waiting",
        [ACTIVITY_RESUMING] = "resuming",
        [ACTIVITY_RESUMED] = "resumed",
        [ACTIVITY_PAUSING] = "pausing",
        [ACTIVITY_PAUSED] = "paused",
        [ACTIVITY_STOPPING] = "stopping",
        [ACTIVITY_STOPPED] = "stopped",
        [ACTIVITY_DESTROYING] = "destroying",
        [ACTIVITY_DESTROYED] = "destroyed",
    };

    return names[state];
}

void activity_set_state(Activity *activity, ActivityState state, const char *detail) {
    const bool paused = state == ACTIVITY_PAUSING || state == ACTIVITY_PAUSED;

    if (state == activity->state && !detail)
        return;

    if (state != ACTIVITY_PAUSING)
        timer_stop(&activity->pause_timer);
    else
        timer_start(&activity->pause_timer, activity_config(activity)->pause_timeout);
    if (!paused)
        timer_stop(&activity->stop_timer);
    else if (activity->state != ACTIVITY_PAUSING)
        timer_start(&activity->stop_timer, activity_config(activity)->cover_timeout);
    activity->pause_overdue = activity->idle = false;
    activity->stop_overdue &= paused;

    /* On its way to the front, or from it, it is as visible as it was. */
    if (!paused && state != ACTIVITY_RESUMING)
        activity->token.visible = state == ACTIVITY_RESUMED;
    if (state != ACTIVITY_RESUMING)
        activity->token.focused = state == ACTIVITY_RESUMED;

    activity->state = state;
    event_log_emit(activity->activities->context->events, "activity", activity->name, activity_state_name(state),
                   process_use_pid(&activity->use), detail);
}

static void activity_on_pause_timer(Timer *timer) {
    Activity *activity = CONTAINER_OF(timer, Activity, pause_timer);

    am_log(AM_LOG_WARNING, "%s has not paused within %s; going on without it", activity->name,
           duration_text(activity_config(activity)->pause_timeout).text);
    activity->pause_overdue = true;
    activities_settle(activity->activities);
}

static void activity_on_stop_timer(Timer *timer) {
    Activity *activity = CONTAINER_OF(timer, Activity, stop_timer);

    activity->stop_overdue = true;
    activities_settle(activity->activities);
}

static size_t package_saved_size(const Activities *activities, const char *package) {
    size_t size = 0;

    FOREACH_ACTIVITY(activities, activity)
        if (text_equal(activity_package(activity), package))
            size += activity->saved_size;
    return size;
}

void activity_keep_state(Activity *activity, const AmBundle *state) {
    const uint32_t max_kib = activity_config(activity)->max_saved_state_kib;
    AM_AUTO(AmBundle) kept = NULL;
    size_t size = 0;

    am_bundle_free(AM_TAKE(activity->saved_state));
    activity->saved_size = 0;
    activity->dirty = true;

    const int r = state ? activity_table_sift_state(state, &kept, &size) : 0;
    if (r < 0) {
        am_log(AM_LOG_WARNING, "the saved state of %s is dropped: %s", activity->name, strerror(-r));
    } else if (kept &&
               package_saved_size(activity->activities, activity_package(activity)) + size > (uint64_t)max_kib * 1024) {
        am_log(AM_LOG_WARNING,
               "the saved state of %s, of %zu bytes, is dropped: its package is at its limit of %u KiB ([limits] "
               "saved_state_kib in amsd.conf)",
               activity->name, size, max_kib);
    } else {
        activity->saved_state = AM_TAKE(kept);
        activity->saved_size = size;
    }
}

void activity_spoil(Activity *activity) {
    activity->dirty |= activity->restorable;
    activity->restorable = false;
    activity->attempts = 0;
}

static void activity_let_go(Activity *activity) {
    activity_disown_calls(activity);
    token_withdraw(&activity->token);
    process_use_end(&activity->use);
    activity->restored = false;
    for (PendingDelivery *delivery = activity->deliveries; delivery; delivery = delivery->next)
        delivery->sent = false;
}

void activity_detach(Activity *activity, const char *detail) {
    activity_let_go(activity);
    activity->dirty |= !activity->restorable && !activity->finishing;
    activity->restorable = true;
    activity_set_state(activity, activity->finishing ? ACTIVITY_DESTROYED : ACTIVITY_STOPPED, detail);
}

void activity_fail(Activity *activity, const AmError *cause) {
    Activities *activities = activity->activities;

    if (activity_is_home(activity))
        (void)text_replace(&activities->home.last_failure, am_error_message(cause));
    stack_finish(activity, NULL);
    activity_detach(activity, am_error_message(cause));
    waiters_fail(activities, activity->id, cause);
}

static void activity_on_attach(ProcessUse *use) {
    Activity *activity = CONTAINER_OF(use, Activity, use);

    /* The process did not restate it, so it has no instance there. */
    if (activity->restored)
        activity_detach(activity, NULL);
    activities_settle(activity->activities);
}

/* One that had nothing to do with the death gets another process, unless that would fare no better. */
static bool activity_survives(Activity *activity, const Process *process) {
    const bool awaited = activity->state == ACTIVITY_WAITING || activity->state == ACTIVITY_RESUMING;

    if (activity->activities->stopping)
        return true;
    if (!awaited || !process_exit_is_failure(process))
        return activity->restorable;
    return activity->restorable && !process_failed_to_start(process) &&
           ++activity->attempts < activity_config(activity)->max_start_attempts;
}

static void activity_on_death(ProcessUse *use, const Process *process) {
    Activity *activity = CONTAINER_OF(use, Activity, use);

    if (activity_survives(activity, process))
        activity_detach(activity, am_error_message(&process->exit.cause));
    else
        activity_fail(activity, &process->exit.cause);

    /* At once, or a successor that something else starts could attach first, and serve that ahead of the activity. */
    if (!activity->activities->stopping && activity == stack_front(activity->activities))
        (void)activity_seek_process(activity, NULL);
    activities_changed(activity->activities);
}

void activity_use_process(Activity *activity, Process *process) {
    static const ProcessUseOps ops = {
        .rank = USE_RANK_ACTIVITY, .attached = activity_on_attach, .died = activity_on_death};

    process_use_begin(&activity->use, &ops, process, ADJ_FOREGROUND);
}

int activity_issue_token(Activity *activity) {
    return token_issue(&activity->token, activity->activities->scene, activity->use.process, activity->name,
                       activity->task->id);
}

typedef struct Carrier {
    char name[32];
} Carrier;

/* No component has such a name. */
static Carrier carrier_of(int64_t id) {
    Carrier carrier;

    snprintf(carrier.name, sizeof(carrier.name), "activity %" PRId64, id);
    return carrier;
}

int activity_offer_grants(const Activities *activities, int64_t id, const char *package, const Caller *caller,
                          const AmIntent *intent, GrantOffer **ret, AmError *error) {
    return grants_offer_to(activities->context->grants, caller, intent, package, carrier_of(id).name, ret, error);
}

void activity_end_grants(const Activity *activity) {
    grants_retire_from(activity->activities->context->grants, activity_package(activity), carrier_of(activity->id).name,
                       INT64_MAX);
}

void activity_set_component(Activity *activity, const Component *component) {
    package_ref(component->package);
    activity->component = component;
}

Activity *activity_new(Activities *activities, int64_t id, const char *name, const AmIntent *intent,
                       const Caller *starter) {
    AM_AUTO(Activity) activity = malloc(sizeof(*activity));

    if (!activity)
        return NULL;
    *activity = (Activity){.activities = activities, .id = id, .starter_uid = starter->uid, .restorable = true};
    timer_init(&activity->pause_timer, activities->context->clock, activity_on_pause_timer);
    timer_init(&activity->stop_timer, activities->context->clock, activity_on_stop_timer);
    if (am_component_name_parse(name, &activity->component_name, NULL) < 0 ||
        am_intent_copy(intent, &activity->intent) < 0 || text_replace(&activity->starter_package, starter->package) < 0)
        return NULL;
    activity->name = am_component_name_to_string(activity->component_name);
    return AM_TAKE(activity);
}

void activity_free(Activity *activity) {
    if (!activity)
        return;

    activity_let_go(activity);
    deliveries_retire(activity, INT64_MAX);
    timer_stop(&activity->pause_timer);
    timer_stop(&activity->stop_timer);
    if (activity->task)
        DL_DELETE(activity->task->activities, activity);
    if (activity->component)
        package_unref(activity->component->package);
    charge_release(&activity->charge);
    am_bundle_free(activity->saved_state);
    am_intent_free(activity->intent);
    am_component_name_free(activity->component_name);
    free(activity->starter_package);
    free(activity);
}
