/* The deliveries for one process name. The end of one can make another due in any queue, so a change only wakes the
 * queues that it concerns, and queues_run() works them off without recursion. */

#include "amsd/IApplicationThread.h"
#include "amsd/broadcast/broadcast.h"
#include "base/text.h"
#include "base/util.h"
#include "protocol/failure.h"

void queue_wake(Queue *queue) {
    if (!queue->awake)
        DL_APPEND(queue->broadcasts->awake, queue);
    queue->awake = true;
}

Queue *queue_obtain(Broadcasts *broadcasts, const char *process_name) {
    Queue *queue;

    HASH_FIND_STR(broadcasts->queues, process_name, queue);
    if (!queue) {
        queue = calloc(1, sizeof(*queue) + strlen(process_name) + 1);
        if (!queue)
            return NULL;
        queue->broadcasts = broadcasts;
        memcpy(queue->process_name, process_name, strlen(process_name) + 1);
        HASH_ADD_STR(broadcasts->queues, process_name, queue);
        if (!HASH_ADDED(hh, queue)) {
            free(queue);
            return NULL;
        }
    }
    queue_wake(queue);
    return queue;
}

static void queue_end_first(Queue *queue, DeliveryState state, const AmError *cause) {
    Delivery *delivery = queue->deliveries;

    DL_DELETE(queue->deliveries, delivery);
    delivery_end(delivery, state, cause);
    queue_wake(queue);
}

static void queue_doom(Queue *queue, const char *package, const AmError *cause) {
    for (Delivery *delivery = queue->deliveries; delivery; delivery = delivery->next)
        if (!am_error_is_set(&delivery->doom) &&
            (!package || text_equal(package, am_component_name_get_package(delivery->receiver))))
            am_error_copy(&delivery->doom, cause);
    queue_wake(queue);
}

void queues_doom(Broadcasts *broadcasts, const char *package, const AmError *cause) {
    for (Queue *queue = broadcasts->queues; queue; queue = queue->hh.next)
        queue_doom(queue, package, cause);
}

static void queue_on_attach(ProcessUse *use) {
    Queue *queue = CONTAINER_OF(use, Queue, use);

    queue_wake(queue);
    queues_run(queue->broadcasts);
}

static void queue_on_death(ProcessUse *use, const Process *process) {
    Queue *queue = CONTAINER_OF(use, Queue, use);

    if (process_failed_to_start(process))
        queue_doom(queue, NULL, &process->exit.cause);
    queue_wake(queue);
    queues_run(queue->broadcasts);
}

static int delivery_send(Work *work, AmBinder *thread, AmError *error) {
    const Delivery *delivery = CONTAINER_OF(work, Delivery, work);
    const ComponentInfo info = work_component_info(delivery->component);

    return iapplication_thread_deliver_broadcast(thread, work->id, &info, delivery->broadcast->intent,
                                                 delivery->broadcast->result, error);
}

static int broadcast_take_result(Broadcast *broadcast, const BroadcastResult *result, AmError *error) {
    BroadcastResult *copy;

    if (!broadcast->result || !result)
        return 0;
    const int r = broadcast_result_copy(result, &copy);
    if (r < 0)
        return am_error_set_errno(error, r, "cannot keep its result: %m");

    broadcast_result_free(broadcast->result);
    broadcast->result = copy;
    if (am_intent_get_flags(broadcast->intent) & AM_FLAG_RECEIVER_NO_ABORT)
        copy->aborted = false;
    return 0;
}

/* A receiver that died in on_receive is not run again, since it may have done half its job. One that had not begun is
 * tried in the next process, as soon as the queue has heard of the death. */
static void delivery_done(Work *work, Process *process, const WorkResult *result) {
    Delivery *delivery = CONTAINER_OF(work, Delivery, work);
    Queue *queue = delivery->queue;
    AM_AUTO_ERROR(failure);

    delivery->component = NULL;
    if (!result && work->begun) {
        queue_end_first(queue, DELIVERY_FAILED, &process->exit.cause);
    } else if (!result) {
        delivery_set_state(delivery, DELIVERY_QUEUED, NULL);
    } else {
        const int r = result->failure ? failure_to_error(result->failure, &failure)
                                      : broadcast_take_result(delivery->broadcast, result->broadcast, &failure);

        queue_end_first(queue, r < 0 ? DELIVERY_FAILED : DELIVERY_FINISHED, r < 0 ? &failure : NULL);
        queues_run(queue->broadcasts);
    }
}

/* Sends the delivery, or waits for its process. */
static int queue_dispatch(Queue *queue, Delivery *delivery, AmError *error) {
    static const ProcessUseOps use_ops = {
        .rank = USE_RANK_BROADCAST, .attached = queue_on_attach, .died = queue_on_death};
    static const WorkOps work_ops = {.send = delivery_send, .done = delivery_done};
    const Context *context = queue->broadcasts->context;
    const Broadcast *broadcast = delivery->broadcast;
    const Component *component;
    Process *process;

    /* Its death is being told, and this queue is yet to hear of it. */
    if (queue->use.process && queue->use.process->state == PROCESS_DEAD)
        return 0;

    int r = registry_require_component(context->registry, COMPONENT_RECEIVER, delivery->receiver, &component, error);
    if (r >= 0)
        r = process_manager_obtain(queue->broadcasts->processes, component, broadcast->by_admin, &process, error);
    if (r < 0)
        return r;

    if (queue->use.process != process) {
        process_use_end(&queue->use);
        process_use_begin(&queue->use, &use_ops, process, ADJ_CACHED);
    }
    if (process->state != PROCESS_RUNNING)
        return 0;

    const bool foreground = am_intent_get_flags(broadcast->intent) & AM_FLAG_RECEIVER_FOREGROUND;
    delivery->component = component;
    delivery_set_state(delivery, DELIVERY_SENT, NULL);
    work_submit(&delivery->work, &work_ops, process, "on_receive", component->name,
                foreground ? context->config.foreground_receiver_timeout : context->config.receiver_timeout);
    return 0;
}

static void queue_step(Queue *queue) {
    Delivery *delivery = queue->deliveries;
    AM_AUTO_ERROR(error);

    if (!delivery) {
        process_use_end(&queue->use);
        HASH_DEL(queue->broadcasts->queues, queue);
        free(queue);
    } else if (delivery->state == DELIVERY_SENT || !delivery_is_due(delivery)) {
        return;
    } else if (delivery->broadcast->result && delivery->broadcast->result->aborted) {
        queue_end_first(queue, DELIVERY_SKIPPED, NULL);
    } else if (am_error_copy(&error, &delivery->doom) < 0 || queue_dispatch(queue, delivery, &error) < 0) {
        queue_end_first(queue, DELIVERY_FAILED, &error);
    }
}

void queues_run(Broadcasts *broadcasts) {
    while (broadcasts->awake) {
        Queue *queue = broadcasts->awake;

        DL_DELETE(broadcasts->awake, queue);
        queue->awake = false;
        queue_step(queue);
    }
}
