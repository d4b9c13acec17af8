/* Finds the receivers of a broadcast, and puts them in order. */

#include "amsd/broadcast/broadcast.h"
#include "base/array.h"
#include "base/text.h"

int audience_add(Audience *audience, Queue *queue, int32_t priority) {
    if (!queue || !ARRAY_MAKE_ROOM(audience->targets, audience->count))
        return -ENOMEM;
    audience->targets[audience->count] =
        (Target){.queue = queue, .priority = priority, .arrival = (uint32_t)audience->count};
    audience->count++;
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
    if (!message_may_reach(message, context->registry, package->uid, package->name))
        return am_error_set(error, AM_EX_SECURITY, "%s does not hold the permission %s, which the sender demands",
                            package->name, message->permission);
    return registry_check_access(context->registry, message->sender.uid, message->sender.package, component,
                                 component->permission, error);
}

/* A receiver that may not be reached is no error of the sender's, and shows only among the events. */
static int audience_add_component(Audience *audience, Broadcasts *broadcasts, const Message *message,
                                  const Resolved *resolved) {
    const Component *component = resolved->component;
    AM_AUTO_ERROR(refusal);

    if (component_check(component, message, broadcasts->context, &refusal) >= 0)
        return audience_add(audience, manifest_queue_obtain(broadcasts, component->name, component->process),
                            resolved->priority);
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
