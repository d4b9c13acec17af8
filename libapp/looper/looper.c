/* A looper's life, and how work gets to it; loop.c is the thread's side. Posting takes one lock, and makes a system
 * call only to wake a thread that would sleep past the new task. Whoever asks a looper to quit, its own thread drops
 * what is left, so that no destructor runs beside a callback. */

#include "looper/looper.h"

#include "base/util.h"

#define MAIN_SLOW_THRESHOLD AM_SEC

typedef struct Post {
    LooperTask task;
    AmRunFn run;
    void *userdata;
    AmDestroyFn destroy;
} Post;

/* Each holds a reference. The main looper's is never released. */
static __thread AmLooper *current_looper;
static AmLooper *_Atomic main_looper;

/* For its destructor, which finishes the looper of a thread that exits. */
static pthread_key_t exit_key;
static int exit_key_errno;

static void looper_on_thread_exit(void *looper) {
    looper_finish(looper);
}

static void exit_key_create(void) {
    exit_key_errno = pthread_key_create(&exit_key, looper_on_thread_exit);
}

int looper_new(AmLooper **ret, AmError *error) {
    AmLooper *looper = malloc(sizeof(*looper));

    if (!looper)
        return am_error_set_errno(error, ENOMEM, "cannot make a looper: %m");
    *looper =
        (AmLooper){.refs = 1, .slow_threshold = AM_FOREVER, .lock = PTHREAD_MUTEX_INITIALIZER, .poller = POLLER_CLOSED};
    *ret = looper;
    return 0;
}

AmLooper *am_looper_ref(AmLooper *looper) {
    if (looper)
        atomic_fetch_add_explicit(&looper->refs, 1, memory_order_relaxed);
    return looper;
}

void am_looper_unref(AmLooper *looper) {
    if (!looper || atomic_fetch_sub_explicit(&looper->refs, 1, memory_order_acq_rel) > 1)
        return;

    assert(!looper->queue.first && !looper->watches && !looper->idle_waiting && !looper->idle_done);
    poller_close(&looper->poller);
    pthread_mutex_destroy(&looper->lock);
    free(looper);
}

int looper_attach(AmLooper *looper) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;

    assert(!current_looper);

    pthread_once(&once, exit_key_create);
    const int errnum = exit_key_errno ?: pthread_setspecific(exit_key, looper);
    if (errnum != 0)
        return -errnum;
    current_looper = am_looper_ref(looper);
    return 0;
}

int am_looper_prepare(AmLooper **ret, AmError *error) {
    AM_AUTO(AmLooper) looper = NULL;

    if (current_looper)
        return am_error_set_errno(error, EEXIST, "this thread has a looper already: use am_looper_current()");

    int r = looper_new(&looper, error);
    if (r < 0)
        return r;
    r = looper_attach(looper);
    if (r < 0)
        return am_error_set_errno(error, r, "cannot give this thread a looper: %m");
    if (ret)
        *ret = AM_TAKE(looper);
    return 0;
}

int am_looper_prepare_main(AmLooper **ret, AmError *error) {
    AmLooper *looper = NULL, *none = NULL;

    const int r = am_looper_prepare(&looper, error);
    if (r < 0)
        return r;

    looper->slow_threshold = MAIN_SLOW_THRESHOLD;
    if (!atomic_compare_exchange_strong(&main_looper, &none, looper)) {
        looper_finish(looper);
        am_looper_unref(looper);
        return am_error_set_errno(error, EEXIST, "this process has a main looper already: use am_looper_main()");
    }
    if (ret)
        *ret = am_looper_ref(looper);
    return 0;
}

AmLooper *am_looper_current(void) {
    return current_looper;
}

AmLooper *am_looper_main(void) {
    return main_looper;
}

int looper_check_thread(const AmLooper *looper) {
    if (!looper)
        return -EINVAL;
    if (looper->state == LOOPER_FINISHED)
        return -ESHUTDOWN;
    return looper == current_looper ? 0 : -EPERM;
}

/* The wake-up comes after the unlock, or the woken thread would run straight into the lock. By then the task may have
 * run and released the reference that the caller relied on, so this returns one, or NULL. */
static AmLooper *looper_unlock_for(AmLooper *looper, uint64_t due) {
    AmLooper *sleeper = NULL;

    if (due < looper->asleep_until) {
        looper->asleep_until = 0;
        sleeper = am_looper_ref(looper);
    }
    pthread_mutex_unlock(&looper->lock);
    return sleeper;
}

/* A thread that has gone on to a sleep of the other kind has seen the task already. */
void looper_rouse(AmLooper *sleeper) {
    if (!sleeper)
        return;
    if (sleeper->polls)
        poller_wake(&sleeper->poller);
    else
        doze_wake(&sleeper->doze);
    am_looper_unref(sleeper);
}

void looper_wake(AmLooper *looper) {
    pthread_mutex_lock(&looper->lock);
    looper_rouse(looper_unlock_for(looper, 0));
}

