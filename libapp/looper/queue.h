#pragma once

#include "looper/task.h"

/* A looper's tasks in the order in which they are to run. Starts zeroed. The caller locks. */
typedef struct TaskQueue {
    LooperTask *first;
    uint64_t last_order; /* of the task that was added last */
} TaskQueue;

/* A task at the front is due at once, and goes before all others. */
void task_queue_add(TaskQueue *queue, LooperTask *task, uint64_t due, bool front);
void task_queue_remove(TaskQueue *queue, LooperTask *task);
