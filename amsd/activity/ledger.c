/* Writes the stack to the store, each change in one transaction. A death or a finished callback cannot be refused, so
 * on a full disk the store falls behind. Once there is room, all of the stack is written anew. */

#include <libapp/log.h>

#include "amsd/activity/activity.h"

static int activity_save(Store *store, const Activity *activity, bool whole, AmError *error) {
    const ActivityRow row = {
        .id = activity->id,
        .task = activity->task->id,
        .position = activity->position,
        .name = activity->name,
        .package_serial = activity->component ? activity->component->package->serial : 0,
        .starter_uid = activity->starter_uid,
        .starter_package = activity->starter_package,
        .result_to = activity->result_to,
        .request_code = activity->request_code,
        .last_delivery = activity->last_delivery,
        .finishing = activity->finishing,
        .restorable = activity->restorable,
        .intent = activity->intent,
        .state = activity->saved_state,
    };

    const int64_t first_delivery = activity->deliveries ? activity->deliveries->content->number : INT64_MAX;
    int r = activity_table_save(store, &row, first_delivery, error);
    for (const PendingDelivery *delivery = activity->deliveries; r >= 0 && delivery; delivery = delivery->next)
        if (whole || delivery->content->number > activity->last_stored_delivery)
            r = activity_table_add_delivery(store, activity->id, delivery->content, error);
    return r;
}

static int task_save(Store *store, const Task *task, bool whole, AmError *error) {
    const TaskRow row = {task->id, task->position, task->package, task->affinity, task->intent};

    int r = whole || task->dirty ? activity_table_save_task(store, &row, error) : 0;
    for (const Activity *activity = task->activities; r >= 0 && activity; activity = activity->next)
        if (whole || activity->dirty)
            r = activity_save(store, activity, whole, error);
    return r;
}

static bool state_is_dirty(const Activities *activities) {
    return memcmp(&activities->state, &activities->stored_state, sizeof(StackState)) != 0;
}

static int ledger_write(const Activities *activities, const Edit *edit, AmError *error) {
    AM_AUTO(StoreTransaction) transaction = NULL;
    Store *store = activities->context->store;

    int r = store_begin(store, STORE_LAZY, &transaction, error);
    if (r >= 0 && activities->store_is_behind)
        r = activity_table_clear(store, error);
    if (r >= 0 && state_is_dirty(activities))
        r = activity_table_save_stack_state(store, &activities->state, error);
    for (const Task *task = activities->tasks; r >= 0 && task; task = task->next)
        r = task_save(store, task, activities->store_is_behind, error);
    if (r >= 0 && edit)
        r = receipt_store(edit->receipt, edit->result, error);
    if (r >= 0 && edit)
        r = grant_offer_store(edit->offer, error);
    return r < 0 ? r : store_commit(AM_TAKE(transaction), error);
}

static bool ledger_is_dirty(const Activities *activities) {
    FOREACH_ACTIVITY(activities, activity)
        if (activity->dirty || activity->task->dirty)
            return true;
    return activities->store_is_behind || state_is_dirty(activities);
}

int ledger_commit(Activities *activities, const Edit *edit, AmError *error) {
    const int r = ledger_is_dirty(activities) ? ledger_write(activities, edit, error) : 0;

    if (r < 0)
        return r;
    activities->store_is_behind = false;
    activities->stored_state = activities->state;
    FOREACH_ACTIVITY(activities, activity) {
        activity->dirty = activity->task->dirty = false;
        activity->last_stored_delivery = activity->last_delivery;
    }
    return 0;
}

void ledger_save(Activities *activities) {
    AM_AUTO_ERROR(error);

    if (ledger_commit(activities, NULL, &error) >= 0 || activities->store_is_behind)
        return;
    am_log(AM_LOG_WARNING, "the next amsd may find an older back stack: %s", am_error_message(&error));
    activities->store_is_behind = true;
}
