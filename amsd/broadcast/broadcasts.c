/* A broadcast, from its sending to the end of its last delivery. */

#include "amsd/broadcast/broadcast.h"
#include "amsd/process/status.h"
#include "base/util.h"

void delivery_set_state(Delivery *delivery, DeliveryState state, const char *detail) {
    static const char *const names[] = {
        [DELIVERY_QUEUED] = "queued", [DELIVERY_SENT] = "sent",       [DELIVERY_FINISHED] = "finished",
        [DELIVERY_FAILED] = "failed", [DELIVERY_SKIPPED] = "skipped",
    };
    const Broadcast *broadcast = delivery->broadcast;

    delivery->state = state;
    event_log_emit(broadcast->broadcasts->context->events, "delivery", am_component_name_flatten(delivery->receiver),
                   names[state], process_use_pid(&delivery->queue->use),
                   detail ?: am_intent_get_action(broadcast->intent));
}

bool delivery_is_due(const Delivery *delivery) {
    const Broadcast *broadcast = delivery->broadcast;

    return !broadcast->result || delivery == &broadcast->deliveries[broadcast->n_ended];
}

static void broadcast_free(Broadcast *broadcast) {
    for (size_t i = 0; i < broadcast->n_deliveries; i++) {
        am_component_name_free(broadcast->deliveries[i].receiver);
        am_error_clear(&broadcast->deliveries[i].doom);
    }
    charge_release(&broadcast->charge);
    am_error_clear(&broadcast->failure);
    broadcast_result_free(broadcast->result);
    am_intent_free(broadcast->intent);
    free(broadcast);
}
AM_DEFINE_CLEANUP(Broadcast, broadcast_free);

static void broadcast_end(Broadcast *broadcast) {
    if (broadcast->done)
        broadcast->done(broadcast->userdata, broadcast->result ?: &(BroadcastResult){0},
                        am_error_is_set(&broadcast->failure) ? &broadcast->failure : NULL);
    broadcast_free(broadcast);
}

void delivery_end(Delivery *delivery, DeliveryState state, const AmError *cause) {
    Broadcast *broadcast = delivery->broadcast;

    delivery_set_state(delivery, state, cause ? am_error_message(cause) : NULL);
    if (cause && !am_error_is_set(&broadcast->failure))
        am_error_prefix(&broadcast->failure, am_error_copy(&broadcast->failure, cause), "receiver %s failed",
                        am_component_name_flatten(delivery->receiver));

    if (++broadcast->n_ended == broadcast->n_deliveries)
        broadcast_end(broadcast);
    else if (broadcast->result)
        queue_wake(broadcast->deliveries[broadcast->n_ended].queue);
}

static int broadcasts_resolve(const Registry *registry, const AmIntent *intent, Resolution **ret, AmError *error) {
    const AmComponentName *named = am_intent_get_component(intent);
    const bool with_stopped = am_intent_get_flags(intent) & AM_FLAG_INCLUDE_STOPPED_PACKAGES;
    const Component *component;

    int r = named ? registry_require_component(registry, COMPONENT_RECEIVER, named, &component, error) : 0;
    if (r < 0)
        return r;
    r = registry_resolve(registry, COMPONENT_RECEIVER, intent, with_stopped ? 0 : RESOLVE_SKIP_STOPPED, ret);
    if (r < 0)
        return am_error_set_errno(error, r, "%m");

    if (am_intent_get_flags(intent) & AM_FLAG_RECEIVER_REGISTERED_ONLY)
        (*ret)->count = 0;
    return 0;
}

/* A receiver that the sender may not reach is no error of the sender's, and shows only among the events. */
static int broadcast_add_receiver(Broadcast *broadcast, const Caller *caller, const Component *component) {
    const Context *context = broadcast->broadcasts->context;
    Delivery *delivery = &broadcast->deliveries[broadcast->n_deliveries];
    AM_AUTO_ERROR(refusal);

    if (registry_check_access(context->registry, caller->uid, caller->package, component, component->permission,
                              &refusal) < 0) {
        event_log_emit(context->events, "delivery", component->name, "skipped", 0, am_error_message(&refusal));
        return 0;
    }

    delivery->broadcast = broadcast;
    delivery->queue = queue_obtain(broadcast->broadcasts, component->process);
    if (!delivery->queue ||
        am_component_name_new(component->package->name, component->class_name, &delivery->receiver, NULL) < 0)
        return -ENOMEM;
    broadcast->n_deliveries++;
    return 0;
}

