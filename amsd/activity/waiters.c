/* Requests whose answer waits until the stack has come to rest, so that a script's next command finds it so. */

#include "amsd/activity/activity.h"
#include "base/util.h"

struct Waiter {
    Activities *activities;
    int64_t activity;
    CalmFn calm;
    void *userdata;
    bool served; /* the front has been resumed, and only those behind it are still waited for */
    Timer timer;
    Waiter *prev, *next;
};

static void waiter_answer(Waiter *waiter, const AmError *error) {
    DL_DELETE(waiter->activities->waiters, waiter);
    timer_stop(&waiter->timer);
    waiter->calm(waiter->userdata, error);
    free(waiter);
}

static void waiter_on_timer(Timer *timer) {
    waiter_answer(CONTAINER_OF(timer, Waiter, timer), NULL);
}

int activities_await_calm(Activities *activities, int64_t id, CalmFn calm, void *userdata) {
    Waiter *waiter = malloc(sizeof(*waiter));

    if (!waiter)
        return -ENOMEM;
    *waiter = (Waiter){.activities = activities, .activity = id, .calm = calm, .userdata = userdata};
    timer_init(&waiter->timer, activities->context->clock, waiter_on_timer);
    DL_APPEND(activities->waiters, waiter);
    activities_settle_soon(activities);
    return 0;
}

static bool stack_is_calm(const Activities *activities, const Activity *front) {
    FOREACH_ACTIVITY(activities, activity)
        if (activity == front ? !activity->idle : activity->state != ACTIVITY_STOPPED || activity->finishing)
            return false;
    return true;
}

/* The waiter's own activity is resumed or fails within its timeouts. Others may hand the front on for ever. */
void waiters_settle(Activities *activities) {
    const Config *config = &activities->context->config;
    const Activity *front = stack_front(activities);
    const bool calm = stack_is_calm(activities, front);
    const bool served = !front || front->state == ACTIVITY_RESUMED;
    Waiter *waiter, *next;

    DL_FOREACH_SAFE(activities->waiters, waiter, next) {
        if (calm) {
            waiter_answer(waiter, NULL);
        } else if (served && !waiter->served) {
            waiter->served = true;
            timer_start(&waiter->timer, config->pause_timeout);
        } else if (!served && !waiter->timer.armed && front->id != waiter->activity) {
            timer_start(&waiter->timer, config->activity_timeout);
        }
    }
}

void waiters_fail(Activities *activities, int64_t id, const AmError *cause) {
    Waiter *waiter, *next;

    DL_FOREACH_SAFE(activities->waiters, waiter, next)
        if (id == 0 || waiter->activity == id)
            waiter_answer(waiter, cause);
}
