#pragma once

/* The threads that read from peers and run what they ask for. Work is a LooperTask, so that it can go to a looper
 * just as well; it runs without the lock. */

#include "base/collections.h"
#include "looper/task.h"

#define POOL_MAX_CALLS 16U

typedef struct Source Source;
/* Under the lock, so it only reads and queues. Events are edge-triggered. */
typedef void (*SourceFn)(Source *source, uint32_t events);

/* A descriptor that the pool watches. A member of its owner; starts zeroed. */
struct Source {
    uint64_t id; /* 0 while it is not watched */
    int fd;
    SourceFn on_ready;
    UT_hash_handle hh;
    Source *prev, *next; /* while it is unfinished */
};

int source_add(Source *source, int fd, uint32_t events, SourceFn on_ready);
void source_set_events(Source *source, uint32_t events);
/* Asks for another turn, after the other sources have had theirs. */
void source_resume_later(Source *source);
/* The same, but from the next thread that has run out of calls to run, or else after a millisecond. */
void source_resume_after_call(Source *source);
/* Before the descriptor is closed. */
void source_remove(Source *source);

/* Queues a call. */
void pool_submit(LooperTask *task);
/* The same as the last act of a call that the pool runs, so that no other thread need wake. */
void pool_submit_next(LooperTask *task);
/* Queues a notice: on `looper`, or with NULL on a thread that no call can hold up. False if the looper has quit. */
bool pool_notify(AmLooper *looper, LooperTask *task);
/* Whether a call that is submitted now would begin at once. */
bool pool_has_room(void);
/* Whether a call waits for a thread. Needs no lock. */
bool pool_is_crowded(void);

/* For the hub: `looper` does all the pool's work, in the order in which it was queued, and there are no threads. The
 * next three are called on that looper's thread, without the lock. */
int pool_host_on(AmLooper *looper);
void pool_run_hosted(void);
void pool_stop_hosting(void);
AmLooper *pool_host(void);

/* In a forked child. */
void pool_forget(void);
