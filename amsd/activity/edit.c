/* A request takes effect only if the store has it. It changes the stack in memory, which nobody sees before the next
 * settling; if that cannot be stored, as on a full disk, the stack is put back as it was. */

#include "amsd/activity/activity.h"

Edit edit_begin(Activities *activities) {
    for (Task *task = activities->tasks; task; task = task->next) {
        task->position_before = task->position;
        for (Activity *activity = task->activities; activity; activity = activity->next)
            activity->before =
                (Before){activity->position, activity->result_to, activity->last_delivery, activity->finishing};
    }
    return (Edit){.state_before = activities->state};
}

static void activity_revert(Activity *activity) {
    PendingDelivery *delivery, *next;

    activity->position = activity->before.position;
    activity->result_to = activity->before.result_to;
    activity->last_delivery = activity->before.last_delivery;
    activity->finishing = activity->before.finishing;
    DL_FOREACH_SAFE(activity->deliveries, delivery, next) {
        if (delivery->content->number <= activity->last_delivery)
            continue;
        DL_DELETE(activity->deliveries, delivery);
        pending_delivery_free(delivery);
    }
}

#define FRONT_FIRST(a, b) (((a)->position < (b)->position) - ((a)->position > (b)->position))

static void task_revert(Task *task) {
    Activity *activity, *next;

    task->position = task->position_before;
    DL_FOREACH_SAFE(task->activities, activity, next)
        if (activity->before.position == 0)
            activity_free(activity);
        else
            activity_revert(activity);
    DL_SORT(task->activities, FRONT_FIRST);
}

static void edit_revert(Activities *activities, const Edit *edit) {
    Task *task, *next;

    DL_FOREACH_SAFE(activities->tasks, task, next) {
        task_revert(task);
        if (task->position != 0)
            continue;
        DL_DELETE(activities->tasks, task);
        task_free(task);
    }
    DL_SORT(activities->tasks, FRONT_FIRST);
    activities->state = edit->state_before;
}

int edit_commit(Activities *activities, const Edit *edit, AmError *error) {
    const Task *front = activities->tasks;
    const int r = edit->essential ? 0 : ledger_commit(activities, edit, error);

    if (r < 0) {
        edit_revert(activities, edit);
        return am_error_prefix(error, r, "the back stack stays as it was");
    }

    receipt_issue(edit->receipt, edit->result);
    grant_offer_enact(edit->offer);
    if (front && front->position != front->position_before)
        task_emit(activities, front, front->position_before == 0 ? "created" : "fronted");
    activities_changed(activities);
    return 0;
}