static int broadcast_new(Broadcasts *broadcasts, const Caller *caller, const AmIntent *intent,
                         const BroadcastResult *initial, Broadcast **ret, AmError *error) {
    AM_AUTO(Resolution) resolution = NULL;

    int r = broadcasts_resolve(broadcasts->context->registry, intent, &resolution, error);
    if (r < 0)
        return r;

    AM_AUTO(Broadcast) broadcast = calloc(1, sizeof(*broadcast) + resolution->count * sizeof(Delivery));
    if (!broadcast)
        return am_error_set_errno(error, ENOMEM, "%m");
    broadcast->broadcasts = broadcasts;
    broadcast->by_admin = caller_is_admin(caller);
    r = quota_charge(&broadcasts->quota, &broadcast->charge, caller, broadcasts->context->config.max_broadcasts,
                     "broadcasts", error);
    if (r < 0)
        return r;

    r = am_intent_copy(intent, &broadcast->intent);
    if (r >= 0 && initial)
        r = broadcast_result_copy(initial, &broadcast->result);
    for (size_t i = 0; r >= 0 && i < resolution->count; i++)
        r = broadcast_add_receiver(broadcast, caller, resolution->items[i].component);
    if (r < 0)
        return am_error_set_errno(error, r, "%m");

    *ret = AM_TAKE(broadcast);
    return 0;
}

int broadcasts_send(Broadcasts *broadcasts, const Caller *caller, const AmIntent *intent,
                    const BroadcastResult *initial, BroadcastDoneFn done, void *userdata, AmError *error) {
    Broadcast *broadcast = NULL;

    const int r = broadcast_new(broadcasts, caller, intent, initial, &broadcast, error);
    if (r >= 0) {
        broadcast->done = done;
        broadcast->userdata = userdata;
        for (size_t i = 0; i < broadcast->n_deliveries; i++) {
            Delivery *delivery = &broadcast->deliveries[i];

            DL_APPEND(delivery->queue->deliveries, delivery);
            delivery_set_state(delivery, DELIVERY_QUEUED, NULL);
        }
        if (broadcast->n_deliveries == 0)
            broadcast_end(broadcast);
    }
    queues_run(broadcasts);
    return r;
}

static int queue_list(const Queue *queue, ComponentStatusArray *statuses) {
    const size_t first = statuses->count;

    for (const Delivery *delivery = queue->deliveries; delivery; delivery = delivery->next) {
        const char *name = am_component_name_flatten(delivery->receiver);
        ComponentStatus *status =
            status_find(statuses, first, "receiver", name)
                ?: status_append(statuses, "receiver", name, delivery->state == DELIVERY_SENT ? "receiving" : "waiting",
                                 process_use_pid(&queue->use));

        if (!status)
            return -ENOMEM;
        status->pending++;
    }
    return 0;
}

int broadcasts_list(const Broadcasts *broadcasts, ComponentStatusArray *statuses) {
    for (const Queue *queue = broadcasts->queues; queue; queue = queue->hh.next)
        if (queue_list(queue, statuses) < 0)
            return -ENOMEM;
    return 0;
}

static void broadcasts_on_stopping(ProcessListener *listener, const char *package, const AmError *cause) {
    Broadcasts *broadcasts = CONTAINER_OF(listener, Broadcasts, listener);

    queues_doom(broadcasts, package, cause);
    queues_run(broadcasts);
}

Broadcasts *broadcasts_new(Context *context, ProcessManager *processes) {
    Broadcasts *broadcasts = malloc(sizeof(*broadcasts));

    if (!broadcasts)
        return NULL;
    *broadcasts =
        (Broadcasts){.context = context, .processes = processes, .listener = {.stopping = broadcasts_on_stopping}};
    process_manager_add_listener(processes, &broadcasts->listener);
    return broadcasts;
}

void broadcasts_free(Broadcasts *broadcasts) {
    if (!broadcasts)
        return;
    assert(!broadcasts->queues);

    process_manager_remove_listener(broadcasts->processes, &broadcasts->listener);
    free(broadcasts);
}
