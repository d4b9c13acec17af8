#pragma once

/* An errand is a system call that an app can hold up for ever. Each gets a thread of its own, so one that is stuck
 * delays no other, and at rest there is no thread. */

#include <libapp/looper.h>
#include <pthread.h>
#include <stdatomic.h>

/* One that has taken longer counts as stuck. */
#define ERRAND_PATIENCE AM_SEC

typedef struct Errand Errand;
typedef struct Errands Errands;
typedef void (*ErrandFn)(Errand *errand);

/* A member of what it works on. It starts zeroed. */
struct Errand {
    Errands *errands; /* while it runs */
    ErrandFn work, done;
    uint64_t deadline;
    pthread_t thread;
    atomic_bool over;
    Errand *prev, *next;
};

/* On the calling thread's looper. */
int errands_new(Errands **ret);
/* Once none runs. */
void errands_free(Errands *errands);

/* Runs `work` on another thread, and later `done` on this one. */
int errand_start(Errand *errand, Errands *errands, ErrandFn work, ErrandFn done);
bool errand_is_running(const Errand *errand);

/* Whether one runs that is not stuck. */
bool errands_are_busy(const Errands *errands);
/* Waits until they are no longer busy, for a daemon that is about to end. Returns one that is stuck, or NULL. */
Errand *errands_settle(Errands *errands);
