/* The looper is made before its thread, so that the maker gets any error and has nothing to wait for. */

#include <libapp/handler.h>
#include <libapp/log.h>
#include <stdio.h>

#include "base/signal-stack.h"
#include "base/util.h"
#include "looper/looper.h"

struct AmHandlerThread {
    pthread_t id;
    AmLooper *looper;
};

/* The thread's own, since it may outlive its AmHandlerThread. */
typedef struct ThreadStart {
    AmLooper *looper;
    char name[16];
} ThreadStart;

static void thread_start_free(ThreadStart *start) {
    am_looper_unref(start->looper);
    free(start);
}
AM_DEFINE_CLEANUP(ThreadStart, thread_start_free);

static void *handler_thread_main(void *argument) {
    AM_AUTO(ThreadStart) start = argument;
    UNUSED AM_AUTO(SignalStack) signal_stack = signal_stack_new();

    if (start->name[0])
        pthread_setname_np(pthread_self(), start->name);

    int r = looper_attach(start->looper);
    if (r >= 0)
        r = am_looper_loop(start->looper);
    if (r < 0) {
        errno = -r;
        am_log(AM_LOG_ERROR, "the looper of thread \"%s\" has failed: %m", start->name);
        looper_finish(start->looper);
    }
    return NULL;
}

static int handler_thread_start(AmLooper *looper, const char *name, pthread_t *ret) {
    ThreadStart *start = malloc(sizeof(*start));

    if (!start)
        return -ENOMEM;
    start->looper = am_looper_ref(looper);
    snprintf(start->name, sizeof(start->name), "%s", name ?: "");

    const int errnum = pthread_create(ret, NULL, handler_thread_main, start);
    if (errnum != 0)
        thread_start_free(start);
    return -errnum;
}

int am_handler_thread_new(const char *name, AmHandlerThread **ret, AmError *error) {
    AM_AUTO(AmLooper) looper = NULL;

    if (!ret)
        return am_error_set(error, AM_EX_NULL_POINTER, "am_handler_thread_new() needs a place for its result");

    int r = looper_new(&looper, error);
    if (r < 0)
        return r;

    AmHandlerThread *thread = malloc(sizeof(*thread));
    r = thread ? handler_thread_start(looper, name, &thread->id) : -ENOMEM;
    if (r < 0) {
        free(thread);
        return am_error_set_errno(error, r, "cannot start a handler thread: %m");
    }
    thread->looper = AM_TAKE(looper);
    *ret = thread;
    return 0;
}

void am_handler_thread_free(AmHandlerThread *thread) {
    if (!thread)
        return;

    am_looper_quit_safely(thread->looper, NULL);
    if (pthread_equal(thread->id, pthread_self()))
        pthread_detach(thread->id);
    else
        pthread_join(thread->id, NULL);
    am_looper_unref(thread->looper);
    free(thread);
}

AmLooper *am_handler_thread_get_looper(const AmHandlerThread *thread) {
    return thread ? thread->looper : NULL;
}
