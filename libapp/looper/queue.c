/* A pairing heap that is linked through the tasks, so that it never allocates. Adding takes constant time, and removing
 * any task logarithmic time, amortised. The children of a task are a list through `next`; `prev` leads to the sibling
 * before, or from the first child to the parent. */

#include "looper/queue.h"

#include "base/util.h"

static bool task_precedes(const LooperTask *a, const LooperTask *b) {
    if (a->front != b->front)
        return a->front;
    if (a->front)
        return a->order > b->order;
    return a->due != b->due ? a->due < b->due : a->order < b->order;
}

/* Either heap may be empty. */
static LooperTask *heap_merge(LooperTask *a, LooperTask *b) {
    if (!a || !b)
        return a ?: b;

    LooperTask *root = task_precedes(a, b) ? a : b;
    LooperTask *child = root == a ? b : a;

    child->prev = root;
    child->next = root->child;
    if (child->next)
        child->next->prev = child;
    root->child = child;
    return root;
}

static LooperTask *sibling_pop(LooperTask **list) {
    LooperTask *task = *list;

    if (task) {
        *list = task->next;
        task->prev = task->next = NULL;
    }
    return task;
}

/* Merging in pairs first, and then from the last pair back, is what gives the heap its bound. */
static LooperTask *heap_merge_siblings(LooperTask *siblings) {
    LooperTask *pairs = NULL, *root = NULL;

    while (siblings) {
        LooperTask *first = sibling_pop(&siblings);
        LooperTask *pair = heap_merge(first, sibling_pop(&siblings));

        pair->next = pairs;
        pairs = pair;
    }
    while (pairs)
        root = heap_merge(root, sibling_pop(&pairs));
    return root;
}

void task_queue_add(TaskQueue *queue, LooperTask *task, uint64_t due, bool front) {
    assert(!task->queued);

    task->due = front ? 0 : due;
    task->order = ++queue->last_order;
    task->front = front;
    task->queued = true;
    task->child = task->prev = task->next = NULL;
    queue->first = heap_merge(queue->first, task);
}

void task_queue_remove(TaskQueue *queue, LooperTask *task) {
    assert(task->queued);

    if (task == queue->first)
        queue->first = NULL;
    else if (task->prev->child == task)
        task->prev->child = task->next;
    else
        task->prev->next = task->next;
    if (task->next)
        task->next->prev = task->prev;

    queue->first = heap_merge(queue->first, heap_merge_siblings(task->child));
    task->queued = false;
}
