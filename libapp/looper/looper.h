#pragma once

/* What the files of this folder share. The layers above use task.h. */

#include <pthread.h>
#include <stdatomic.h>

#include "looper/doze.h"
#include "looper/poller.h"
#include "looper/queue.h"

typedef struct IdleHandler IdleHandler;

/* A looper only moves down this list. */
typedef enum LooperState {
    LOOPER_LIVE,
    LOOPER_DRAINING, /* takes no more, and runs what was due at `drain_until` */
    LOOPER_QUITTING, /* runs no more; its thread has yet to drop the rest */
    LOOPER_FINISHED,
} LooperState;

struct AmLooper {
    atomic_size_t refs;
    _Atomic uint64_t slow_threshold;

    /* Innermost of all locks, and never held across a callback. */
    pthread_mutex_t lock;
    _Atomic LooperState state; /* changed under the lock */
    TaskQueue queue;
    uint64_t drain_until;
    uint64_t asleep_until; /* a task that is due before this has to wake the thread; 0 while it is awake */
    atomic_bool polls;     /* that sleep is in the poller, and no doze */
    Doze doze;

    /* The rest belongs to the looper's thread. */
    Poller poller;
    const LooperDoorbell *doorbell;
    bool running;
    uint64_t now; /* as of the last sleep or callback */
    uint64_t polled_at;
    AmWatch *watches, *ready_watches;
    IdleHandler *idle_waiting, *idle_done, *idle_running;
    AmDispatchFn hook;
    void *hook_userdata;
};

/* looper.c */

/* A looper that no thread has yet. */
int looper_new(AmLooper **ret, AmError *error);
/* Makes it the looper of the calling thread, which has none. */
int looper_attach(AmLooper *looper);
/* 0 on the looper's thread, else the error for a function that is only for that thread. */
int looper_check_thread(const AmLooper *looper);
/* Drops all that is left and takes the looper from its thread, which may release the last reference. */
void looper_finish(AmLooper *looper);
/* Gets the thread out of its sleep, or has another event loop call it. */
void looper_wake(AmLooper *looper);

/* observe.c: these two go around each callback. */

void dispatch_begin(AmLooper *looper, const LooperLabel *label);
void dispatch_end(AmLooper *looper, const LooperLabel *label);

/* watch.c */

/* False if none was ready. */
bool watches_run_ready(AmLooper *looper);
int watches_export(AmLooper *looper);

/* idle.c */

/* The looper has had work, so each idle handler is to run again. */
void idle_handlers_rearm(AmLooper *looper);
void idle_handlers_run(AmLooper *looper);
void idle_handlers_drop(AmLooper *looper);
