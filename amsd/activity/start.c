/* A start, in three steps: a plan from the launch mode and the flags, all that can fail, and then the change. */

#include "amsd/activity/activity.h"
#include "base/text.h"
#include "base/util.h"

/* The values are in receipts. */
typedef enum Outcome {
    OUTCOME_CREATED,
    OUTCOME_DELIVERED,
    OUTCOME_FRONTED,
    OUTCOME_COUNT,
} Outcome;

typedef struct Plan {
    Activities *activities;
    const Caller *caller;
    Activity *source; /* or NULL */
    const Component *component;
    AmIntent *intent; /* the request's, with the component named */
    uint32_t flags;
    int64_t result_to; /* an activity's id, or 0 */
    int32_t request_code;

    Outcome outcome;
    Task *task;        /* NULL for a new one */
    Activity *chosen;  /* the one that comes to the front, unless that is new */
    Activity *cleared; /* this and all above it are finished; or NULL */

    /* What is made for it, until the stack has that. */
    Task *new_task;
    Activity *new_activity;
    PendingDelivery *new_intent;
    GrantOffer *offer;
} Plan;

static void plan_deinit(Plan *plan) {
    grant_offer_free(plan->offer);
    pending_delivery_free(plan->new_intent);
    activity_free(plan->new_activity);
    task_free(plan->new_task);
    am_intent_free(plan->intent);
}

static bool plan_is_for(const Plan *plan, const Activity *activity) {
    return activity && !activity->finishing &&
           component_target(activity->component) == component_target(plan->component);
}

/* An affinity holds only within a package, so that no app can put itself into another's task. */
static Task *plan_find_task(const Plan *plan) {
    const char *affinity = plan->component->activity.task_affinity;

    if (plan->component->activity.launch_mode == LAUNCH_SINGLE_TASK) {
        FOREACH_ACTIVITY(plan->activities, activity)
            if (plan_is_for(plan, activity))
                return activity->task;
    }
    if (plan->flags & AM_FLAG_ACTIVITY_MULTIPLE_TASK)
        return NULL;

    for (Task *task = plan->activities->tasks; task; task = task->next) {
        const Activity *root = task_root(task);

        if (root && text_equal(task->package, plan->component->package->name) &&
            (plan_is_for(plan, root) || (*affinity && text_equal(task->affinity, affinity))))
            return task;
    }
    return NULL;
}

static void plan_choose(Plan *plan, Outcome outcome, Activity *activity) {
    plan->outcome = outcome;
    plan->chosen = activity;
    plan->task = activity->task;
}

static void plan_place(Plan *plan) {
    const LaunchMode mode = plan->component->activity.launch_mode;
    const uint32_t flags = plan->flags;
    const bool own_task = (flags & AM_FLAG_ACTIVITY_NEW_TASK) || mode == LAUNCH_SINGLE_TASK;
    const bool single_top = (flags & AM_FLAG_ACTIVITY_SINGLE_TOP) || mode != LAUNCH_STANDARD;
    /* A result is owed by an instance of its own. */
    const bool reuses_top = single_top && (own_task || !plan->result_to);
    Activity *front = stack_front(plan->activities);

    if (own_task && reuses_top && plan_is_for(plan, front) &&
        !(flags & (AM_FLAG_ACTIVITY_CLEAR_TASK | AM_FLAG_ACTIVITY_MULTIPLE_TASK))) {
        plan_choose(plan, OUTCOME_DELIVERED, front);
        return;
    }

    plan->task = own_task ? plan_find_task(plan) : plan->source->task;
    if (!plan->task)
        return;

    Activity *top = task_top(plan->task), *root = task_root(plan->task), *instance = top;
    while (instance && !plan_is_for(plan, instance))
        instance = instance->next;
    const bool clears_top = instance && (mode == LAUNCH_SINGLE_TASK || (flags & AM_FLAG_ACTIVITY_CLEAR_TOP));

    if (own_task && (flags & AM_FLAG_ACTIVITY_CLEAR_TASK)) {
        plan->cleared = root;
    } else if (clears_top && !single_top) {
        plan->cleared = instance;
    } else if (clears_top) {
        plan->cleared = instance == top ? NULL : instance->prev;
        plan_choose(plan, OUTCOME_DELIVERED, instance);
    } else if (instance && ((flags & AM_FLAG_ACTIVITY_REORDER_TO_FRONT) || (instance == top && reuses_top))) {
        plan_choose(plan, OUTCOME_DELIVERED, instance);
    } else if (own_task && plan_is_for(plan, root) && am_intent_equivalent(root->intent, plan->intent)) {
        plan_choose(plan, OUTCOME_FRONTED, top);
    }
}

