/* The manager, and the requests other than a start. */

#include <inttypes.h>

#include "amsd/activity/activity.h"
#include "amsd/process/status.h"
#include "base/text.h"
#include "base/util.h"

static int result_prepare(const Activity *activity, const Caller *caller, int32_t result_code, const AmIntent *data,
                          PendingDelivery **ret, GrantOffer **ret_offer, AmError *error) {
    Activities *activities = activity->activities;
    const Activity *recipient = stack_find(activities, activity->result_to);

    if (!recipient)
        return 0;
    AM_AUTO(PendingDelivery) result = pending_delivery_new(activity->request_code, result_code, data);
    if (!result)
        return am_error_set_errno(error, ENOMEM, "%m");

    /* Nothing keeps an activity from finishing with a bare code. */
    int r = data ? budget_charge(activities->context, &result->charge, caller, intent_weigh(data), error) : 0;
    if (!data)
        charge_follow(&result->charge, &activity->charge, RECORD_WEIGHT);
    if (r >= 0)
        r = activity_offer_grants(activities, recipient->id, activity_package(recipient), caller, data, ret_offer,
                                  error);
    if (r < 0)
        return r;

    *ret = AM_TAKE(result);
    return 0;
}

int activities_finish(Activities *activities, const Caller *caller, const AmBinder *binder, int32_t result_code,
                      const AmIntent *data, AmError *error) {
    AM_AUTO(GrantOffer) offer = NULL;
    PendingDelivery *result = NULL;
    Token *token;

    int r = scene_require_token(activities->scene, caller, binder, &token, error);
    if (r == -EBADFD) {
        am_error_clear(error);
        return 0;
    }
    if (r < 0)
        return r;

    Activity *activity = CONTAINER_OF(token, Activity, token);
    r = activity->finishing ? 0 : result_prepare(activity, caller, result_code, data, &result, &offer, error);
    if (r < 0 || activity->finishing)
        return r;

    Edit edit = edit_begin(activities);
    edit.offer = offer;
    if (activity == stack_front(activities))
        caller_note_change(activities, caller);
    stack_finish(activity, result);
    return edit_commit(activities, &edit, error);
}

/* What an administrator ends is no sign that the home activity fails. */
static int removal_commit(Activities *activities, const Caller *caller, const Edit *edit, AmError *error) {
    const int r = edit_commit(activities, edit, error);

    if (r >= 0 && caller_is_admin(caller))
        home_retry(activities, NULL);
    return r;
}

int activities_go_back(Activities *activities, const Caller *caller, const RequestId *id, AmError *error) {
    Activity *front = stack_front(activities);
    Receipt receipt = {0};

    int r = caller_require_shell(activities, caller, "go back", error);
    if (r >= 0)
        r = receipt_open(&receipt, activities->context->receipts, caller, id, error);
    if (r < 0 || receipt.issued)
        return r < 0 ? r : (int)receipt.result;

    const bool goes = front && !(activity_is_home(front) && front == task_root(front->task));
    Edit edit = edit_begin(activities);
    edit.receipt = &receipt;
    edit.result = goes;
    if (goes) {
        activities->state.yielder = 0;
        stack_finish(front, NULL);
    }
    r = removal_commit(activities, caller, &edit, error);
    return r < 0 ? r : goes;
}

int activities_remove_task(Activities *activities, const Caller *caller, const RequestId *id, int64_t task_id,
                           AmError *error) {
    const Activity *front = stack_front(activities);
    Receipt receipt;
    Task *task;

    int r = receipt_open(&receipt, activities->context->receipts, caller, id, error);
    if (r < 0 || receipt.issued)
        return r;
    DL_SEARCH_SCALAR(activities->tasks, task, id, task_id);
    if (!task || !text_equal(task->package, caller->package))
        r = caller_require_shell(activities, caller, "remove a task that is not its own", error);
    else if (front && front->task == task && !caller_is_in_front(activities, caller))
        r = caller_require_shell(activities, caller, "remove the task in front without being in front", error);
    if (r < 0)
        return r;
    if (!task)
        return am_error_set_errno(error, ENOENT, "there is no task %" PRId64 "; see `amctl tasks`", task_id);

    Edit edit = edit_begin(activities);
    edit.receipt = &receipt;
    if (front && front->task == task)
        caller_note_change(activities, caller);
    for (Activity *activity = task->activities; activity; activity = activity->next)
        stack_finish(activity, NULL);
    return removal_commit(activities, caller, &edit, error);
}

void activities_note_idle(Activities *activities, const Caller *caller, const AmBinder *binder) {
    Token *token;

    if (scene_require_token(activities->scene, caller, binder, &token, NULL) < 0)
        return;

    Activity *activity = CONTAINER_OF(token, Activity, token);
    if (activity->state != ACTIVITY_RESUMED || activity->idle)
        return;
    activity->idle = true;
    activities_settle_soon(activities);
}

