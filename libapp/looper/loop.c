/* The looper's thread works in turns: sleep until there is work, run the ready watches, run the tasks that are due, and
 * if no more are, the idle handlers. A turn leaves the tasks that are posted during it to the next, so it always ends.
 * While tasks keep the thread busy, it looks at the descriptors only every POLL_INTERVAL. */

#include "base/fd.h"
#include "looper/looper.h"

#define POLL_INTERVAL UINT64_C(250)

/* When the thread next has work, descriptors apart. Under the lock. */
static uint64_t loop_next_due(const AmLooper *looper) {
    if (looper->state != LOOPER_LIVE || looper->idle_waiting)
        return 0;
    return looper->queue.first ? looper->queue.first->due : AM_FOREVER;
}

static bool loop_has_due_task(AmLooper *looper) {
    pthread_mutex_lock(&looper->lock);
    const bool due = looper->queue.first && looper->queue.first->due <= am_now();
    pthread_mutex_unlock(&looper->lock);
    return due;
}

/* Tells posters until when the thread will sleep, and returns that; 0 if it has no time to. */
static uint64_t loop_announce_sleep(AmLooper *looper, uint64_t limit) {
    pthread_mutex_lock(&looper->lock);
    const uint64_t due = loop_next_due(looper);
    const uint64_t deadline = due < limit ? due : limit;
    looper->now = am_now();
    looper->polls = looper->watches || looper->poller.export_fd >= 0;
    const uint64_t until = looper->asleep_until = deadline > looper->now ? deadline : 0;
    pthread_mutex_unlock(&looper->lock);
    return until;
}

static void loop_announce_awake(AmLooper *looper) {
    pthread_mutex_lock(&looper->lock);
    looper->asleep_until = 0;
    pthread_mutex_unlock(&looper->lock);
}

static int loop_poll_if_overdue(AmLooper *looper) {
    if (!looper->watches || looper->now - looper->polled_at < POLL_INTERVAL)
        return 0;
    looper->polled_at = looper->now;
    return poller_poll(&looper->poller);
}

static void loop_doze(AmLooper *looper, uint32_t seen, uint64_t until) {
    const _Atomic uint32_t *doorbell = looper->doorbell && doze_hears_doorbells() ? looper->doorbell->arm() : NULL;

    doze_sleep(&looper->doze, seen, doorbell, until);
    if (!doorbell)
        return;
    loop_announce_awake(looper);
    looper->doorbell->answer();
}

/* Returns once there is work, or at `limit`. */
static int loop_wait(AmLooper *looper, uint64_t limit) {
    for (;;) {
        const uint32_t seen = looper->doze;
        const uint64_t until = loop_announce_sleep(looper, limit);
        int r = 0;

        if (until == 0)
            break;
        if (looper->polls)
            r = poller_sleep(&looper->poller, until);
        else
            loop_doze(looper, seen, until);

        looper->polled_at = looper->now = am_now();
        if (r < 0 || looper->ready_watches) {
            loop_announce_awake(looper);
            return r;
        }
    }
    return loop_poll_if_overdue(looper);
}

/* The tasks of one turn: those that were queued and due when it came to them. */
typedef struct Batch {
    uint64_t last_order; /* 0 until the first is taken */
    uint64_t due;
} Batch;

static LooperTask *loop_take_task(AmLooper *looper, Batch *batch) {
    pthread_mutex_lock(&looper->lock);
    LooperTask *task = looper->queue.first;

    if (task && batch->last_order == 0) {
        looper->now = am_now();
        *batch = (Batch){.last_order = looper->queue.last_order, .due = looper->now};
    }
    if (looper->state == LOOPER_DRAINING && (!task || task->due > looper->drain_until))
        looper->state = LOOPER_QUITTING;

    if (task && looper->state < LOOPER_QUITTING && task->due <= batch->due && task->order <= batch->last_order)
        task_queue_remove(&looper->queue, task);
    else
        task = NULL;
    pthread_mutex_unlock(&looper->lock);
    return task;
}

static int loop_turn(AmLooper *looper, uint64_t limit) {
    Batch batch = {0};

    int r = loop_wait(looper, limit);
    bool worked = watches_run_ready(looper);

    for (LooperTask *task; r >= 0 && (task = loop_take_task(looper, &batch));) {
        const LooperLabel label =
            task->label.kind ? task->label : (LooperLabel){"task", (LooperCode)task->run, false, 0};

        dispatch_begin(looper, &label);
        task->run(task, false);
        dispatch_end(looper, &label);
        worked = true;

        r = loop_poll_if_overdue(looper);
        watches_run_ready(looper);
    }

    if (worked)
        idle_handlers_rearm(looper);
    if (looper->idle_waiting && !loop_has_due_task(looper))
        idle_handlers_run(looper);
    return r;
}

/* Between turns, a looper that another event loop drives counts as asleep. */
static int loop_yield_to_host(AmLooper *looper) {
    poller_clear_wake(&looper->poller);

    const uint64_t until = loop_announce_sleep(looper, AM_FOREVER);
    if (until > 0)
        return poller_set_timer(&looper->poller, until);
    poller_wake(&looper->poller);
    return 0;
}

/* Runs one turn, or all of them. */
static int loop_run(AmLooper *looper, uint64_t limit, bool once) {
    int r = looper_check_thread(looper);
    if (r < 0)
        return r == -ESHUTDOWN ? 0 : r;
    if (looper->running)
        return -EBUSY;

    looper->running = true;
    looper->polled_at = 0;
    do
        r = loop_turn(looper, limit);
    while (!once && r >= 0 && looper->state < LOOPER_QUITTING);

    if (looper->state == LOOPER_QUITTING) {
        looper_finish(looper);
        return 0;
    }
    looper->running = false;
    if (r >= 0 && looper->poller.export_fd >= 0)
        r = loop_yield_to_host(looper);
    return r < 0 ? r : 1;
}

int am_looper_loop(AmLooper *looper) {
    return loop_run(looper, AM_FOREVER, false);
}

int am_looper_run_once(AmLooper *looper, uint64_t timeout) {
    return loop_run(looper, timeout > 0 ? am_after(timeout) : 0, true);
}

int am_looper_get_fd(AmLooper *looper) {
    int r = looper_check_thread(looper);
    if (r < 0)
        return r;
    if (looper->poller.export_fd >= 0)
        return looper->poller.export_fd;

    r = poller_open(&looper->poller);
    if (r >= 0)
        r = poller_export(&looper->poller);
    if (r >= 0)
        r = watches_export(looper);
    if (r >= 0 && !looper->running)
        r = loop_yield_to_host(looper);
    if (r < 0) {
        fd_close(&looper->poller.export_fd);
        return r;
    }
    return looper->poller.export_fd;
}
