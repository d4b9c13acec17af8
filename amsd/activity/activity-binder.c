/* IActivityTasks. */

#include "amsd/IActivityTasks.h"
#include "amsd/activity/activities.h"
#include "base/util.h"

typedef enum Method {
    METHOD_START,
    METHOD_BACK,
    METHOD_REMOVE,
} Method;

/* The answer to a request that has taken effect, kept back until the stack is calm. */
typedef struct Answer {
    Method method;
    AmReply *reply;
    StartReport *report;
    bool finished;
} Answer;

static void answer_send(void *userdata, const AmError *error) {
    Answer *answer = userdata;

    if (error)
        (void)am_reply_fail(answer->reply, error);
    else if (answer->method == METHOD_START)
        (void)iactivity_tasks_start_activity_reply(answer->reply, answer->report);
    else if (answer->method == METHOD_BACK)
        (void)iactivity_tasks_go_back_reply(answer->reply, answer->finished);
    else
        (void)iactivity_tasks_remove_task_reply(answer->reply);
    start_report_free(answer->report);
    free(answer);
}

/* Returns whether it has taken over the reply, and the draft's report. Where it cannot, the answer just comes early. */
static bool answer_defer(Activities *activities, const Caller *caller, int64_t activity, Answer draft) {
    Answer *answer = caller_is_admin(caller) ? malloc(sizeof(*answer)) : NULL;

    if (!answer || !(draft.reply = am_binder_defer_reply())) {
        free(answer);
        return false;
    }
    *answer = draft;
    if (activities_await_calm(activities, activity, answer_send, answer) < 0)
        answer_send(answer, NULL);
    return true;
}

static int start_activity(void *self, const RequestId *id, AmBinder *source, const AmIntent *intent,
                          int32_t request_code, bool until_calm, StartReport **ret, AmError *error) {
    const Caller caller = caller_current();
    const ActivityRequest request = {.id = id, .source = source, .intent = intent, .request_code = request_code};
    int64_t activity = 0;

    const int r = activities_start(self, &caller, &request, ret, &activity, error);
    if (r >= 0 && until_calm && answer_defer(self, &caller, activity, (Answer){METHOD_START, .report = *ret}))
        *ret = NULL;
    return r;
}

static int go_back(void *self, const RequestId *id, bool until_calm, bool *ret, AmError *error) {
    const Caller caller = caller_current();
    const int r = activities_go_back(self, &caller, id, error);

    *ret = r > 0;
    if (r >= 0 && until_calm)
        answer_defer(self, &caller, 0, (Answer){METHOD_BACK, .finished = *ret});
    return MIN(r, 0);
}

static int remove_task(void *self, const RequestId *id, int64_t task, bool until_calm, AmError *error) {
    const Caller caller = caller_current();
    const int r = activities_remove_task(self, &caller, id, task, error);

    if (r >= 0 && until_calm)
        answer_defer(self, &caller, 0, (Answer){.method = METHOD_REMOVE});
    return r;
}

static int list_tasks(void *self, TaskInfoArray *ret, AmError *error) {
    const Caller caller = caller_current();
    const int r = caller_require_admin(&caller, "see the tasks", error);

    return r < 0 ? r : activities_list_tasks(self, ret);
}

static int finish_activity(void *self, AmBinder *token, int32_t result_code, const AmIntent *data, AmError *error) {
    const Caller caller = caller_current();

    return activities_finish(self, &caller, token, result_code, data, error);
}

static int report_idle(void *self, AmBinder *token, UNUSED AmError *error) {
    const Caller caller = caller_current();

    activities_note_idle(self, &caller, token);
    return 0;
}

static int renew_token(void *self, int64_t activity, AmBinder **ret, UNUSED AmError *error) {
    const Caller caller = caller_current();

    *ret = am_binder_ref(activities_find_token(self, &caller, activity));
    return 0;
}

static int restate_activity(void *self, const ActivitySnapshot *snapshot, AmError *error) {
    const Caller caller = caller_current();

    return activities_restate(self, &caller, snapshot, error);
}

AmBinder *activities_new_binder(Activities *activities) {
    static const IActivityTasksOps ops = {
        .start_activity = start_activity,
        .go_back = go_back,
        .remove_task = remove_task,
        .list_tasks = list_tasks,
        .finish_activity = finish_activity,
        .report_idle = report_idle,
        .renew_token = renew_token,
        .restate_activity = restate_activity,
    };

    return iactivity_tasks_new(&ops, activities);
}
