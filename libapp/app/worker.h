#pragma once

/* The thread of a service that has on_work. It exists only while there is work, and holds the service meanwhile. */

#include <libapp/service.h>
#include <pthread.h>

typedef struct Job Job;
typedef void (*WorkFn)(AmService *service, const AmIntent *intent, AmStartFlags flags);

/* A member of its service. */
typedef struct Worker {
    AmService *service;
    WorkFn on_work;
    pthread_mutex_t mutex; /* over the rest */
    Job *jobs;
    bool running;
} Worker;

void worker_init(Worker *worker, AmService *service, WorkFn on_work);
/* A start with no intent is only retired, in its turn. */
int worker_add(Worker *worker, const AmIntent *intent, AmStartFlags flags, int32_t start_id);
/* Drops the jobs that have not begun. */
void worker_cancel(Worker *worker);
