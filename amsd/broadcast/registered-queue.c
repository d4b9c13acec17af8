/* The queue of a registered receiver. A plain broadcast is one oneway call to the receiver's looper, and no answer. So
 * that a receiver that has stopped reading cannot fill the channel that its process's other calls need, only a window's
 * worth is on its way; the rest waits here, where all receivers share one copy. The receiver acknowledges its progress
 * at every quarter of a window, which moves that on. */

#include <libapp/log.h>

#include "amsd/BroadcastDelivery.h"
#include "amsd/IIntentReceiver.h"
#include "amsd/broadcast/registration.h"
#include "base/text.h"
#include "base/util.h"
#include "binder/hub.h"
#include "protocol/failure.h"

#define WINDOW (INT64_C(128) * 1024)
#define PROGRESS_STEP (WINDOW / 4)
/* Half of the oneway quota, for all of a process's receivers together. Nothing tells when that has room again. */
#define PROCESS_WINDOW ((size_t)2 << 20)
#define FIRST_RETRY AM_MSEC
#define SLOWEST_RETRY AM_SEC

static Registration *registration_of(Queue *queue) {
    return CONTAINER_OF(queue, Registration, queue);
}

/* NULL for a program that is no app. */
static Process *registration_process(const Registration *registration) {
    return process_manager_find_caller(registration->queue.broadcasts->processes, &registration->owner);
}

void registered_queue_note_gap(Registration *registration, size_t n_missed, const AmError *cause) {
    registration->n_missed += n_missed;
    am_error_copy(&registration->gap, cause);
    queue_wake(&registration->queue);
}

/* Turns the failures that will pass into -EAGAIN. After -EPIPE the notice of the death is on its way. */
static int registration_check_sent(Registration *registration, int r) {
    if (r == -ENOBUFS && !registration->retry_timer.armed) {
        registration->retry_delay = MIN(MAX(2 * registration->retry_delay, FIRST_RETRY), SLOWEST_RETRY);
        timer_start(&registration->retry_timer, registration->retry_delay);
    }
    if (r >= 0)
        registration->retry_delay = 0;
    return r == -ENOBUFS || r == -EPIPE ? -EAGAIN : r;
}

static bool registration_tell_gap(Registration *registration) {
    AM_AUTO_ERROR(notice);

    if (!am_error_is_set(&registration->gap))
        return true;

    const int r = am_error_copy(&notice, &registration->gap);
    if (registration->n_missed > 0)
        am_error_prefix(&notice, r, "a receiver has missed %zu broadcast%s", registration->n_missed,
                        text_plural(registration->n_missed));
    const Failure failure = failure_from_error(&notice);
    if (hub_owner_is_behind(registration->binder, PROCESS_WINDOW) ||
        iintent_receiver_missed(registration->binder, &failure, NULL) < 0) {
        registration_check_sent(registration, -ENOBUFS);
        return false;
    }
    registration->n_missed = 0;
    am_error_clear(&registration->gap);
    return true;
}

/* -EAGAIN if it has to wait; the queue is woken when that is over. */
static int registration_send(Registration *registration, const Broadcast *broadcast, int64_t ticket, AmError *error) {
    const int64_t sent = registration->sent + (int64_t)(broadcast->message->size + broadcast->result_size);
    const BroadcastDelivery delivery = {
        .intent = broadcast->message->intent,
        .result = broadcast->result,
        .ticket = ticket,
        .progress = sent - registration->asked >= PROGRESS_STEP ? sent : 0,
        .initial_sticky = broadcast->initial_sticky,
    };

    if (registration->sent - registration->acknowledged >= WINDOW || !registration_tell_gap(registration))
        return -EAGAIN;

    const bool behind = hub_owner_is_behind(registration->binder, PROCESS_WINDOW);
    const int r = behind ? -ENOBUFS : iintent_receiver_deliver(registration->binder, &delivery, error);
    if (r >= 0) {
        registration->sent = sent;
        registration->asked = delivery.progress ?: registration->asked;
    }
    return registration_check_sent(registration, r);
}

static bool registered_queue_offer(Queue *queue, const Broadcast *broadcast) {
    return !queue->ready && !queue_holds_back(queue, broadcast->message->sender.pid) &&
           registration_send(registration_of(queue), broadcast, 0, NULL) >= 0;
}

void registered_queue_post(Queue *queue, Broadcast *broadcast) {
    AM_AUTO_ERROR(cause);

    if (queue->ops->offer(queue, broadcast) || delivery_new(broadcast, queue, NULL))
        return;
    am_error_set_errno(&cause, ENOMEM, "amsd is out of memory");
    registered_queue_note_gap(registration_of(queue), 1, &cause);
}

