#pragma once

#include <libapp/clock.h>
#include <pthread.h>
#include <time.h>

/* `SCOPED_LOCK(&mutex);` holds the mutex to the end of the enclosing block. */
#define SCOPED_LOCK(mutex) \
    __attribute__((cleanup(sync_unlock), unused)) pthread_mutex_t *const scoped_lock = sync_lock(mutex)

static inline pthread_mutex_t *sync_lock(pthread_mutex_t *mutex) {
    pthread_mutex_lock(mutex);
    return mutex;
}

static inline void sync_unlock(pthread_mutex_t *const *mutex) {
    pthread_mutex_unlock(*mutex);
}

/* False once the deadline has passed. */
static inline bool sync_wait(pthread_cond_t *condition, pthread_mutex_t *mutex, uint64_t deadline) {
    const struct timespec until = {.tv_sec = (time_t)(deadline / AM_SEC), .tv_nsec = (long)(deadline % AM_SEC) * 1000};

    if (deadline == AM_FOREVER)
        return pthread_cond_wait(condition, mutex) == 0;
    return pthread_cond_clockwait(condition, mutex, CLOCK_MONOTONIC, &until) == 0;
}
