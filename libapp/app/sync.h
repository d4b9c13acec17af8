#pragma once

#include <libapp/clock.h>
#include <pthread.h>
#include <signal.h>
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

/* A detached thread. The program's signals are not for it, but a fault must still reach its handler. */
static inline int sync_start_thread(void *(*run)(void *userdata), void *userdata) {
    static const int faults[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGSYS, SIGABRT};
    sigset_t blocked, saved;
    pthread_t thread;

    sigfillset(&blocked);
    for (size_t i = 0; i < sizeof(faults) / sizeof(faults[0]); i++)
        sigdelset(&blocked, faults[i]);
    pthread_sigmask(SIG_SETMASK, &blocked, &saved);
    const int r = -pthread_create(&thread, NULL, run, userdata);
    pthread_sigmask(SIG_SETMASK, &saved, NULL);

    return r < 0 ? r : -pthread_detach(thread);
}