static bool looper_enqueue_quietly(AmLooper *looper, LooperTask *task, uint64_t due, bool front,
                                   AmLooper **ret_sleeper) {
    assert(task->run);

    *ret_sleeper = NULL;
    pthread_mutex_lock(&looper->lock);
    if (looper->state != LOOPER_LIVE) {
        pthread_mutex_unlock(&looper->lock);
        return false;
    }
    if (task->queued)
        task_queue_remove(&looper->queue, task);
    task_queue_add(&looper->queue, task, due, front);
    *ret_sleeper = looper_unlock_for(looper, task->due);
    return true;
}

static bool looper_enqueue(AmLooper *looper, LooperTask *task, uint64_t due, bool front) {
    AmLooper *sleeper;
    const bool queued = looper_enqueue_quietly(looper, task, due, front, &sleeper);

    looper_rouse(sleeper);
    return queued;
}

bool looper_post_task(AmLooper *looper, LooperTask *task) {
    return looper_enqueue(looper, task, am_now(), false);
}

bool looper_post_task_at(AmLooper *looper, LooperTask *task, uint64_t due) {
    return looper_enqueue(looper, task, due, false);
}

bool looper_post_task_at_front(AmLooper *looper, LooperTask *task) {
    return looper_enqueue(looper, task, 0, true);
}

bool looper_post_task_quietly(AmLooper *looper, LooperTask *task, AmLooper **ret_sleeper) {
    return looper_enqueue_quietly(looper, task, am_now(), false, ret_sleeper);
}

void looper_set_doorbell(AmLooper *looper, const LooperDoorbell *doorbell) {
    assert(looper == current_looper);
    looper->doorbell = doorbell;
}

bool looper_has_quit(AmLooper *looper) {
    pthread_mutex_lock(&looper->lock);
    const bool has_quit = looper->state != LOOPER_LIVE;
    pthread_mutex_unlock(&looper->lock);
    return has_quit;
}

bool looper_cancel_task(AmLooper *looper, LooperTask *task) {
    pthread_mutex_lock(&looper->lock);
    const bool queued = task->queued;
    if (queued)
        task_queue_remove(&looper->queue, task);
    pthread_mutex_unlock(&looper->lock);
    return queued;
}

static void post_run(LooperTask *task, bool dropped) {
    Post *post = CONTAINER_OF(task, Post, task);

    if (!dropped)
        post->run(post->userdata);
    if (post->destroy)
        post->destroy(post->userdata);
    free(post);
}

int am_looper_post(AmLooper *looper, AmRunFn run, void *userdata, AmDestroyFn destroy) {
    if (!looper || !run)
        return -EINVAL;

    Post *post = malloc(sizeof(*post));
    if (!post)
        return -ENOMEM;
    *post = (Post){
        .task = {.run = post_run, .label = {.kind = "post", .code = (LooperCode)run}},
        .run = run,
        .userdata = userdata,
        .destroy = destroy,
    };
    if (!looper_post_task(looper, &post->task)) {
        free(post);
        return -ESHUTDOWN;
    }
    return 0;
}

/* Tasks leave the queue one at a time, so that dropping one may cancel another. */
void looper_finish(AmLooper *looper) {
    looper->running = true;

    pthread_mutex_lock(&looper->lock);
    looper->state = LOOPER_QUITTING;
    for (LooperTask *task; (task = looper->queue.first);) {
        task_queue_remove(&looper->queue, task);
        pthread_mutex_unlock(&looper->lock);
        task->run(task, true);
        pthread_mutex_lock(&looper->lock);
    }
    looper->state = LOOPER_FINISHED;
    pthread_mutex_unlock(&looper->lock);

    idle_handlers_drop(looper);
    if (looper->poller.export_fd >= 0)
        poller_wake(&looper->poller);

    if (looper == current_looper) {
        pthread_setspecific(exit_key, NULL);
        am_looper_unref(AM_TAKE(current_looper));
    }
}

static int looper_quit(AmLooper *looper, LooperState state, AmError *error) {
    if (!looper)
        return am_error_set(error, AM_EX_NULL_POINTER, "no looper to quit");
    if (looper == main_looper)
        return am_error_set(error, AM_EX_ILLEGAL_STATE, "the main looper cannot quit");

    const bool finish_now = state == LOOPER_QUITTING && looper == current_looper && !looper->running;

    pthread_mutex_lock(&looper->lock);
    if (looper->state < state) {
        looper->state = state;
        looper->drain_until = am_now();
    }
    looper_rouse(looper_unlock_for(looper, 0));

    if (finish_now)
        looper_finish(looper);
    return 0;
}

int am_looper_quit(AmLooper *looper, AmError *error) {
    return looper_quit(looper, LOOPER_QUITTING, error);
}

int am_looper_quit_safely(AmLooper *looper, AmError *error) {
    return looper_quit(looper, LOOPER_DRAINING, error);
}
