/* Finds the receivers of a broadcast, and puts them in order. */

#include "amsd/broadcast/broadcast.h"
#include "base/array.h"
#include "base/text.h"

/* Of the receivers that were passed over. */
#define MAX_REMARKS 8

int audience_add(Audience *audience, Target target) {
    if (!target.queue || !ARRAY_MAKE_ROOM(audience->targets, audience->count))
        return -ENOMEM;
    target.arrival = (uint32_t)audience->count;
    audience->targets[audience->count++] = target;
    return 0;
}

void audience_deinit(Audience *audience) {
    free(audience->targets);
}

static bool message_may_start_processes(const Message *message, const Context *context) {
    const AmIntent *intent = message->intent;

    return !context->config.limit_implicit_broadcasts || resolve_named_package(intent) ||
           (am_intent_get_flags(intent) & AM_FLAG_RECEIVER_INCLUDE_BACKGROUND) ||
           action_is_protected(am_intent_get_action(intent)) ||
           (message->permission && registry_permission_needs_grant(context->registry, message->permission));
}

static int component_check(const Component *component, const Message *message, const Context *context, AmError *error) {
    const Package *package = component->package;

    if (!message_may_start_processes(message, context))
        return am_error_set(error, AM_EX_SECURITY,
                            "the broadcast names no package ([switches] limit_implicit_broadcasts in amsd.conf)");
    if (!message_may_reach(message, context->registry, &(Caller){.uid = package->uid, .package = package->name}))
        return am_error_set(error, AM_EX_SECURITY, "%s does not hold the permission %s, which the sender demands",
                            package->name, message->permission);
    return caller_check_access(&message->sender, context->registry, component, component->permission, error);
}

/* A receiver that may not be reached is no error of the sender's, and shows only among the events. */
static int audience_add_component(Audience *audience, Broadcasts *broadcasts, const Message *message,
                                  const Resolved *resolved) {
    const Component *component = resolved->component;
    const Package *package = component->package;
    AM_AUTO_ERROR(refusal);

    if (component_check(component, message, broadcasts->context, &refusal) >= 0)
        return audience_add(audience,
                            (Target){
                                .queue = manifest_queue_obtain(broadcasts, component->name, component->process),
                                .priority = resolved->priority,
                                .own = message_is_to_self(message, package->uid, package->name),
                                .in_app = true,
                            });
    event_log_emit(broadcasts->context->events, "delivery", component->name, "skipped", 0, am_error_message(&refusal));
    return 0;
}

static int audience_add_components(Audience *audience, Broadcasts *broadcasts, const Message *message,
                                   const char *except_package) {
    const uint32_t flags = am_intent_get_flags(message->intent);
    AM_AUTO(Resolution) resolution = NULL;

    if (flags & AM_FLAG_RECEIVER_REGISTERED_ONLY)
        return 0;

    int r = registry_resolve(broadcasts->context->registry, COMPONENT_RECEIVER, message->intent,
                             flags & AM_FLAG_INCLUDE_STOPPED_PACKAGES ? 0 : RESOLVE_SKIP_STOPPED, &resolution);
    for (size_t i = 0; r >= 0 && i < resolution->count; i++)
        if (!text_equal(resolution->items[i].component->package->name, except_package))
            r = audience_add_component(audience, broadcasts, message, &resolution->items[i]);
    return r;
}

static int targets_compare(const void *a, const void *b) {
    const Target *x = a, *y = b;

    if (x->priority != y->priority)
        return x->priority > y->priority ? -1 : 1;
    return (x->arrival > y->arrival) - (x->arrival < y->arrival);
}

int audience_gather(Audience *audience, Broadcasts *broadcasts, const Message *message, const char *except_package,
                    AmError *error) {
    const AmComponentName *named = am_intent_get_component(message->intent);
    const Registry *registry = broadcasts->context->registry;
    const Component *component;

    int r = named ? registry_require_component(registry, COMPONENT_RECEIVER, named, &component, error) : 0;
    if (r < 0)
        return r;

    r = registrations_match(broadcasts, message, audience);
    if (r >= 0)
        r = audience_add_components(audience, broadcasts, message, except_package);
    if (r < 0)
        return am_error_set_errno(error, r, "%m");

    if (audience->count > 1)
        qsort(audience->targets, audience->count, sizeof(Target), targets_compare);
    return 0;
}

/* The text may quote the sender, at any length. */
static int remarks_add(AmStringArray *remarks, const char *subject, const char *text) {
    char *remark = text_format("%s: %.1000s", subject, text);

    return remark ? am_string_array_append(remarks, remark) : -ENOMEM;
}

static int remarks_add_no_match(AmStringArray *remarks, const AmIntent *intent, const Registry *registry) {
    const char *name = resolve_named_package(intent);
    Package *package = NULL;
    AM_AUTO_ERROR(cause);

    if (name && registry_require_package(registry, name, &package, &cause) >= 0 && !package->enabled)
        am_error_set_errno(&cause, ENOENT, "the package %s is disabled; see `amctl enable`", name);
    return remarks_add(remarks, "no receiver matched",
                       am_error_is_set(&cause) ? am_error_message(&cause)
                                               : "`amctl resolve receivers INTENT --why` gives the reasons");
}

/* A guard that keeps some out is doing its job, so guards are named only when nobody is left. */
int audience_explain(const Audience *audience, const Message *message, const Context *context, AmStringArray *remarks) {
    const AmIntent *intent = message->intent;
    const uint32_t flags = am_intent_get_flags(intent);
    const bool skips_stopped = !(flags & AM_FLAG_INCLUDE_STOPPED_PACKAGES) && !am_intent_get_component(intent);
    AM_AUTO(Resolution) resolution = NULL;

    if (flags & AM_FLAG_RECEIVER_REGISTERED_ONLY)
        return audience->count > 0 ? 0 : remarks_add(remarks, "no receiver matched", "it is only for registered ones");

    int r = audience->count > 0 ? 0 : remarks_add_no_match(remarks, intent, context->registry);
    if (r >= 0)
        r = registry_resolve(context->registry, COMPONENT_RECEIVER, intent, 0, &resolution);
    for (size_t i = 0; r >= 0 && i < resolution->count && remarks->count < MAX_REMARKS; i++) {
        const Component *component = resolution->items[i].component;
        AM_AUTO_ERROR(cause);

        if (component_check(component, message, context, &cause) < 0 && audience->count > 0)
            continue;
        if (!am_error_is_set(&cause) && skips_stopped && component->package->stopped)
            am_error_set_errno(&cause, ENOENT, "%s has been force-stopped; name the receiver with -n, or add -f 0x20",
                               component->package->name);
        if (am_error_is_set(&cause)) {
            am_error_prefix(&cause, cause.result, "passed over");
            r = remarks_add(remarks, component->name, am_error_message(&cause));
        }
    }
    return r;
}