/* False if the delivery is still there. */
static bool registration_dispatch(Registration *registration, Delivery *delivery) {
    Queue *queue = &registration->queue;
    const int64_t ticket = delivery_is_awaited(delivery) ? ++queue->broadcasts->last_ticket : 0;
    AM_AUTO_ERROR(error);

    const int r = registration_send(registration, delivery->broadcast, ticket, &error);
    if (r == -EAGAIN)
        return false;

    if (r < 0) {
        registered_queue_note_gap(registration, 1, &error);
        delivery_fail(delivery, &error);
    } else if (ticket) {
        queue->ticket = ticket;
        delivery_set_state(delivery, DELIVERY_SENT, NULL);
        return false;
    } else {
        delivery_end(delivery, DELIVERY_FINISHED, NULL);
    }
    return true;
}

static void on_process_death(ProcessUse *use, const Process *process) {
    Queue *queue = CONTAINER_OF(use, Queue, use);

    registration_close(registration_of(queue), &process->exit.cause);
    queues_run(queue->broadcasts);
}

/* The time of the oldest awaited delivery runs from when it is ready, sent or not: plain ones, which are never timed,
 * may keep it from being sent at all. */
static void registration_watch(Registration *registration) {
    static const ProcessUseOps use_ops = {.rank = USE_RANK_OTHER, .died = on_process_death};
    Queue *queue = &registration->queue;
    Delivery *oldest = queue->ready;

    if (queue->n_awaited == 0)
        process_use_end(&queue->use);
    if (queue->n_awaited == 0 || queue->timed)
        return;

    while (!delivery_is_awaited(oldest))
        oldest = oldest->next;
    queue_start_timing(queue, oldest, queue_timeout_of(oldest));

    Process *process = registration_process(registration);
    if (process && !queue->use.process)
        process_use_begin(&queue->use, &use_ops, process, ADJ_FOREGROUND);
}

static void registered_queue_step(Queue *queue) {
    Registration *registration = registration_of(queue);

    if (registration->closed) {
        if (!queue->ready)
            registration_free(registration);
        return;
    }

    registration_tell_gap(registration);
    while (queue->ready && queue->ready->state == DELIVERY_QUEUED && registration_dispatch(registration, queue->ready))
        continue;
    registration_watch(registration);
}

static void registered_queue_expire(Queue *queue) {
    Registration *registration = registration_of(queue);
    Process *process = registration_process(registration);
    Delivery *delivery = queue->timed;
    AM_AUTO_ERROR(cause);

    am_error_set_errno(&cause, ETIME, "a registered receiver has not finished %.200s within %s",
                       am_intent_get_action(delivery->broadcast->message->intent) ?: "a broadcast",
                       duration_text(queue_timeout_of(delivery)).text);
    if (process && !process_is_debugged(process))
        process_end(process, EXIT_REASON_ANR, ETIME, "is not responding: %s", am_error_message(&cause));
    else if (delivery->state == DELIVERY_QUEUED)
        registered_queue_note_gap(registration, 1, &cause);
    delivery_fail(delivery, &cause);
}

/* A program that is no app is not amsd's to end. It loses what waits for it, is told so, and stays registered. */
static void registered_queue_overflow(Queue *queue, const char *limit) {
    Registration *registration = registration_of(queue);
    Process *process = registration_process(registration);
    AM_AUTO_ERROR(cause);

    am_error_set_errno(&cause, ENOBUFS, "its process overflowed %s", limit);
    if (process) {
        process_end(process, EXIT_REASON_RESOURCES, ENOBUFS, "overflowed %s", limit);
        for (Queue *each = queue->inbox->queues; each; each = each->inbox_next)
            registration_close(registration_of(each), &cause);
        return;
    }

    const size_t n_missed = queue_drop(queue, DROP_ALL, &cause);
    if (n_missed == 0)
        return;
    am_log(AM_LOG_WARNING, "dropped %zu broadcast%s to %s: %s", n_missed, text_plural(n_missed), queue->name,
           am_error_message(&cause));
    registration_emit(registration, "overflowed", am_error_message(&cause));
    registered_queue_note_gap(registration, n_missed, &cause);
}

static void registration_on_retry(Timer *timer) {
    Queue *queue = &CONTAINER_OF(timer, Registration, retry_timer)->queue;

    queue_wake(queue);
    queues_run(queue->broadcasts);
}

int registered_queue_init(Registration *registration, Broadcasts *broadcasts) {
    static const QueueOps ops = {
        .step = registered_queue_step,
        .offer = registered_queue_offer,
        .expire = registered_queue_expire,
        .overflow = registered_queue_overflow,
    };

    /* Its receivers all have one name, which no process has, and so share an inbox. */
    const int r = queue_init(&registration->queue, &ops, broadcasts, registration->name, registration->name);
    registration->queue.pid = registration->owner.pid;
    registration->queue.uid = registration->owner.uid;
    timer_init(&registration->retry_timer, broadcasts->context->clock, registration_on_retry);
    return r;
}
