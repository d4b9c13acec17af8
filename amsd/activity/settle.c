/* Brings the activities into line with the stack, in Android's order: whatever is resumed and no longer in front is
 * paused, then the one in front is resumed, and once that is idle the others are stopped or destroyed. */

#include "amsd/activity/activity.h"
#include "base/util.h"

/* A process that has restated it gets the work as soon as it attaches. */
static bool activity_can_be_called(const Activity *activity) {
    return activity_has_instance(activity) && !activity->restored && !process_is_leaving(activity->use.process);
}

/* For one that is not in front. Returns whether the front has to wait for it. */
static bool activity_step_back(Activity *activity) {
    const bool resumed = activity->state == ACTIVITY_RESUMING || activity->state == ACTIVITY_RESUMED;

    if (!activity_has_instance(activity))
        activity_detach(activity, NULL);
    else if (resumed && activity->restored)
        activity_set_state(activity, ACTIVITY_PAUSING, NULL);
    else if (resumed && activity_can_be_called(activity))
        call_move(activity, ACTIVITY_STAGE_STARTED);

    if ((activity->state == ACTIVITY_PAUSING || activity->state == ACTIVITY_PAUSED) && !activity->finishing &&
        activity_can_be_called(activity))
        call_deliver(activity);
    return activity->state == ACTIVITY_PAUSING && !activity->pause_overdue;
}

/* The process starts while the last activity pauses. */
int activity_seek_process(Activity *activity, AmError *error) {
    Process *process;

    if (activity->use.process)
        return 0;
    const int r = process_manager_obtain(activity->activities->processes, activity->component, activity->by_admin,
                                         &process, error);
    if (r < 0)
        return r;

    activity->by_admin = false;
    activity_use_process(activity, process);
    activity_set_state(activity, ACTIVITY_WAITING, NULL);
    return 0;
}

static int activity_step_forward(Activity *activity, bool must_wait, AmError *error) {
    const int r = activity_seek_process(activity, error);

    if (r < 0 || must_wait || activity->restored || !process_use_is_running(&activity->use))
        return r;

    if (!activity_has_instance(activity)) {
        if (activity_issue_token(activity) < 0)
            return am_error_set_errno(error, ENOMEM, "%m");
        call_launch(activity);
    }
    if (call_deliver(activity) || (activity->state != ACTIVITY_RESUMING && activity->state != ACTIVITY_RESUMED))
        call_move(activity, ACTIVITY_STAGE_RESUMED);
    return 0;
}

static bool activity_is_due_to_stop(const Activity *activity, bool covered) {
    const bool paused = activity->state == ACTIVITY_PAUSED || activity->pause_overdue;

    if (activity->state == ACTIVITY_STOPPING || activity->state == ACTIVITY_STOPPED)
        return true;
    return paused && (covered || activity->stop_overdue);
}

/* For one that is not in front. */
static void activity_put_away(Activity *activity, bool covered) {
    if (!activity_is_due_to_stop(activity, covered))
        return;
    if (!activity->finishing && (am_intent_get_flags(activity->intent) & AM_FLAG_ACTIVITY_NO_HISTORY)) {
        stack_finish(activity, NULL);
        activities_settle_soon(activity->activities);
    }

    if (!activity_can_be_called(activity))
        return;
    if (activity->finishing)
        call_move(activity, ACTIVITY_STAGE_DESTROYED);
    else if (activity->state != ACTIVITY_STOPPING && activity->state != ACTIVITY_STOPPED)
        call_move(activity, ACTIVITY_STAGE_STOPPED);
}

static void stack_advance(Activities *activities, Activity *front) {
    bool must_wait = false;
    AM_AUTO_ERROR(error);

    FOREACH_ACTIVITY(activities, activity)
        if (activity != front)
            must_wait |= activity_step_back(activity);

    if (front && activity_step_forward(front, must_wait, &error) < 0) {
        activity_fail(front, &error);
        activities_settle_soon(activities);
        return;
    }

    /* Its windows show before those behind it are hidden. */
    if (front && front->idle)
        scene_commit(activities->scene);
    FOREACH_ACTIVITY(activities, activity)
        if (activity != front)
            activity_put_away(activity, !front || front->idle);
}

/* A stopped activity further back is no reason to keep a process, which is then ended as any idle one is. */
static void stack_rank(Activities *activities, const Activity *front) {
    const Activity *previous = NULL;
    uint32_t depth = 0;

    FOREACH_ACTIVITY(activities, activity) {
        int adj = ADJ_NONE;

        if (front && !previous && !activity->finishing && activity->use.process != front->use.process)
            previous = activity;
        if (activity == front)
            adj = ADJ_FOREGROUND;
        else if (activity->state != ACTIVITY_STOPPED)
            adj = ADJ_VISIBLE;
        else if (activity_is_home(activity))
            adj = ADJ_HOME;
        else if (activity == previous)
            adj = ADJ_PREVIOUS;
        process_use_set_adj(&activity->use, adj);

        activity->token.depth = depth++;
        activity->token.focused &= activity == front;
    }

    activities->scene->recovering = activities->restate_timer.armed;
    scene_commit(activities->scene);
}

static bool stack_awaits_restating(const Activities *activities) {
    FOREACH_ACTIVITY(activities, activity)
        if (activity->restored)
            return true;
    return false;
}

void activities_settle(Activities *activities) {
    timer_stop(&activities->settle_timer);
    stack_reap(activities);
    if (!activities->stopping && !stack_front(activities))
        home_settle(activities);

    if (!stack_awaits_restating(activities))
        timer_stop(&activities->restate_timer);

    /* An app whose request met a dead amsd must not lose the front to those that are back sooner. */
    Activity *front = stack_front(activities);
    if (!activities->restate_timer.armed && (front ? front->state == ACTIVITY_RESUMED : !activities->tasks))
        activities->state.yielder = 0;
    if (!activities->stopping)
        stack_advance(activities, front);
    stack_rank(activities, front);
    ledger_save(activities);
    waiters_settle(activities);
}

void activities_settle_soon(Activities *activities) {
    if (!activities->settle_timer.armed)
        timer_start(&activities->settle_timer, 0);
}

void activities_changed(Activities *activities) {
    ledger_save(activities);
    activities_settle_soon(activities);
}
