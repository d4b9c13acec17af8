/* The activities that run in this process. amsd names the stage that an instance is to reach, and this runs the
 * callbacks that lie on the way, so an order that is repeated does no harm.
 *
 *     CREATED --> STARTED <--> RESUMED
 *        |         ^   |
 *        |         |   v
 *        |        STOPPED
 *        |           |
 *        +------> DESTROYED
 *
 * One that is finishing only goes down. */

#include <libapp/log.h>

#include "amsd/IActivityTasks.h"
#include "app/activity/activity.h"
#include "app/daemon-link.h"
#include "app/host.h"
#include "base/text.h"

static AmActivity *activities;

/* Runs one of the package's callbacks, if it has that, with the activity as the owner of what it binds. */
#define CALL(activity, callback, ...)                                \
    do {                                                             \
        Owner *outer_ = owner_enter(&(activity)->owner);             \
        if ((activity)->callbacks.callback)                          \
            (activity)->callbacks.callback(activity, ##__VA_ARGS__); \
        owner_enter(outer_);                                         \
    } while (0)

static AmActivity *activity_find(int64_t id) {
    AmActivity *activity;

    HASH_FIND(hh, activities, &id, sizeof(id), activity);
    return activity;
}

/* Lets go of the table's reference. */
static void activity_retire(AmActivity *activity) {
    activity->finishing = true;
    activity->stage = ACTIVITY_STAGE_DESTROYED;
    HASH_DEL(activities, activity);
    owner_release_all(&activity->owner);
    am_activity_unref(activity);
}

static AmActivity *activity_add(const ComponentInfo *info, const ActivityLaunch *launch,
                                const AmActivityClass *callbacks) {
    AM_AUTO(AmActivity) activity = malloc(sizeof(*activity));

    if (!activity)
        return NULL;
    *activity = (AmActivity){
        .n_refs = 1,
        .id = launch->id,
        .task = launch->task,
        .callbacks = *callbacks,
        .token = am_binder_ref(launch->token),
        .stage = ACTIVITY_STAGE_CREATED,
    };
    if (text_replace(&activity->name, info->name) < 0 ||
        text_replace(&activity->calling_package, launch->calling_package) < 0 ||
        am_intent_copy(launch->intent, &activity->intent) < 0 || am_bundle_copy(launch->state, &activity->state) < 0)
        return NULL;
    HASH_ADD(hh, activities, id, sizeof(activity->id), activity);
    return HASH_ADDED(hh, activity) ? AM_TAKE(activity) : NULL;
}

int activity_host_create(const ComponentInfo *info, const ActivityLaunch *launch, AmError *error) {
    AmActivityClass callbacks;

    /* It could not be restated. */
    if (activity_find(launch->id))
        return 0;
    int r = application_find_class(info->symbol, &callbacks, sizeof(callbacks), error);
    if (r < 0)
        return r;
    AmActivity *activity = activity_add(info, launch, &callbacks);
    if (!activity)
        return -ENOMEM;

    Owner *outer = owner_enter(&activity->owner);
    r = callbacks.on_create ? callbacks.on_create(activity, activity->state, error) : 0;
    owner_enter(outer);
    if (r < 0)
        activity_retire(activity);
    return r;
}

/* From below or from above. */
static void activity_reach_started(AmActivity *activity) {
    const ActivityStage from = activity->stage;

    if (from == ACTIVITY_STAGE_STARTED || (from != ACTIVITY_STAGE_RESUMED && activity->finishing))
        return;

    activity->stage = ACTIVITY_STAGE_STARTED;
    if (from == ACTIVITY_STAGE_RESUMED) {
        CALL(activity, on_pause);
        return;
    }
    if (from == ACTIVITY_STAGE_STOPPED)
        CALL(activity, on_restart);
    CALL(activity, on_start);
    if (from == ACTIVITY_STAGE_CREATED && activity->state && !activity->finishing)
        CALL(activity, on_restore_state, activity->state);
    am_bundle_free(AM_TAKE(activity->state));
}

static bool activity_report_idle(void *userdata) {
    AM_AUTO(AmBinder) tasks = daemon_link_peek(SLOT_ACTIVITY_TASKS);
    AM_AUTO(AmBinder) token = NULL;

    if (tasks && activity_ref_token(userdata, &token, NULL) >= 0)
        (void)iactivity_tasks_report_idle(tasks, token, NULL);
    return false;
}

static void activity_let_go(void *userdata) {
    am_activity_unref(userdata);
}

static void activity_resume(AmActivity *activity) {
    if (activity->stage != ACTIVITY_STAGE_RESUMED)
        activity_reach_started(activity);
    if (activity->finishing)
        return;
    if (activity->stage != ACTIVITY_STAGE_RESUMED) {
        activity->stage = ACTIVITY_STAGE_RESUMED;
        CALL(activity, on_resume);
    }

    /* Without the report, amsd goes on after a timeout. */
    if (am_looper_add_idle_handler(am_looper_main(), activity_report_idle, activity, activity_let_go) >= 0)
        am_activity_ref(activity);
}

static int activity_stop(AmActivity *activity) {
    if (activity->stage != ACTIVITY_STAGE_STOPPED)
        activity_reach_started(activity);
    if (activity->stage != ACTIVITY_STAGE_STARTED)
        return 0;

    activity->stage = ACTIVITY_STAGE_STOPPED;
    CALL(activity, on_stop);
    if (activity->finishing)
        return 0;
    activity->state = am_bundle_new();
    if (!activity->state)
        return -ENOMEM;
    CALL(activity, on_save_state, activity->state);
    return 0;
}

static void activity_destroy(AmActivity *activity) {
    activity->finishing = true;
    (void)activity_stop(activity);
    CALL(activity, on_destroy);
    activity_retire(activity);
}

int activity_host_move(int64_t id, ActivityStage stage, bool finishing, AmBundle **ret_state) {
    AmActivity *activity = activity_find(id);

    if (!activity)
        return 0;
    if (finishing)
        activity->finishing = true;

    if (stage == ACTIVITY_STAGE_RESUMED)
        activity_resume(activity);
    else if (stage == ACTIVITY_STAGE_STARTED)
        activity_reach_started(activity);
    else if (stage == ACTIVITY_STAGE_DESTROYED)
        activity_destroy(activity);
    if (stage != ACTIVITY_STAGE_STOPPED)
        return 0;

    const int r = activity_stop(activity);
    *ret_state = activity->state;
    return r;
}

void activity_host_deliver(int64_t id, const ActivityDelivery *delivery) {
    AmActivity *activity = activity_find(id);

    if (!activity || delivery->number <= activity->last_delivery)
        return;
    activity->last_delivery = delivery->number;
    activity_reach_started(activity);
    if (activity->finishing)
        return;

    if (delivery->request_code < 0)
        CALL(activity, on_new_intent, delivery->intent);
    else
        CALL(activity, on_result, delivery->request_code, delivery->result_code, delivery->intent);
}

/* Returns whether amsd has any use for it. */
static bool activity_restate(AmActivity *activity, AmBinder *tasks) {
    AM_AUTO(AmBinder) token = NULL;
    AM_AUTO_ERROR(error);

    int r = activity_ref_token(activity, &token, &error);
    if (r >= 0 && !am_binder_is_alive(token))
        return !am_binder_is_alive(tasks);

    ActivitySnapshot snapshot = {
        .token = token,
        .stage = activity->stage,
        .last_delivery = activity->last_delivery,
        .state = activity->stage == ACTIVITY_STAGE_STOPPED ? activity->state : NULL,
    };
    if (r >= 0)
        r = iactivity_tasks_restate_activity(tasks, &snapshot, &error);
    if (r == -EMSGSIZE && AM_TAKE(snapshot.state))
        r = iactivity_tasks_restate_activity(tasks, &snapshot, &error);
    /* If this amsd is gone too, the next one is told. */
    if (r < 0 && r != -EPIPE)
        am_log(AM_LOG_WARNING, "cannot restate %s: %s", activity->name, am_error_message(&error));
    return true;
}

void activity_host_restate(void) {
    AM_AUTO(AmBinder) tasks = activities ? daemon_link_peek(SLOT_ACTIVITY_TASKS) : NULL;
    AmActivity *activity, *next;

    HASH_ITER(hh, activities, activity, next)
        if (tasks && !activity_restate(activity, tasks))
            activity_destroy(activity);
}