static int activity_list(const Activity *activity, ComponentStatusArray *statuses) {
    ComponentStatus *status = status_append(statuses, "activity", activity->name, activity_state_name(activity->state),
                                            process_use_pid(&activity->use));

    if (!status)
        return -ENOMEM;
    for (const PendingDelivery *delivery = activity->deliveries; delivery; delivery = delivery->next)
        status->pending++;
    return 0;
}

int activities_list(const Activities *activities, ComponentStatusArray *statuses) {
    FOREACH_ACTIVITY(activities, activity)
        if (activity_list(activity, statuses) < 0)
            return -ENOMEM;
    return home_list(activities, statuses);
}

int activities_list_tasks(const Activities *activities, TaskInfoArray *tasks) {
    for (const Task *task = activities->tasks; task; task = task->next) {
        const TaskInfo draft = {.id = task->id, .package_name = task->package};
        TaskInfo *info;

        if (!task_top(task))
            continue;
        if (task_info_copy(&draft, &info) < 0 || task_info_array_append(tasks, info) < 0)
            return -ENOMEM;
        for (const Activity *activity = task->activities; activity; activity = activity->next)
            if (!activity->finishing && activity_list(activity, &info->activities) < 0)
                return -ENOMEM;
    }
    return 0;
}

/* The stack stays in the store for the next amsd, with all the state that can still be saved. */
static void activities_stop(Activities *activities, const AmError *cause) {
    activities->stopping = true;
    waiters_fail(activities, 0, cause);
    FOREACH_ACTIVITY(activities, activity) {
        if (!activity_has_instance(activity) || !process_use_is_running(&activity->use))
            continue;
        if (activity->finishing && activity->state < ACTIVITY_DESTROYING)
            call_move(activity, ACTIVITY_STAGE_DESTROYED);
        else if (activity->state < ACTIVITY_STOPPING)
            call_move(activity, ACTIVITY_STAGE_STOPPED);
    }
}

/* The records go at once, since they keep the package's files. Their processes have been killed already. */
static void activities_on_purged(Activities *activities, const char *package) {
    stack_reap(activities);
    home_retry(activities, package);
    activities_settle_soon(activities);
}

static void activities_on_stopping(ProcessListener *listener, const char *package, const AmError *cause) {
    Activities *activities = CONTAINER_OF(listener, Activities, listener);

    if (!package) {
        activities_stop(activities, cause);
        return;
    }
    FOREACH_ACTIVITY(activities, activity)
        if (text_equal(activity_package(activity), package))
            activity_fail(activity, cause);
    activities_on_purged(activities, package);
}

/* What one version has saved is not for another to read. */
static void activities_on_installed(ProcessListener *listener, Package *package) {
    Activities *activities = CONTAINER_OF(listener, Activities, listener);

    FOREACH_ACTIVITY(activities, activity) {
        AM_AUTO_ERROR(cause);

        if (activity_is_current(activity))
            continue;
        am_error_set_errno(&cause, ECONNABORTED, "%s was %s", activity->name,
                           activity->component->package == package ? "disabled" : "replaced with its package");
        activity_fail(activity, &cause);
    }
    activities_on_purged(activities, package->name);
}

static void activities_on_settle_timer(Timer *timer) {
    activities_settle(CONTAINER_OF(timer, Activities, settle_timer));
}

static void activities_on_restate_timer(Timer *timer) {
    activities_settle(CONTAINER_OF(timer, Activities, restate_timer));
}

void activities_reconfigure(Activities *activities) {
    home_retry(activities, NULL);
    activities_settle_soon(activities);
}

int activities_new(Context *context, ProcessManager *processes, Scene *scene, Activities **ret, AmError *error) {
    AM_AUTO(Activities) activities = malloc(sizeof(*activities));

    if (!activities)
        return am_error_set_errno(error, ENOMEM, "%m");
    *activities = (Activities){
        .context = context,
        .processes = processes,
        .scene = scene,
        .listener = {.stopping = activities_on_stopping, .installed = activities_on_installed},
        /* An app may have an instance that an earlier amsd of this boot could not store. */
        .last_activity_id = (int64_t)clock_now(context->clock),
    };
    timer_init(&activities->settle_timer, context->clock, activities_on_settle_timer);
    timer_init(&activities->restate_timer, context->clock, activities_on_restate_timer);
    home_init(activities);
    process_manager_add_listener(processes, &activities->listener);

    const int r = activities_restore(activities, error);
    if (r < 0)
        return r;

    *ret = AM_TAKE(activities);
    return 0;
}

void activities_free(Activities *activities) {
    AM_AUTO_ERROR(cause);

    if (!activities)
        return;

    am_error_set_errno(&cause, ESHUTDOWN, "amsd is stopping");
    waiters_fail(activities, 0, &cause);
    while (activities->tasks) {
        Task *task = activities->tasks;

        DL_DELETE(activities->tasks, task);
        task_free(task);
    }
    home_deinit(activities);
    timer_stop(&activities->settle_timer);
    timer_stop(&activities->restate_timer);
    process_manager_remove_listener(activities->processes, &activities->listener);
    free(activities);
}
