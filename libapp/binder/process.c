#include "binder/process.h"

#include <libapp/log.h>
#include <pthread.h>
#include <stdio.h>
#include <sys/random.h>
#include <unistd.h>

#include "binder/bell.h"
#include "binder/peer.h"
#include "binder/pool.h"
#include "binder/stats.h"
#include "binder/trace.h"
#include "binder/uplink.h"

#define WARNING_BURST 50
#define WARNING_INTERVAL (5 * AM_SEC)
#define EXIT_FLUSH_TIMEOUT AM_SEC

typedef struct Warning {
    LooperTask task;
    char text[];
} Warning;

BinderStats binder_stats;

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static __thread unsigned lock_depth;
static Bell *bell_to_wake;
static AmLooper *looper_to_wake;

static uint64_t random_words[32];
static size_t n_random_words;

void binder_lock(void) {
    if (lock_depth++ == 0)
        pthread_mutex_lock(&mutex);
}

void binder_unlock(void) {
    if (--lock_depth > 0)
        return;

    /* The bell may be gone by now. Waking a stale address at worst makes someone else look at their own word. */
    Bell *bell = AM_TAKE(bell_to_wake);
    AmLooper *sleeper = AM_TAKE(looper_to_wake);
    pthread_mutex_unlock(&mutex);
    if (bell)
        bell_wake(bell);
    if (sleeper)
        looper_rouse(sleeper);
}

bool binder_is_locked(void) {
    return lock_depth > 0;
}

void binder_wake_after_unlock(Bell *bell) {
    if (bell_to_wake && bell_to_wake != bell)
        bell_wake(bell_to_wake);
    bell_to_wake = bell;
}

bool binder_post(AmLooper *looper, LooperTask *task) {
    AmLooper *sleeper;

    assert(binder_is_locked());
    const bool queued = looper_post_task_quietly(looper, task, &sleeper);

    if (sleeper) {
        looper_rouse(looper_to_wake);
        looper_to_wake = sleeper;
    }
    return queued;
}

bool binder_unref_and_lock(atomic_uint *refs) {
    for (unsigned seen = atomic_load_explicit(refs, memory_order_relaxed); seen > 1;)
        if (atomic_compare_exchange_weak(refs, &seen, seen - 1))
            return false;

    binder_lock();
    if (atomic_fetch_sub(refs, 1) == 1)
        return true;
    binder_unlock();
    return false;
}

int binder_random(uint64_t *ret, size_t count) {
    if (n_random_words < count) {
        /* A request of up to 256 bytes is never cut short. */
        if (TEMP_FAILURE_RETRY(getrandom(random_words, sizeof(random_words), 0)) < 0)
            return -errno;
        n_random_words = ARRAY_SIZE(random_words);
    }
    for (size_t i = 0; i < count; i++)
        ret[i] = random_words[--n_random_words];
    return 0;
}

static void warning_run(LooperTask *task, UNUSED bool dropped) {
    Warning *warning = CONTAINER_OF(task, Warning, task);

    am_log(AM_LOG_WARNING, "%s", warning->text);
    free(warning);
}

/* How many more warnings this interval has room for, this one included. */
static unsigned warning_take_turn(void) {
    static uint64_t interval_end;
    static unsigned left;
    BINDER_LOCKED;

    if (am_now() >= interval_end) {
        interval_end = am_after(WARNING_INTERVAL);
        left = WARNING_BURST;
    }
    return left > 0 ? left-- : 0;
}

void binder_warn(const char *format, ...) {
    static const char last[] = " (further warnings are left out for a few seconds)";
    const unsigned turn = warning_take_turn();
    const size_t room = 1024;
    va_list arguments;

    Warning *warning = turn > 0 ? malloc(sizeof(*warning) + room + sizeof(last)) : NULL;
    if (!warning)
        return;
    warning->task = (LooperTask){.run = warning_run};
    va_start(arguments, format);
    vsnprintf(warning->text, room, format, arguments);
    va_end(arguments);
    if (turn == 1)
        memcpy(strchr(warning->text, 0), last, sizeof(last));

    if (binder_is_locked())
        pool_notify(NULL, &warning->task);
    else
        warning_run(&warning->task, false);
}

BinderStats binder_get_stats(void) {
    BINDER_LOCKED;

    return binder_stats;
}

/* A child that kept its parent's sockets open would hide the parent's death, and one that kept its random words would
 * share its secrets. */
static void process_forget_parent(void) {
    n_random_words = 0;
    /* Its mapping is not inherited. The test keeps the page shared. */
    if (trace_ring)
        trace_ring = NULL;
    pool_forget();
    peer_forget_all();
    disposal_forget_all();
    binder_unlock();
}

__attribute__((constructor)) static void process_start(void) {
    pthread_atfork(binder_lock, binder_unlock, process_forget_parent);
}

__attribute__((destructor)) static void process_end(void) {
    if (!binder_is_locked())
        uplink_flush(EXIT_FLUSH_TIMEOUT);
}
