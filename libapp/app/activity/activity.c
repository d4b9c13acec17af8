/* What an activity, or any program, asks of the back stack. */

#include "app/activity/activity.h"

#include "amsd/IActivityTasks.h"
#include "app/daemon-link.h"
#include "app/intent-type.h"
#include "app/sync.h"

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

/* `renewed` may be NULL. */
static AmBinder *activity_update_token(AmActivity *activity, AmBinder *renewed) {
    SCOPED_LOCK(&mutex);

    if (renewed) {
        am_binder_unref(activity->token);
        activity->token = am_binder_ref(renewed);
    }
    return am_binder_ref(activity->token);
}

int activity_ref_token(AmActivity *activity, AmBinder **ret, AmError *error) {
    AM_AUTO(AmBinder) token = activity_update_token(activity, NULL);
    AM_AUTO(AmBinder) renewed = NULL;

    const int r = am_binder_is_alive(token) ? 0
                                            : DAEMON_CALL_AGAIN(SLOT_ACTIVITY_TASKS, error, iactivity_tasks_renew_token,
                                                                activity->id, &renewed);
    if (r >= 0)
        *ret = activity_update_token(activity, renewed);
    return r;
}

AmActivity *am_activity_ref(AmActivity *activity) {
    if (activity)
        activity->n_refs++;
    return activity;
}

void am_activity_unref(AmActivity *activity) {
    if (!activity || --activity->n_refs > 0)
        return;

    if (activity->destroy)
        activity->destroy(activity->userdata);
    am_bundle_free(activity->state);
    am_binder_unref(activity->token);
    am_intent_free(activity->intent);
    free(activity->calling_package);
    free(activity->name);
    free(activity);
}

void am_activity_set_userdata(AmActivity *activity, void *userdata, AmDestroyFn destroy) {
    if (!activity)
        return;
    activity->userdata = userdata;
    activity->destroy = destroy;
}

void *am_activity_get_userdata(const AmActivity *activity) {
    return activity ? activity->userdata : NULL;
}

const char *am_activity_get_name(const AmActivity *activity) {
    return activity ? activity->name : NULL;
}

const AmIntent *am_activity_get_intent(const AmActivity *activity) {
    return activity ? activity->intent : NULL;
}

const char *am_activity_get_calling_package(const AmActivity *activity) {
    return activity ? activity->calling_package : NULL;
}

int64_t am_activity_get_task_id(const AmActivity *activity) {
    return activity ? activity->task : 0;
}

bool am_activity_is_finishing(const AmActivity *activity) {
    return !activity || activity->finishing;
}

/* Each amsd that is asked needs its own token. */
static int send_start(AmBinder *tasks, const RequestId *id, AmActivity *source, const AmIntent *intent,
                      int32_t request_code, AmError *error) {
    AM_AUTO(AmBinder) token = NULL;
    AM_AUTO(StartReport) report = NULL;
    const int r = source ? activity_ref_token(source, &token, error) : 0;

    return r < 0 ? r : iactivity_tasks_start_activity(tasks, id, token, intent, request_code, false, &report, error);
}

static int request_start(AmActivity *source, const AmIntent *intent, int32_t request_code, AmError *error) {
    RESOLVE_TYPE(intent);
    const int r = am_intent_check_size(intent, error);

    return r < 0 ? r : DAEMON_CALL_ONCE(SLOT_ACTIVITY_TASKS, error, send_start, source, intent, request_code);
}

int am_activity_start_for_result(AmActivity *activity, const AmIntent *intent, int32_t request_code, AmError *error) {
    if (!activity)
        return am_error_set(error, AM_EX_NULL_POINTER, "the activity is NULL");
    return request_start(activity, intent, request_code, error);
}

int am_activity_start(AmActivity *activity, const AmIntent *intent, AmError *error) {
    return am_activity_start_for_result(activity, intent, -1, error);
}

int am_start_activity(const AmIntent *intent, AmError *error) {
    return request_start(NULL, intent, -1, error);
}

static int send_finish(AmBinder *tasks, AmActivity *activity, int32_t result_code, const AmIntent *data,
                       AmError *error) {
    AM_AUTO(AmBinder) token = NULL;
    const int r = activity_ref_token(activity, &token, error);

    return r < 0 ? r : iactivity_tasks_finish_activity(tasks, token, result_code, data, error);
}

int am_activity_finish_with_result(AmActivity *activity, int32_t result_code, const AmIntent *data, AmError *error) {
    if (!activity)
        return am_error_set(error, AM_EX_NULL_POINTER, "the activity is NULL");

    int r = data ? am_intent_check_size(data, error) : 0;
    if (r >= 0)
        r = DAEMON_CALL_AGAIN(SLOT_ACTIVITY_TASKS, error, send_finish, activity, result_code, data);
    if (r >= 0)
        activity->finishing = true;
    return r;
}

int am_activity_finish(AmActivity *activity, AmError *error) {
    return am_activity_finish_with_result(activity, AM_RESULT_CANCELED, NULL, error);
}

int am_go_back(AmError *error) {
    bool finished = false;
    const int r = DAEMON_CALL_ONCE(SLOT_ACTIVITY_TASKS, error, iactivity_tasks_go_back, false, &finished);

    return r < 0 ? r : finished;
}

int am_remove_task(int64_t task_id, AmError *error) {
    return DAEMON_CALL_ONCE(SLOT_ACTIVITY_TASKS, error, iactivity_tasks_remove_task, task_id, false);
}
