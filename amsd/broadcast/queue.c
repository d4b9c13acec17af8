/* The deliveries for one receiver, of either kind. */

#include "amsd/broadcast/broadcast.h"
#include "base/util.h"
#include "protocol/failure.h"

/* One sending process's deliveries, from the first that is not due. */
struct Siding {
    pid_t sender;
    Delivery *deliveries;
    UT_hash_handle hh;
};

void queue_wake(Queue *queue) {
    if (!queue->awake)
        DL_APPEND2(queue->broadcasts->awake, queue, awake_prev, awake_next);
    queue->awake = true;
}

static void queue_put_to_sleep(Queue *queue) {
    if (queue->awake)
        DL_DELETE2(queue->broadcasts->awake, queue, awake_prev, awake_next);
    queue->awake = false;
}

void queues_run(Broadcasts *broadcasts) {
    while (broadcasts->awake) {
        Queue *queue = broadcasts->awake;

        inbox_relieve(queue);
        queue_put_to_sleep(queue);
        queue->ops->step(queue);
    }
}

uint64_t queue_timeout_of(const Delivery *delivery) {
    const Config *config = &delivery->queue->broadcasts->context->config;
    const bool foreground = am_intent_get_flags(delivery->broadcast->message->intent) & AM_FLAG_RECEIVER_FOREGROUND;

    return foreground ? config->foreground_receiver_timeout : config->receiver_timeout;
}

void queue_start_timing(Queue *queue, Delivery *delivery, uint64_t timeout) {
    assert(!queue->timed);

    queue->timed = delivery;
    DL_APPEND2(queue->broadcasts->timed, queue, timed_prev, timed_next);
    watchdog_start(&queue->watchdog, timeout);
}

void queue_stop_timing(Queue *queue) {
    queue->timed = NULL;
    DL_DELETE2(queue->broadcasts->timed, queue, timed_prev, timed_next);
    watchdog_stop(&queue->watchdog);
}

static void queue_on_watchdog(Watchdog *watchdog) {
    Queue *queue = CONTAINER_OF(watchdog, Queue, watchdog);

    if (process_is_debugged(queue->use.process)) {
        watchdog_start(watchdog, queue_timeout_of(queue->timed));
        return;
    }
    queue->ticket = 0;
    queue->ops->expire(queue);
    queues_run(queue->broadcasts);
}

int queue_init(Queue *queue, const QueueOps *ops, Broadcasts *broadcasts, const char *name, const char *inbox) {
    *queue = (Queue){.ops = ops, .broadcasts = broadcasts, .name = name};
    watchdog_init(&queue->watchdog, broadcasts->context->clock, queue_on_watchdog);

    const int r = inbox_join(queue, inbox);
    if (r >= 0)
        queue_wake(queue);
    return r;
}

void queue_deinit(Queue *queue) {
    assert(queue->n_deliveries == 0 && !queue->sidings && !queue->timed);

    process_use_end(&queue->use);
    queue_put_to_sleep(queue);
    inbox_leave(queue);
}

static Siding *queue_find_siding(const Queue *queue, pid_t sender) {
    Siding *siding;

    HASH_FIND(hh, queue->sidings, &sender, sizeof(sender), siding);
    return siding;
}

static Siding *queue_add_siding(Queue *queue, pid_t sender) {
    Siding *siding = calloc(1, sizeof(*siding));

    if (!siding)
        return NULL;
    siding->sender = sender;
    HASH_ADD(hh, queue->sidings, sender, sizeof(sender), siding);
    if (!HASH_ADDED(hh, siding))
        free(AM_TAKE(siding));
    return siding;
}

bool queue_holds_back(const Queue *queue, pid_t sender) {
    return queue_find_siding(queue, sender);
}

static void queue_advance_siding(Queue *queue, Siding *siding) {
    while (siding->deliveries && delivery_is_due(siding->deliveries)) {
        Delivery *delivery = siding->deliveries;

        DL_DELETE(siding->deliveries, delivery);
        DL_APPEND(queue->ready, delivery);
        delivery->siding = NULL;
        queue->n_awaited += delivery_is_awaited(delivery);
        queue_wake(queue);
    }
    if (!siding->deliveries) {
        HASH_DEL(queue->sidings, siding);
        free(siding);
    }
}

