#pragma once

/* Does one job at a time off the daemon's thread. Each job gets a thread of its own, which costs little beside a sync,
 * so at rest there is none. Until it is attached to a looper, a worker does each job in the call that gives it. */

#include <libapp/looper.h>
#include <pthread.h>

/* Starts zeroed. */
typedef struct Worker {
    AmWatch *watch; /* NULL unless it is attached */
    int event_fd;
    bool busy;
    bool has_thread;
    pthread_t thread;
    AmRunFn work, done;
    void *userdata;
} Worker;

int worker_attach(Worker *worker, AmLooper *looper, AmError *error);
/* Only when it is not busy. */
void worker_detach(Worker *worker);

/* Runs `work` on another thread, and then `done` on this one. Only when it is not busy. */
void worker_run(Worker *worker, AmRunFn work, AmRunFn done, void *userdata);
/* Waits for the job and runs its `done`. False if there is no job. */
bool worker_finish(Worker *worker);
