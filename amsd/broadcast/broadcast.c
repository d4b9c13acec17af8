/* A broadcast and its deliveries, from their making to the end of the last. */

#include "amsd/broadcast/broadcast.h"

bool delivery_is_due(const Delivery *delivery) {
    return !delivery->broadcast->result || delivery == delivery->broadcast->deliveries;
}

bool delivery_is_awaited(const Delivery *delivery) {
    return !delivery->queue->ops->offer || delivery->broadcast->awaits_registered;
}

void delivery_set_state(Delivery *delivery, DeliveryState state, const char *detail) {
    static const char *const names[] = {
        [DELIVERY_QUEUED] = "queued", [DELIVERY_SENT] = "sent",       [DELIVERY_FINISHED] = "finished",
        [DELIVERY_FAILED] = "failed", [DELIVERY_SKIPPED] = "skipped",
    };
    Broadcast *broadcast = delivery->broadcast;
    const Queue *queue = delivery->queue;

    delivery->state = state;
    broadcast->begun |= state != DELIVERY_QUEUED;
    if (delivery_is_awaited(delivery))
        event_log_emit(broadcast->broadcasts->context->events, "delivery", queue->name, names[state],
                       process_use_pid(&queue->use) ?: queue->pid,
                       detail ?: am_intent_get_action(broadcast->message->intent));
}

static void delivery_free(Delivery *delivery) {
    Broadcast *broadcast = delivery->broadcast;

    inbox_refund(delivery);
    if (delivery->prev)
        queue_unlink(delivery->queue, delivery);
    DL_DELETE2(broadcast->deliveries, delivery, chain_prev, chain_next);
    broadcast->n_awaited -= delivery_is_awaited(delivery);
    free(delivery);
}

Delivery *delivery_new(Broadcast *broadcast, Queue *queue, Delivery *twin) {
    Delivery *delivery = malloc(sizeof(*delivery));

    if (!delivery)
        return NULL;
    *delivery = (Delivery){.broadcast = broadcast, .queue = queue};
    DL_APPEND2(broadcast->deliveries, delivery, chain_prev, chain_next);
    broadcast->n_awaited += delivery_is_awaited(delivery);

    if (queue_link(queue, delivery, twin) >= 0 && inbox_charge(delivery) >= 0)
        return delivery;
    delivery_free(delivery);
    return NULL;
}

void broadcast_free(Broadcast *broadcast) {
    if (!broadcast)
        return;
    while (broadcast->deliveries)
        delivery_free(broadcast->deliveries);
    (void)result_charge(broadcast, 0, NULL);
    am_error_clear(&broadcast->failure);
    broadcast_result_free(broadcast->result);
    message_unref(broadcast->message);
    free(broadcast);
}

int broadcast_set_result(Broadcast *broadcast, const BroadcastResult *result, AmError *error) {
    AM_AUTO(AmParcel) parcel = am_parcel_new();
    AM_AUTO(BroadcastResult) copy = NULL;

    int r = parcel ? broadcast_result_write(parcel, result) : -ENOMEM;
    if (r >= 0 && am_parcel_size(parcel) > AM_INTENT_MAX_SIZE)
        return am_error_set_errno(error, EMSGSIZE, "the result takes %zu bytes, past the limit of %zu MiB",
                                  am_parcel_size(parcel), AM_INTENT_MAX_SIZE >> 20);
    if (r >= 0)
        r = broadcast_result_copy(result, &copy);
    if (r < 0)
        return am_error_set_errno(error, r, "cannot keep the result: %m");
    r = result_charge(broadcast, parcel_weigh(parcel), error);
    if (r < 0)
        return r;

    if (!broadcast->result || (am_intent_get_flags(broadcast->message->intent) & AM_FLAG_RECEIVER_NO_ABORT))
        copy->aborted = false;
    broadcast_result_free(broadcast->result);
    broadcast->result = AM_TAKE(copy);
    return 0;
}

int broadcast_new(Broadcasts *broadcasts, Message *message, const BroadcastResult *initial, Broadcast **ret,
                  AmError *error) {
    AM_AUTO(Broadcast) broadcast = malloc(sizeof(*broadcast));

    if (!broadcast)
        return am_error_set_errno(error, ENOMEM, "%m");
    *broadcast = (Broadcast){.broadcasts = broadcasts, .message = message_ref(message), .awaits_registered = initial};

    const int r = initial ? broadcast_set_result(broadcast, initial, error) : 0;
    if (r >= 0)
        *ret = AM_TAKE(broadcast);
    return r;
}

static void broadcast_settle(Broadcast *broadcast) {
    const BroadcastDoneFn done = broadcast->n_awaited == 0 ? AM_TAKE(broadcast->done) : NULL;

    if (done)
        done(broadcast->userdata, broadcast->result ?: &(BroadcastResult){0},
             am_error_is_set(&broadcast->failure) ? &broadcast->failure : NULL);

    if (!broadcast->deliveries)
        broadcast_free(broadcast);
    else if (broadcast->result)
        queue_release(broadcast->deliveries->queue, broadcast->deliveries);
}

void broadcast_launch(Broadcast *broadcast) {
    for (Delivery *delivery = broadcast->deliveries; delivery; delivery = delivery->chain_next)
        delivery_set_state(delivery, DELIVERY_QUEUED, NULL);
    broadcast_settle(broadcast);
}

static void delivery_retire(Delivery *delivery, DeliveryState state, const char *detail) {
    delivery_set_state(delivery, state, detail);
    ledger_note_end(delivery);
    delivery_free(delivery);
}

void delivery_end(Delivery *delivery, DeliveryState state, const char *detail) {
    Broadcast *broadcast = delivery->broadcast;
    Broadcasts *broadcasts = broadcast->broadcasts;

    ledger_begin_batch(broadcasts);
    delivery_retire(delivery, state, detail);
    while (broadcast->deliveries && broadcast->result && broadcast->result->aborted)
        delivery_retire(broadcast->deliveries, DELIVERY_SKIPPED, "an earlier receiver has aborted the broadcast");
    ledger_end_batch(broadcasts);
    broadcast_settle(broadcast);
}

void delivery_fail(Delivery *delivery, const AmError *cause) {
    AmError *failure = &delivery->broadcast->failure;

    if (delivery_is_awaited(delivery) && !am_error_is_set(failure))
        am_error_prefix(failure, am_error_copy(failure, cause), "receiver %s failed", delivery->queue->name);
    delivery_end(delivery, DELIVERY_FAILED, am_error_message(cause));
}
