/* After a restart of amsd. The store has the stack; the processes that have outlived the last amsd then restate the
 * instances that they have. A process that has died meanwhile takes with it what any death does, unless the whole
 * machine went down. Every other activity is created anew when it is next in front. */

#include "amsd/activity/activity.h"
#include "base/util.h"

static int restore_task(void *userdata, const TaskRow *row) {
    Activities *activities = userdata;
    Task *task = task_new(row->id, row->package, row->affinity, row->intent);

    if (!task)
        return -ENOMEM;
    task->position = row->position;
    DL_PREPEND(activities->tasks, task);
    activities->last_position = MAX(activities->last_position, row->position);
    return 0;
}

static int restore_activity(void *userdata, const ActivityRow *row) {
    Activities *activities = userdata;
    const Caller starter = {.uid = row->starter_uid, .package = row->starter_package};
    Activity *activity = activity_new(activities, row->id, row->name, row->intent, &starter);

    if (!activity)
        return -ENOMEM;
    activity->task = activities->tasks;
    DL_PREPEND(activity->task->activities, activity);
    activities->last_activity_id = MAX(activities->last_activity_id, row->id);
    activities->last_position = MAX(activities->last_position, row->position);

    const Component *component =
        registry_find_component(activities->context->registry, COMPONENT_ACTIVITY, activity->component_name);
    if (component && component->package->serial == row->package_serial && row->intent)
        activity_set_component(activity, component);
    /* One that no longer fits stays all the same. */
    (void)budget_charge(activities->context, &activity->charge, &starter, intent_weigh(row->intent), NULL);
    activity_keep_state(activity, row->state);
    activity->position = row->position;
    activity->result_to = row->result_to;
    activity->request_code = row->request_code;
    activity->last_delivery = activity->last_stored_delivery = row->last_delivery;
    activity->finishing = row->finishing;
    activity->restorable = row->restorable;
    activity->dirty = false;
    return 0;
}

static int restore_delivery(void *userdata, const ActivityDelivery *stored) {
    const Activities *activities = userdata;
    Activity *activity = activities->tasks->activities;

    if (stored->request_code < 0 && !stored->intent)
        return 0;

    PendingDelivery *delivery = pending_delivery_new(stored->request_code, stored->result_code, stored->intent);
    if (!delivery)
        return -ENOMEM;
    delivery->content->number = stored->number;
    charge_follow(&delivery->charge, &activity->charge, intent_weigh(stored->intent));
    DL_APPEND(activity->deliveries, delivery);
    return 0;
}

/* Until its process says otherwise, one that has run since it saved its state is taken to be resumed. */
static int activity_resume_record(Activity *activity) {
    if (!activity_is_current(activity)) {
        stack_finish(activity, NULL);
        return 0;
    }

    const ProcessManager *processes = activity->activities->processes;
    Process *process = process_manager_find(processes, activity->component->process);
    if (!process || process->state != PROCESS_DETACHED) {
        const bool died = !activity->restorable && !process_manager_follows_reboot(processes);

        if (died)
            stack_finish(activity, NULL);
        activity_detach(activity, died ? "its process ended while no amsd was running" : NULL);
        return 0;
    }

    activity_use_process(activity, process);
    activity->restored = true;
    const int r = activity_issue_token(activity);
    activity_set_state(activity, activity->restorable ? ACTIVITY_STOPPED : ACTIVITY_RESUMED, NULL);
    return r;
}

int activities_restore(Activities *activities, AmError *error) {
    static const StackVisitor visitor = {restore_task, restore_activity, restore_delivery};

    int r = activity_table_load_stack_state(activities->context->store, &activities->stored_state, error);
    if (r >= 0)
        r = activity_table_load(activities->context->store, &visitor, activities, error);
    if (r < 0)
        return r;
    activities->state = activities->stored_state;
    if (!process_manager_has_adopted(activities->processes))
        activities->state.yielder = 0;

    FOREACH_ACTIVITY(activities, activity)
        if (activity_resume_record(activity) < 0)
            return am_error_set_errno(error, ENOMEM, "%m");
    stack_reap(activities);

    timer_start(&activities->restate_timer, activities->context->config.restate_timeout);
    activities->scene->recovering = true;
    activities_settle_soon(activities);
    return 0;
}

AmBinder *activities_find_token(const Activities *activities, const Caller *caller, int64_t id) {
    const Process *process = process_manager_find_caller(activities->processes, caller);

    FOREACH_ACTIVITY(activities, activity)
        if (activity->id == id && activity->use.process == process)
            return activity->token.binder;
    return NULL;
}

int activities_restate(Activities *activities, const Caller *caller, const ActivitySnapshot *snapshot, AmError *error) {
    const bool stopped = snapshot->stage == ACTIVITY_STAGE_STOPPED, resumed = snapshot->stage == ACTIVITY_STAGE_RESUMED;
    Token *token;

    const int r = scene_require_token(activities->scene, caller, snapshot->token, &token, error);
    if (r < 0)
        return r;
    Activity *activity = CONTAINER_OF(token, Activity, token);
    if (!activity->restored)
        return am_error_set(error, AM_EX_ILLEGAL_STATE, "%s has nothing to restate", activity->name);

    activity->restored = false;
    deliveries_retire(activity, snapshot->last_delivery);
    /* The store may have been behind, and the instance passes over a number that it has seen. */
    if (!activity->deliveries && snapshot->last_delivery < INT32_MAX)
        activity->last_delivery = MAX(activity->last_delivery, snapshot->last_delivery);
    if ((stopped || resumed) && !am_bundle_equal(activity->saved_state, snapshot->state))
        activity_keep_state(activity, snapshot->state);
    activity->dirty |= activity->restorable != stopped;
    activity->restorable = stopped;

    activity_set_state(activity, stopped ? ACTIVITY_STOPPED : resumed ? ACTIVITY_RESUMED : ACTIVITY_PAUSED, NULL);
    activity->idle = resumed;
    activities_changed(activities);
    return 0;
}