void queue_release(Queue *queue, const Delivery *delivery) {
    if (delivery->siding)
        queue_advance_siding(queue, delivery->siding);
}

int queue_link(Queue *queue, Delivery *delivery, Delivery *twin) {
    const pid_t sender = delivery->broadcast->message->sender.pid;
    Siding *siding = twin ? twin->siding : queue_find_siding(queue, sender);

    if (!siding && !delivery_is_due(delivery) && !(siding = queue_add_siding(queue, sender)))
        return -ENOMEM;

    Delivery **list = siding ? &siding->deliveries : &queue->ready;
    DL_PREPEND_ELEM(*list, twin, delivery);
    delivery->siding = siding;
    queue->n_deliveries++;
    queue->n_awaited += !siding && delivery_is_awaited(delivery);
    /* So that the queues run in the order of the broadcast's receivers. */
    queue_put_to_sleep(queue);
    queue_wake(queue);
    return 0;
}

void queue_unlink(Queue *queue, Delivery *delivery) {
    if (queue->timed == delivery)
        queue_stop_timing(queue);
    if (delivery->siding) {
        DL_DELETE(delivery->siding->deliveries, delivery);
        queue_advance_siding(queue, delivery->siding);
    } else {
        DL_DELETE(queue->ready, delivery);
        queue->n_awaited -= delivery_is_awaited(delivery);
    }
    queue->n_deliveries--;
    queue_wake(queue);
}

static Delivery *list_find_twin(Delivery *list, const Broadcast *broadcast) {
    for (Delivery *delivery = list ? list->prev : NULL; delivery; delivery = delivery == list ? NULL : delivery->prev) {
        const Broadcast *other = delivery->broadcast;

        if (delivery->state == DELIVERY_QUEUED && !other->result == !broadcast->result &&
            message_is_from(other->message, &broadcast->message->sender) &&
            am_intent_equivalent(other->message->intent, broadcast->message->intent))
            return delivery;
    }
    return NULL;
}

Delivery *queue_find_twin(const Queue *queue, const Broadcast *broadcast) {
    Delivery *twin = NULL;

    for (const Siding *siding = queue->sidings; siding && !twin; siding = siding->hh.next)
        twin = list_find_twin(siding->deliveries, broadcast);
    return twin ?: list_find_twin(queue->ready, broadcast);
}

static Delivery *queue_next_to_drop(const Queue *queue, DropScope scope) {
    Delivery *first = queue->ready && queue->ready->state == DELIVERY_SENT ? queue->ready->next : queue->ready;

    return first ?: scope == DROP_ALL && queue->sidings ? queue->sidings->deliveries : NULL;
}

size_t queue_drop(Queue *queue, DropScope scope, const AmError *cause) {
    size_t count = 0;

    ledger_begin_batch(queue->broadcasts);
    for (Delivery *delivery; (delivery = queue_next_to_drop(queue, scope)); count++)
        if (cause)
            delivery_fail(delivery, cause);
        else
            delivery_end(delivery, DELIVERY_SKIPPED, "the receiver is gone");
    ledger_end_batch(queue->broadcasts);
    return count;
}

void queue_finish(Queue *queue, const BroadcastResult *result, const Failure *failure) {
    Delivery *delivery = queue->ready;
    AM_AUTO_ERROR(error);
    int r = 0;

    if (failure)
        r = failure_to_error(failure, &error);
    else if (result && delivery->broadcast->result)
        r = broadcast_set_result(delivery->broadcast, result, &error);

    queue->ticket = 0;
    if (r < 0)
        delivery_fail(delivery, &error);
    else
        delivery_end(delivery, DELIVERY_FINISHED, NULL);
}

void broadcasts_finish_delivery(Broadcasts *broadcasts, const Caller *caller, int64_t ticket,
                                const BroadcastResult *result, const Failure *failure) {
    for (Queue *queue = broadcasts->timed; queue; queue = queue->timed_next)
        if (ticket != 0 && queue->ticket == ticket && queue->pid == caller->pid && queue->uid == caller->uid) {
            queue_finish(queue, result, failure);
            break;
        }
    queues_run(broadcasts);
}
