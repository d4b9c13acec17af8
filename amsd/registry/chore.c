#include "amsd/registry/chore.h"

#include "base/collections.h"
#include "base/segment.h"
#include "base/util.h"

static void queue_advance(ChoreQueue *queue);

static void queue_resume(void *userdata) {
    ChoreQueue *queue = userdata;

    queue->waiting = false;
    queue_advance(queue);
    /* The libraries for XML, ELF and user names have no other use. */
    if (!queue->chores && !queue->advancing)
        segments_shed();
}

static void queue_on_synced(StoreWaiter *waiter, const AmError *failure) {
    ChoreQueue *queue = CONTAINER_OF(waiter, ChoreQueue, waiter);

    queue->step++;
    if (failure)
        am_error_copy(&queue->failure, failure);
    queue_resume(queue);
}

static void queue_run_step(void *userdata) {
    ChoreQueue *queue = userdata;
    const int r = queue->step++->run(queue->chores, &queue->failure);

    if (r >= 0)
        am_error_clear(&queue->failure);
    else if (!am_error_is_set(&queue->failure))
        am_error_set_errno(&queue->failure, r, "%m");
}

static void queue_run_undo(void *userdata) {
    const ChoreQueue *queue = userdata;

    queue->chores->ops->undo(queue->chores);
}

static void queue_finish_first(ChoreQueue *queue) {
    Chore *chore = queue->chores;

    DL_DELETE(queue->chores, chore);
    chore->ops->finish(chore, am_error_is_set(&queue->failure) ? &queue->failure : NULL);
    am_error_clear(&queue->failure);
    queue->step = NULL;
    queue->undone = false;
}

static void queue_take_step(ChoreQueue *queue) {
    const ChoreOps *ops = queue->chores->ops;
    const bool failed = am_error_is_set(&queue->failure);

    queue->step = queue->step ?: ops->steps;
    if (failed && ops->undo && !queue->undone) {
        queue->waiting = queue->undone = true;
        worker_run(&queue->worker, queue_run_undo, queue_resume, queue);
    } else if (failed || queue->step->kind == STEP_END) {
        queue_finish_first(queue);
    } else if (queue->step->kind == STEP_HERE) {
        queue_run_step(queue);
    } else if (queue->step->kind == STEP_ON_WORKER) {
        queue->waiting = true;
        worker_run(&queue->worker, queue_run_step, queue_resume, queue);
    } else {
        queue->waiting = true;
        queue->waiter.synced = queue_on_synced;
        store_await_sync(queue->store, &queue->waiter);
    }
}

/* A wait that ends at once comes back to this loop, so a long queue costs no stack. */
static void queue_advance(ChoreQueue *queue) {
    if (queue->advancing)
        return;
    queue->advancing = true;
    while (!queue->waiting && queue->chores)
        queue_take_step(queue);
    queue->advancing = false;
}

void chore_queue_add(ChoreQueue *queue, Chore *chore, const ChoreOps *ops) {
    chore->ops = ops;
    DL_APPEND(queue->chores, chore);
    queue_advance(queue);
}
