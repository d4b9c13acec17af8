#pragma once

/* What the layers above may ask of a looper beyond its public interface: posting that needs no memory, and so cannot
 * fail for the lack of it. */

#include <libapp/looper.h>
#include <stdatomic.h>

typedef struct LooperTask LooperTask;

/* Runs on the looper's thread. `dropped` means that the looper quit first, and then the thread may be another. */
typedef void (*LooperTaskFn)(LooperTask *task, bool dropped);

/* Any function, kept only for its address. */
typedef void (*LooperCode)(void);

/* What the dispatch hook and the warning of a slow dispatch call a callback: "message 7 at on_message". */
typedef struct LooperLabel {
    const char *kind; /* a string literal */
    LooperCode code;
    bool has_number;
    int32_t number;
} LooperLabel;

/* A member of the object that it works for, zeroed at first. The looper does not touch a task once it has called
 * `run`. */
struct LooperTask {
    LooperTaskFn run;
    LooperLabel label; /* optional */
    /* The looper's own. */
    uint64_t due;
    uint64_t order;
    bool queued, front;
    LooperTask *child, *prev, *next;
};

/* Queues the task in order with the looper's messages. False if the looper has quit: `run` is then never called. Any
 * thread, under any lock: none of these functions calls out. A task that is still queued moves to its new place. */
bool looper_post_task(AmLooper *looper, LooperTask *task);
bool looper_post_task_at(AmLooper *looper, LooperTask *task, uint64_t due);
bool looper_post_task_at_front(AmLooper *looper, LooperTask *task);
/* As looper_post_task(), for a caller that holds a lock which the looper's thread is going to want. If that thread has
 * to be woken, `*ret_sleeper` is a reference for looper_rouse(), which releases it; otherwise it is NULL. */
bool looper_post_task_quietly(AmLooper *looper, LooperTask *task, AmLooper **ret_sleeper);
void looper_rouse(AmLooper *sleeper);
bool looper_has_quit(AmLooper *looper);
/* True if the task was still queued: `run` is then never called. */
bool looper_cancel_task(AmLooper *looper, LooperTask *task);

#define DOORBELL_ARMED 1U

/* A futex in shared memory by which another process wakes the looper's thread itself, while that has no descriptor to
 * watch. Both functions run on that thread. */
typedef struct LooperDoorbell {
    /* Just before a sleep: sets the word to DOORBELL_ARMED and returns it, or NULL if there is none. */
    const _Atomic uint32_t *(*arm)(void);
    /* After that sleep, whatever has ended it, and before any callback. */
    void (*answer)(void);
} LooperDoorbell;

/* On the looper's thread. `doorbell` is static. */
void looper_set_doorbell(AmLooper *looper, const LooperDoorbell *doorbell);
