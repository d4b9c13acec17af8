/* An activity's callbacks on their way to the app and back. A call carries all that it needs to be sent, since it may
 * outlive the record. */

#include <libapp/log.h>

#include "amsd/IApplicationThread.h"
#include "amsd/activity/activity.h"
#include "amsd/logs/own.h"
#include "base/util.h"
#include "protocol/failure.h"

/* With neither a launch nor a delivery, it is a move to `stage`. */
struct ActivityCall {
    Work work;
    int64_t id;
    const Component *component; /* of the process's package, which outlives the call */
    ActivityLaunch *launch;
    ActivityDelivery *delivery;
    ActivityStage stage;
    bool finishing;
    bool superseded; /* by a later move */

    Activity *activity; /* NULL once it is disowned */
    ActivityCall *prev, *next;
};

static const struct {
    const char *callback;
    ActivityState under_way, reached;
} moves[] = {
    [ACTIVITY_STAGE_STARTED] = {"on_pause", ACTIVITY_PAUSING, ACTIVITY_PAUSED},
    [ACTIVITY_STAGE_RESUMED] = {"on_start or on_resume", ACTIVITY_RESUMING, ACTIVITY_RESUMED},
    [ACTIVITY_STAGE_STOPPED] = {"on_stop or on_save_state", ACTIVITY_STOPPING, ACTIVITY_STOPPED},
    [ACTIVITY_STAGE_DESTROYED] = {"on_stop or on_destroy", ACTIVITY_DESTROYING, ACTIVITY_DESTROYED},
};

static void call_free(ActivityCall *call) {
    activity_launch_free(call->launch);
    activity_delivery_free(call->delivery);
    free(call);
}
AM_DEFINE_CLEANUP(ActivityCall, call_free);

static int call_send(Work *work, AmBinder *thread, AmError *error) {
    const ActivityCall *call = CONTAINER_OF(work, ActivityCall, work);
    const ComponentInfo info = work_component_info(call->component);

    if (call->launch)
        return iapplication_thread_create_activity(thread, work->id, &info, call->launch, error);
    if (call->delivery)
        return iapplication_thread_deliver_to_activity(thread, work->id, call->id, call->delivery, error);
    return iapplication_thread_move_activity(thread, work->id, call->id, call->stage, call->finishing, error);
}

static void call_on_launched(Activity *activity, const WorkResult *result) {
    AM_AUTO_ERROR(cause);

    if (!result->failure)
        return;
    am_error_prefix(&cause, failure_to_error(result->failure, &cause), "on_create of %s failed", activity->name);
    log_about(AM_LOG_WARNING, activity->component->package->name, NULL, 0, "%s", am_error_message(&cause));
    activity_fail(activity, &cause);
}

static void call_on_moved(const ActivityCall *call, Activity *activity, const WorkResult *result) {
    if (call->stage == ACTIVITY_STAGE_DESTROYED) {
        activity_set_state(activity, ACTIVITY_DESTROYED, NULL);
        activity_detach(activity, NULL);
        return;
    }

    if (call->stage == ACTIVITY_STAGE_STOPPED) {
        if (result->failure)
            am_log(AM_LOG_WARNING, "the saved state of %s is dropped: %.200s", activity->name,
                   result->failure->message);
        activity_keep_state(activity, result->state);
        activity->restorable = true;
    } else if (call->stage == ACTIVITY_STAGE_RESUMED && activity->saved_state) {
        activity_keep_state(activity, NULL);
    }

    /* One that has finished itself on the way has not come to the front. */
    if (call->superseded || (call->stage == ACTIVITY_STAGE_RESUMED && activity->finishing))
        return;
    activity_set_state(activity, moves[call->stage].reached, NULL);
}

static void call_done(Work *work, UNUSED Process *process, const WorkResult *result) {
    AM_AUTO(ActivityCall) call = CONTAINER_OF(work, ActivityCall, work);
    Activity *activity = call->activity;

    if (!activity)
        return;
    DL_DELETE(activity->calls, call);
    if (result || work->begun)
        activity_spoil(activity);
    if (!result)
        return;

    if (call->launch)
        call_on_launched(activity, result);
    else if (call->delivery)
        deliveries_retire(activity, call->delivery->number);
    else
        call_on_moved(call, activity, result);
    activities_changed(activity->activities);
}

/* With no memory for a call, the app and the record would disagree from then on, so the process goes. */
static void call_submit(Activity *activity, const char *callback, const ActivityLaunch *launch,
                        const ActivityDelivery *delivery, ActivityStage stage) {
    static const WorkOps ops = {.send = call_send, .done = call_done};
    AM_AUTO(ActivityCall) call = calloc(1, sizeof(*call));
    Process *process = activity->use.process;

    if (!call || (launch && activity_launch_copy(launch, &call->launch) < 0) ||
        (delivery && activity_delivery_copy(delivery, &call->delivery) < 0)) {
        process_end(process, EXIT_REASON_RESOURCES, ENOMEM, "was ended, since amsd is out of memory");
        return;
    }

    call->id = activity->id;
    call->component = activity->component;
    call->stage = stage;
    call->finishing = activity->finishing;
    call->activity = activity;
    DL_APPEND(activity->calls, call);
    work_submit(&AM_TAKE(call)->work, &ops, process, callback, activity->component->name,
                activity->activities->context->config.activity_timeout);
}

void call_launch(Activity *activity) {
    const Activity *recipient = stack_find(activity->activities, activity->result_to);
    const ActivityLaunch launch = {
        .id = activity->id,
        .token = activity->token.binder,
        .task = activity->task->id,
        .intent = activity->intent,
        .state = activity->saved_state,
        .calling_package = recipient ? (char *)activity_package(recipient) : NULL,
    };

    call_submit(activity, "on_create", &launch, NULL, ACTIVITY_STAGE_CREATED);
}

void call_move(Activity *activity, ActivityStage stage) {
    for (ActivityCall *call = activity->calls; call; call = call->next)
        call->superseded = true;
    activity_set_state(activity, moves[stage].under_way, NULL);
    call_submit(activity, moves[stage].callback, NULL, NULL, stage);
}

bool call_deliver(Activity *activity) {
    bool any = false;

    for (PendingDelivery *delivery = activity->deliveries; delivery; delivery = delivery->next) {
        if (delivery->sent)
            continue;
        delivery->sent = any = true;
        call_submit(activity, delivery->content->request_code < 0 ? "on_new_intent" : "on_result", NULL,
                    delivery->content, ACTIVITY_STAGE_STARTED);
    }
    return any;
}

void activity_disown_calls(Activity *activity) {
    for (ActivityCall *call = AM_TAKE(activity->calls); call; call = call->next)
        call->activity = NULL;
}