static int plan_read_source(Plan *plan, const ActivityRequest *request, AmError *error) {
    const bool forwards = plan->flags & AM_FLAG_ACTIVITY_FORWARD_RESULT;
    Token *token;

    if (!request->source && (!(plan->flags & AM_FLAG_ACTIVITY_NEW_TASK) || request->request_code >= 0))
        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT,
                            "a start from outside an activity needs AM_FLAG_ACTIVITY_NEW_TASK, and gets no result");
    if (!request->source)
        return 0;
    if (forwards && request->request_code >= 0)
        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT,
                            "a start with AM_FLAG_ACTIVITY_FORWARD_RESULT cannot ask for a result of its own");
    const int r = scene_require_token(plan->activities->scene, plan->caller, request->source, &token, error);
    if (r < 0)
        return r;

    Activity *source = plan->source = CONTAINER_OF(token, Activity, token);
    plan->request_code = forwards ? source->request_code : request->request_code;
    if (!source->finishing && plan->request_code >= 0)
        plan->result_to = forwards ? source->result_to : source->id;
    return 0;
}

static int plan_read_intent(Plan *plan, const AmIntent *intent, AmError *error) {
    AM_AUTO(AmComponentName) name = NULL;

    int r = admit_component(plan->activities, plan->caller, intent, &plan->component, error);
    if (r >= 0)
        r = am_component_name_parse(plan->component->name, &name, error);
    if (r < 0)
        return r;
    if (am_intent_copy(intent, &plan->intent) < 0 || am_intent_set_component(plan->intent, name) < 0)
        return am_error_set_errno(error, ENOMEM, "%m");
    return am_intent_check_size(plan->intent, error);
}

static int plan_prepare_activity(Plan *plan, AmError *error) {
    Activities *activities = plan->activities;
    const Component *component = plan->component;
    const size_t weight = intent_weigh(plan->intent);

    int r = admit_more(activities, plan->caller, !plan->task, plan->cleared, error);
    if (r < 0)
        return r;

    plan->chosen = plan->new_activity =
        activity_new(activities, ++activities->last_activity_id, component->name, plan->intent, plan->caller);
    if (!plan->task)
        plan->task = plan->new_task = task_new(activities->state.last_task_id + 1, component->package->name,
                                               component->activity.task_affinity, plan->intent);
    if (!plan->chosen || !plan->task)
        return am_error_set_errno(error, ENOMEM, "%m");
    activity_set_component(plan->chosen, component);

    r = budget_charge(activities->context, &plan->chosen->charge, plan->caller, weight, error);
    if (r >= 0 && plan->new_task)
        charge_follow(&plan->new_task->charge, &plan->chosen->charge, weight);
    return r;
}

static int plan_prepare_delivery(Plan *plan, AmError *error) {
    const int r = admit_delivery(plan->chosen, error);

    if (r < 0)
        return r;
    plan->new_intent = pending_delivery_new(-1, 0, plan->intent);
    if (!plan->new_intent)
        return am_error_set_errno(error, ENOMEM, "%m");
    return budget_charge(plan->activities->context, &plan->new_intent->charge, plan->caller, intent_weigh(plan->intent),
                         error);
}

static int plan_prepare(Plan *plan, AmError *error) {
    int r = plan->source && plan->result_to == plan->source->id ? admit_delivery(plan->source, error) : 0;

    if (r < 0 || plan->outcome == OUTCOME_FRONTED)
        return r;
    r = plan->outcome == OUTCOME_CREATED ? plan_prepare_activity(plan, error) : plan_prepare_delivery(plan, error);
    return r < 0 ? r
                 : activity_offer_grants(plan->activities, plan->chosen->id, activity_package(plan->chosen),
                                         plan->caller, plan->intent, &plan->offer, error);
}

