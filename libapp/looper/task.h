#pragma once

/* What the layers above may ask of a looper beyond its public interface: posting that needs no memory, and so cannot
 * fail for the lack of it. */

#include <libapp/looper.h>

typedef struct LooperTask LooperTask;

/* Runs on the looper's thread. `dropped` means that the looper quit first, and then the thread may be another. */
typedef void (*LooperTaskFn)(LooperTask *task, bool dropped);

/* A member of the object that it works for. The looper does not touch a task once it has called `run`. */
struct LooperTask {
    LooperTaskFn run;
    /* The looper's own. */
    uint64_t due;
    uint64_t order;
    LooperTask *prev, *next;
};

/* Queues the task in order with the looper's messages. False if the looper has quit: `run` is then never called. Any
 * thread, under any lock: neither function calls out. */
bool looper_post_task(AmLooper *looper, LooperTask *task);
bool looper_post_task_at(AmLooper *looper, LooperTask *task, uint64_t due);
/* True if the task was still queued: `run` is then never called. */
bool looper_cancel_task(AmLooper *looper, LooperTask *task);
