/* The order of tasks and activities, and the results and intents that wait for them. Nothing here talks to an app. */

#include <inttypes.h>
#include <libapp/log.h>
#include <stdio.h>

#include "amsd/activity/activity.h"
#include "amsd/process/notice.h"
#include "base/text.h"

Activity *stack_next(const Activities *activities, const Activity *previous) {
    if (previous && previous->next)
        return previous->next;

    const Task *task = previous ? previous->task->next : activities->tasks;
    while (task && !task->activities)
        task = task->next;
    return task ? task->activities : NULL;
}

Activity *stack_front(const Activities *activities) {
    FOREACH_ACTIVITY(activities, activity)
        if (!activity->finishing)
            return activity;
    return NULL;
}

Activity *stack_find(const Activities *activities, int64_t id) {
    FOREACH_ACTIVITY(activities, activity)
        if (activity->id == id && !activity->finishing)
            return activity;
    return NULL;
}

Activity *task_top(const Task *task) {
    Activity *top;

    DL_SEARCH_SCALAR(task->activities, top, finishing, false);
    return top;
}

Activity *task_root(const Task *task) {
    Activity *root = NULL;

    for (Activity *activity = task->activities; activity; activity = activity->next)
        if (!activity->finishing)
            root = activity;
    return root;
}

void task_emit(const Activities *activities, const Task *task, const char *state) {
    char name[24];

    snprintf(name, sizeof(name), "%" PRId64, task->id);
    event_log_emit(activities->context->events, "task", name, state, 0, task->package);
}

Task *task_new(int64_t id, const char *package, const char *affinity, const AmIntent *intent) {
    AM_AUTO(Task) task = calloc(1, sizeof(*task));

    if (!task || text_replace(&task->package, package) < 0 || text_replace(&task->affinity, affinity) < 0 ||
        am_intent_copy(intent, &task->intent) < 0)
        return NULL;
    task->id = id;
    return AM_TAKE(task);
}

void task_free(Task *task) {
    if (!task)
        return;
    while (task->activities)
        activity_free(task->activities);
    charge_release(&task->charge);
    am_intent_free(task->intent);
    free(task->affinity);
    free(task->package);
    free(task);
}

void stack_raise(Activities *activities, Task *task, Activity *activity) {
    if (task != activities->tasks) {
        if (task->prev)
            DL_DELETE(activities->tasks, task);
        DL_PREPEND(activities->tasks, task);
        task->position = ++activities->last_position;
        task->dirty = true;
    }

    if (activity && activity != task->activities) {
        if (activity->task)
            DL_DELETE(task->activities, activity);
        DL_PREPEND(task->activities, activity);
        activity->task = task;
        activity->position = ++activities->last_position;
        activity->dirty = true;
    }
}

void stack_finish(Activity *activity, PendingDelivery *result) {
    Activity *recipient = activity->finishing ? NULL : stack_find(activity->activities, activity->result_to);

    activity->finishing = activity->dirty = true;
    if (recipient && result)
        deliveries_add(recipient, result);
    else if (recipient)
        deliveries_add_cancellation(recipient, activity->request_code);
    else
        pending_delivery_free(result);
}

static void stack_reap_task(Activities *activities, Task *task) {
    Store *store = activities->context->store;
    Activity *activity, *next;

    DL_FOREACH_SAFE(task->activities, activity, next) {
        if (!activity->finishing || activity_has_instance(activity))
            continue;
        activity_detach(activity, NULL);
        activity_end_grants(activity);
        activities->store_is_behind |= activity_table_delete(store, activity->id, NULL) < 0;
        activity_free(activity);
    }
    if (task->activities)
        return;

    task_emit(activities, task, "removed");
    if (task->intent)
        notice_send(activities->processes, task->package, PROCESS_NOTICE_TASK_REMOVED, task->intent, "on_task_removed",
                    &task->charge);
    activities->store_is_behind |= activity_table_delete_task(store, task->id, NULL) < 0;
    DL_DELETE(activities->tasks, task);
    task_free(task);
}

void stack_reap(Activities *activities) {
    Task *task, *next;

    /* A result is stored before the row of the activity that owes it goes. */
    ledger_save(activities);
    DL_FOREACH_SAFE(activities->tasks, task, next)
        stack_reap_task(activities, task);
}

PendingDelivery *pending_delivery_new(int32_t request_code, int32_t result_code, const AmIntent *intent) {
    const ActivityDelivery draft = {
        .request_code = request_code, .result_code = result_code, .intent = (AmIntent *)intent};
    AM_AUTO(PendingDelivery) delivery = calloc(1, sizeof(*delivery));

    return delivery && activity_delivery_copy(&draft, &delivery->content) >= 0 ? AM_TAKE(delivery) : NULL;
}

void pending_delivery_free(PendingDelivery *delivery) {
    if (!delivery)
        return;
    charge_release(&delivery->charge);
    activity_delivery_free(delivery->content);
    free(delivery);
}

void deliveries_add(Activity *activity, PendingDelivery *delivery) {
    delivery->content->number = ++activity->last_delivery;
    DL_APPEND(activity->deliveries, delivery);
    activity->dirty = true;
}

void deliveries_add_cancellation(Activity *activity, int32_t request_code) {
    PendingDelivery *delivery = pending_delivery_new(request_code, AM_RESULT_CANCELED, NULL);

    if (!delivery) {
        am_log(AM_LOG_ERROR, "out of memory: %s misses a result", activity->name);
        return;
    }
    charge_follow(&delivery->charge, &activity->charge, RECORD_WEIGHT);
    deliveries_add(activity, delivery);
}

void deliveries_retire(Activity *activity, int64_t last_number) {
    while (activity->deliveries && activity->deliveries->content->number <= last_number) {
        PendingDelivery *delivery = activity->deliveries;

        DL_DELETE(activity->deliveries, delivery);
        pending_delivery_free(delivery);
        activity->dirty = true;
    }
}