/* Only a new activity on top of the asking one's task can owe it a result. */
static void plan_enact_result(const Plan *plan) {
    Activity *recipient = stack_find(plan->activities, plan->result_to);
    const bool own_task =
        (plan->flags & AM_FLAG_ACTIVITY_NEW_TASK) || plan->component->activity.launch_mode == LAUNCH_SINGLE_TASK;

    if (!recipient)
        return;
    if (recipient != plan->source) {
        plan->source->result_to = 0;
        plan->source->dirty = true;
    }
    if (plan->outcome != OUTCOME_CREATED || own_task) {
        deliveries_add_cancellation(recipient, plan->request_code);
        return;
    }
    plan->chosen->result_to = recipient->id;
    plan->chosen->request_code = plan->request_code;
}

static void plan_enact(Plan *plan) {
    Activities *activities = plan->activities;

    caller_note_change(activities, plan->caller);
    plan_enact_result(plan);
    for (Activity *activity = plan->cleared ? plan->task->activities : NULL;
         activity && activity->position >= plan->cleared->position; activity = activity->next)
        stack_finish(activity, NULL);

    if (plan->new_intent)
        deliveries_add(plan->chosen, AM_TAKE(plan->new_intent));
    activities->state.last_task_id = MAX(activities->state.last_task_id, plan->task->id);
    /* One that is merely uncovered stays below those that are leaving. */
    stack_raise(activities, plan->task,
                plan->new_activity || plan->chosen != task_top(plan->task) ? plan->chosen : NULL);
    plan->new_activity = NULL;
    plan->new_task = NULL;
}

/* `activity` is NULL if it has gone since an earlier amsd started it. */
static int report_new(const Activity *activity, Outcome outcome, StartReport **ret, int64_t *ret_id, AmError *error) {
    static const char *const names[OUTCOME_COUNT] = {"created", "delivered", "fronted"};
    const StartReport draft = {
        .name = activity ? (char *)activity->name : "",
        .task = activity ? activity->task->id : 0,
        .outcome = (char *)names[outcome],
    };

    if (start_report_copy(&draft, ret) < 0)
        return am_error_set_errno(error, ENOMEM, "%m");
    *ret_id = activity ? activity->id : 0;
    return 0;
}

int activities_start(Activities *activities, const Caller *caller, const ActivityRequest *request, StartReport **ret,
                     int64_t *ret_id, AmError *error) {
    __attribute__((cleanup(plan_deinit)))
    Plan plan = {.activities = activities, .caller = caller, .flags = am_intent_get_flags(request->intent)};
    Receipt receipt;

    int r = receipt_open(&receipt, activities->context->receipts, caller, request->id, error);
    if (r < 0)
        return r;
    if (receipt.issued)
        return report_new(stack_find(activities, receipt.result / OUTCOME_COUNT),
                          (Outcome)((uint64_t)receipt.result % OUTCOME_COUNT), ret, ret_id, error);
    if (activities->stopping)
        return am_error_set_errno(error, ESHUTDOWN, "amsd is stopping");

    r = plan_read_source(&plan, request, error);
    if (r >= 0 && !caller_is_in_front(activities, caller))
        r = caller_require_shell(activities, caller, "start an activity without being in front", error);
    if (r >= 0)
        r = plan_read_intent(&plan, request->intent, error);
    if (r < 0)
        return r;

    plan_place(&plan);
    r = plan_prepare(&plan, error);
    if (r < 0)
        return r;

    Edit edit = edit_begin(activities);
    edit.receipt = &receipt;
    edit.result = plan.chosen->id * OUTCOME_COUNT + plan.outcome;
    edit.offer = plan.offer;
    edit.essential = request->essential;
    plan_enact(&plan);
    r = edit_commit(activities, &edit, error);
    if (r < 0)
        return r;

    plan.chosen->by_admin = caller_is_admin(caller);
    return report_new(plan.chosen, plan.outcome, ret, ret_id, error);
}
