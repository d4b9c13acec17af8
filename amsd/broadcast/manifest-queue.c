/* The queue of a manifest receiver. It exists while the receiver is owed something, starts the receiver's process, and
 * runs one delivery at a time as a Work. A receiver that goes async finishes the Work, so that the process's other work
 * goes on, and the queue's own watchdog takes over what is left of the time. */

#include <libapp/log.h>

#include "amsd/IApplicationThread.h"
#include "amsd/broadcast/broadcast.h"
#include "amsd/process/status.h"
#include "base/text.h"
#include "base/util.h"

struct ManifestQueue {
    Queue queue;
    AmComponentName *receiver;  /* looked up for each delivery, in case the package has been replaced */
    const Component *component; /* while there is work */
    Work work;
    AmError doom; /* if set, the delivery that is sent gets no second try */
    UT_hash_handle hh;
};

static ManifestQueue *manifest_queue_of(Queue *queue) {
    return CONTAINER_OF(queue, ManifestQueue, queue);
}

static void manifest_queue_free(ManifestQueue *self) {
    if (HASH_ADDED(hh, self))
        HASH_DEL(self->queue.broadcasts->manifest_queues, self);
    queue_deinit(&self->queue);
    am_component_name_free(self->receiver);
    am_error_clear(&self->doom);
    free(self);
}
AM_DEFINE_CLEANUP(ManifestQueue, manifest_queue_free);

static void manifest_queue_doom(ManifestQueue *self, DropScope scope, const AmError *cause) {
    if (self->work.process)
        am_error_copy(&self->doom, cause);
    queue_drop(&self->queue, scope, cause);
}

static void on_attach(ProcessUse *use) {
    Queue *queue = CONTAINER_OF(use, Queue, use);

    queue_wake(queue);
    queues_run(queue->broadcasts);
}

/* Whether the delivery goes to the next process although this one has died on it. That is for a stored one, whose
 * sender has been told that it will arrive, and only where the receiver is not to blame. */
static bool delivery_outlasts(Delivery *delivery, const Process *process) {
    const Config *config = &delivery->broadcast->broadcasts->context->config;

    return delivery->position && process_was_interrupted(process) &&
           ++delivery->n_interruptions < config->max_start_attempts;
}

/* An ordered broadcast goes on to its next receiver. */
static void delivery_interrupt(Delivery *delivery, const Process *process) {
    if (delivery->broadcast->result || !delivery_outlasts(delivery, process)) {
        delivery_fail(delivery, &process->exit.cause);
        return;
    }
    if (delivery->queue->timed == delivery)
        queue_stop_timing(delivery->queue);
    delivery->repeat = true;
    delivery_set_state(delivery, DELIVERY_QUEUED, am_error_message(&process->exit.cause));
}

static bool queue_outlasts_launch(const Queue *queue, const Process *process) {
    Delivery *stored = queue->ready;

    while (stored && !stored->position)
        stored = stored->next;
    return stored && delivery_outlasts(stored, process);
}

static void on_death(ProcessUse *use, const Process *process) {
    Queue *queue = CONTAINER_OF(use, Queue, use);

    if (queue->timed)
        delivery_interrupt(queue->timed, process);
    if (process_failed_to_start(process) && !queue_outlasts_launch(queue, process))
        queue_drop(queue, DROP_READY, &process->exit.cause);
    queue->pid = 0;
    queue_wake(queue);
    queues_run(queue->broadcasts);
}

static int on_work_send(Work *work, AmBinder *thread, AmError *error) {
    const ManifestQueue *self = CONTAINER_OF(work, ManifestQueue, work);
    const Broadcast *broadcast = self->queue.ready->broadcast;
    const ComponentInfo info = work_component_info(self->component);
    const BroadcastDelivery delivery = {
        .intent = broadcast->message->intent,
        .result = broadcast->result,
        .ticket = self->queue.ticket,
        .repeat = broadcast->repeat || self->queue.ready->repeat,
    };

    return iapplication_thread_deliver_broadcast(thread, work->id, &info, &delivery, error);
}

/* What is queued again goes to the next process as soon as the queue has heard of the death. */
static void on_work_done(Work *work, Process *process, const WorkResult *result) {
    ManifestQueue *self = CONTAINER_OF(work, ManifestQueue, work);
    Queue *queue = &self->queue;

    self->component = NULL;
    if (result && result->value && !result->failure) {
        process_use_set_adj(&queue->use, ADJ_FOREGROUND);
        queue_start_timing(queue, queue->ready, work->timeout);
    } else if (result) {
        queue_finish(queue, result->broadcast, result->failure);
    } else if (am_error_is_set(&self->doom)) {
        delivery_fail(queue->ready, work->begun ? &process->exit.cause : &self->doom);
    } else if (work->begun) {
        delivery_interrupt(queue->ready, process);
    } else {
        delivery_set_state(queue->ready, DELIVERY_QUEUED, NULL);
    }

    am_error_clear(&self->doom);
    if (result)
        queues_run(queue->broadcasts);
}

