/* Who may start what, and how much of it. */

#include <stdio.h>

#include "amsd/activity/activity.h"
#include "amsd/process/health.h"
#include "base/text.h"
#include "base/util.h"

/* Of those that match equally well. */
#define MAX_LISTED 10

/* 0 for a caller that is no running app. */
static int64_t caller_serial(const Activities *activities, const Caller *caller) {
    const Process *process = process_manager_find_caller(activities->processes, caller);

    return process && !process->isolated ? process->package->serial : 0;
}

bool caller_is_in_front(const Activities *activities, const Caller *caller) {
    const Activity *front = stack_front(activities);
    const int64_t serial = caller_serial(activities, caller);

    return serial != 0 &&
           (serial == activities->state.yielder || (front && serial == front->component->package->serial));
}

int caller_require_shell(const Activities *activities, const Caller *caller, const char *deed, AmError *error) {
    if (caller_has_permission(caller, activities->context->registry, AM_PERMISSION_START_ACTIVITIES_FROM_BACKGROUND))
        return 0;
    return am_error_set(error, AM_EX_SECURITY, "only an administrator or a holder of %s may %s; see `amctl grant`",
                        AM_PERMISSION_START_ACTIVITIES_FROM_BACKGROUND, deed);
}

void caller_note_change(Activities *activities, const Caller *caller) {
    activities->state.yielder = caller_is_in_front(activities, caller) ? caller_serial(activities, caller) : 0;
}

/* An alias has access rules of its own, but runs its target's code. */
static int component_admit(const Registry *registry, const Caller *caller, const Component *component, AmError *error) {
    const Component *target = component_target(component);

    if (!target->enabled)
        return am_error_set_errno(error, ENOENT, "%s is an alias of %s, which is %s", component->name, target->name,
                                  component_describe_disabled(target));
    return caller_check_access(caller, registry, component, component->permission, error);
}

static bool resolved_ties(const Resolved *a, const Resolved *b) {
    return a->priority == b->priority && a->is_default == b->is_default && a->match == b->match;
}

static int explain_tie(const Resolution *tied, AmError *error) {
    AM_AUTO(char) names = strdup(tied->items[0].component->name);

    for (size_t i = 1; names && i < MIN(tied->count, MAX_LISTED + 1); i++) {
        AM_AUTO(char) earlier = names;

        names = text_format("%s, %s", earlier, i < MAX_LISTED ? tied->items[i].component->name : "...");
    }
    return am_error_set_errno(error, ENOTUNIQ, "%zu activities match the intent equally well: %s; name one of them",
                              tied->count, names ?: "...");
}

/* What the caller may not start is no rival to what it may. */
static int resolve_implicit(const Registry *registry, const Caller *caller, const AmIntent *intent,
                            const Component **ret, AmError *error) {
    AM_AUTO(Resolution) found = NULL;
    size_t n_best = 0;

    const int r = registry_resolve(registry, COMPONENT_ACTIVITY, intent, RESOLVE_DEFAULT_ONLY, &found);
    if (r < 0)
        return am_error_set_errno(error, r, "%m");
    if (found->count == 0)
        return am_error_set_errno(error, ENOENT,
                                  "no activity has a filter with the DEFAULT category for the intent; see `amctl "
                                  "resolve activities --why`");

    for (size_t i = 0; i < found->count; i++) {
        const Resolved *best = &found->items[0], *each = &found->items[i];

        if (n_best > 0 && !resolved_ties(best, each))
            break;
        if (n_best > 0 && component_target(best->component) == component_target(each->component))
            continue;
        if (component_admit(registry, caller, each->component, NULL) >= 0)
            found->items[n_best++] = *each;
    }

    found->count = n_best;
    if (n_best > 1)
        return explain_tie(found, error);
    *ret = found->items[0].component;
    return 0;
}

int admit_component(const Activities *activities, const Caller *caller, const AmIntent *intent, const Component **ret,
                    AmError *error) {
    const Registry *registry = activities->context->registry;
    const AmComponentName *named = am_intent_get_component(intent);
    const Component *component = NULL;
    Package *package;

    int r = !named && am_intent_get_package(intent)
                ? registry_require_package(registry, am_intent_get_package(intent), &package, error)
                : 0;
    if (r >= 0)
        r = named ? registry_require_component(registry, COMPONENT_ACTIVITY, named, &component, error)
                  : resolve_implicit(registry, caller, intent, &component, error);
    if (r >= 0)
        r = component_admit(registry, caller, component, error);
    if (r >= 0 && !caller_is_admin(caller))
        r = health_check(activities->processes, component->process, error);
    if (r >= 0)
        *ret = component;
    return r;
}

static bool activity_is_from(const Activity *activity, const Caller *caller) {
    return text_equal(activity->starter_package, caller->package) &&
           (caller->package || activity->starter_uid == caller->uid);
}

static int explain_limit(const Caller *caller, uint32_t limit, const char *key, AmError *error) {
    char uid[16];

    snprintf(uid, sizeof(uid), "uid %u", caller->uid);
    return am_error_set_errno(error, EDQUOT, "%s is at its limit of %u started %s ([limits] %s in amsd.conf)",
                              caller->package ?: uid, limit, key, key);
}

/* The one who starts pays, so that no app can use up what another may have. */
int admit_more(const Activities *activities, const Caller *caller, bool new_task, const Activity *cleared,
               AmError *error) {
    const Config *config = &activities->context->config;
    uint32_t n_activities = 0, n_tasks = 0;

    FOREACH_ACTIVITY(activities, activity) {
        const bool goes = cleared && activity->task == cleared->task && activity->position >= cleared->position;

        n_activities += !activity->finishing && !goes && activity_is_from(activity, caller);
    }
    for (const Task *task = activities->tasks; task; task = task->next)
        n_tasks += task_root(task) && activity_is_from(task_root(task), caller);

    if (n_activities >= config->max_activities)
        return explain_limit(caller, config->max_activities, "activities", error);
    return new_task && n_tasks >= config->max_tasks ? explain_limit(caller, config->max_tasks, "tasks", error) : 0;
}

/* A stopped activity takes none, so nothing else would bound what an app has waiting for one of its own. */
int admit_delivery(const Activity *activity, AmError *error) {
    const uint32_t limit = activity->activities->context->config.max_activity_inbox;

    if (!activity->deliveries || activity->last_delivery - activity->deliveries->content->number + 1 < limit)
        return 0;
    return am_error_set_errno(
        error, EDQUOT, "%s is at its limit of %u waiting results and intents ([limits] activity_inbox in amsd.conf)",
        activity->name, limit);
}
