#include "app/worker.h"

#include <libapp/log.h>

#include "app/sync.h"
#include "base/collections.h"
#include "base/thread.h"

struct Job {
    AmIntent *intent;
    AmStartFlags flags;
    int32_t start_id;
    Job *prev, *next;
};

static void job_free(Job *job) {
    am_intent_free(job->intent);
    free(job);
}
AM_DEFINE_CLEANUP(Job, job_free);

/* For the worker's thread, NULL is the end of its life. */
static Job *worker_take(Worker *worker, bool for_thread) {
    SCOPED_LOCK(&worker->mutex);
    Job *job = worker->jobs;

    if (job)
        DL_DELETE(worker->jobs, job);
    else if (for_thread)
        worker->running = false;
    return job;
}

static void worker_run(void *userdata) {
    Worker *worker = userdata;
    AM_AUTO(AmService) service = worker->service;

    for (Job *job; (job = worker_take(worker, true)); job_free(job)) {
        AM_AUTO_ERROR(error);

        if (job->intent)
            worker->on_work(service, job->intent, job->flags);
        if (!am_service_is_destroyed(service) && am_service_stop_self(service, job->start_id, &error) < 0)
            am_log(AM_LOG_WARNING, "start %d of %s is done, but may come again: %s", job->start_id,
                   am_service_get_name(service), am_error_message(&error));
    }
}

void worker_init(Worker *worker, AmService *service, WorkFn on_work) {
    *worker = (Worker){.service = service, .on_work = on_work, .mutex = PTHREAD_MUTEX_INITIALIZER};
}

int worker_add(Worker *worker, const AmIntent *intent, AmStartFlags flags, int32_t start_id) {
    AM_AUTO(Job) job = calloc(1, sizeof(*job));

    if (!job || am_intent_copy(intent, &job->intent) < 0)
        return -ENOMEM;
    job->flags = flags;
    job->start_id = start_id;

    SCOPED_LOCK(&worker->mutex);
    if (!worker->running) {
        const int r = thread_start(worker_run, worker);

        if (r < 0)
            return r;
        /* For the thread, which cannot end before it has had the lock. */
        am_service_ref(worker->service);
        worker->running = true;
    }
    DL_APPEND(worker->jobs, job);
    job = NULL;
    return 0;
}

void worker_cancel(Worker *worker) {
    for (Job *job; (job = worker_take(worker, false));)
        job_free(job);
}