/* Sends the delivery, or waits for its process. */
static int manifest_queue_dispatch(ManifestQueue *self, Delivery *delivery, AmError *error) {
    static const ProcessUseOps use_ops = {.rank = USE_RANK_BROADCAST, .attached = on_attach, .died = on_death};
    static const WorkOps work_ops = {.send = on_work_send, .done = on_work_done};
    Queue *queue = &self->queue;
    Broadcasts *broadcasts = queue->broadcasts;
    const Component *component;
    Process *process;

    /* Its death is being told, and this queue is yet to hear of it. */
    if (queue->use.process && queue->use.process->state == PROCESS_DEAD)
        return 0;

    int r = registry_require_component(broadcasts->context->registry, COMPONENT_RECEIVER, self->receiver, &component,
                                       error);
    if (r >= 0)
        r = process_manager_obtain(broadcasts->processes, component, delivery->broadcast->lifts_bad_mark, &process,
                                   error);
    if (r < 0)
        return r;

    if (queue->use.process != process) {
        process_use_end(&queue->use);
        process_use_begin(&queue->use, &use_ops, process, ADJ_CACHED);
    }
    if (process->state != PROCESS_RUNNING)
        return 0;

    self->component = component;
    queue->pid = process->pid;
    queue->uid = process->uid;
    queue->ticket = ++broadcasts->last_ticket;
    delivery_set_state(delivery, DELIVERY_SENT, NULL);
    work_submit(&self->work, &work_ops, process, "on_receive", queue->name, queue_timeout_of(delivery));
    process_use_set_adj(&queue->use, ADJ_CACHED);
    return 0;
}

static void manifest_queue_step(Queue *queue) {
    AM_AUTO_ERROR(error);

    if (queue->n_deliveries == 0) {
        manifest_queue_free(manifest_queue_of(queue));
    } else if (!queue->ready) {
        process_use_end(&queue->use);
        queue->pid = 0;
    } else if (queue->ready->state == DELIVERY_QUEUED &&
               manifest_queue_dispatch(manifest_queue_of(queue), queue->ready, &error) < 0) {
        delivery_fail(queue->ready, &error);
    }
}

/* The delivery fails with the process's death. */
static void manifest_queue_expire(Queue *queue) {
    process_end(queue->use.process, EXIT_REASON_ANR, ETIME,
                "is not responding: on_receive of %s went async, and has not finished within %s", queue->name,
                duration_text(queue_timeout_of(queue->timed)).text);
}

static void manifest_queue_overflow(Queue *queue, const char *limit) {
    Process *process = process_manager_find(queue->broadcasts->processes, queue->inbox->name);
    AM_AUTO_ERROR(cause);

    am_error_set_errno(&cause, ENOBUFS, "process %s overflowed %s", queue->inbox->name, limit);
    if (process && !process->killed)
        process_end(process, EXIT_REASON_RESOURCES, ENOBUFS, "overflowed %s", limit);
    else
        am_log(AM_LOG_WARNING, "%s", am_error_message(&cause));

    for (Queue *each = queue->inbox->queues; each; each = each->inbox_next)
        manifest_queue_doom(manifest_queue_of(each), DROP_ALL, &cause);
}

Queue *manifest_queue_obtain(Broadcasts *broadcasts, const char *receiver, const char *process) {
    static const QueueOps ops = {
        .step = manifest_queue_step, .expire = manifest_queue_expire, .overflow = manifest_queue_overflow};
    ManifestQueue *found;

    HASH_FIND_STR(broadcasts->manifest_queues, receiver, found);
    if (found)
        return &found->queue;

    AM_AUTO(ManifestQueue) self = calloc(1, sizeof(*self));
    if (!self || am_component_name_parse(receiver, &self->receiver, NULL) < 0 ||
        queue_init(&self->queue, &ops, broadcasts, am_component_name_to_string(self->receiver), process) < 0)
        return NULL;
    HASH_ADD_KEYPTR(hh, broadcasts->manifest_queues, self->queue.name, strlen(self->queue.name), self);
    return HASH_ADDED(hh, self) ? &AM_TAKE(self)->queue : NULL;
}

void manifest_queues_doom(Broadcasts *broadcasts, const char *package, const AmError *cause) {
    for (ManifestQueue *self = broadcasts->manifest_queues; self; self = self->hh.next)
        if (!package || text_equal(package, am_component_name_get_package(self->receiver)))
            manifest_queue_doom(self, DROP_ALL, cause);
}

int manifest_queues_list(const Broadcasts *broadcasts, ComponentStatusArray *statuses) {
    for (const ManifestQueue *self = broadcasts->manifest_queues; self; self = self->hh.next) {
        const Queue *queue = &self->queue;
        const bool receiving = queue->ready && queue->ready->state == DELIVERY_SENT;
        ComponentStatus *status = status_append(statuses, "receiver", queue->name, receiving ? "receiving" : "waiting",
                                                process_use_pid(&queue->use));

        if (!status)
            return -ENOMEM;
        status->pending = (int32_t)queue->n_deliveries;
    }
    return 0;
}
