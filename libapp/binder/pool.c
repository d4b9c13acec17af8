/* Leader and followers on one epoll descriptor. The thread that reads a call runs it, and before it does, it makes sure
 * that another is left waiting for events. So there are at most 16 threads in calls, one in a notice and one that only
 * reads. The last idle thread waits with no timeout; any other exits after a while. */

#include "binder/pool.h"

#include <pthread.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "base/fd.h"
#include "base/thread.h"
#include "binder/lane.h"
#include "binder/process.h"
#include "binder/stats.h"

#define SURPLUS_TIMEOUT_MS 2000
#define RESUME_DELAY_NS 1000000
#define KICK_ID 0
#define TIMER_ID UINT64_MAX

typedef struct Pool {
    int epoll_fd, kick_fd, timer_fd;
    bool timer_set;
    uint64_t last_source_id;
    Source *sources, *unfinished;
    LooperTask *calls, *notices;
    unsigned n_queued, n_calling, n_idle;
    bool noticing;
    bool reading; /* the lock's holder looks at the queues next */
    AmLooper *host;
    AmWatch *host_watch;
} Pool;

static Pool pool = {.epoll_fd = -1, .kick_fd = -1, .timer_fd = -1};
static atomic_bool crowded;

static void pool_thread(void *userdata);

static int pool_open(void) {
    struct epoll_event event = {.events = EPOLLIN | EPOLLET, .data.u64 = KICK_ID};

    if (pool.epoll_fd >= 0)
        return 0;

    AUTO_FD epoll_fd = epoll_create1(EPOLL_CLOEXEC);
    AUTO_FD kick_fd = epoll_fd < 0 ? -1 : eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (kick_fd < 0 || epoll_ctl(epoll_fd, EPOLL_CTL_ADD, kick_fd, &event) < 0)
        return -errno;
    pool.epoll_fd = fd_take(&epoll_fd);
    pool.kick_fd = fd_take(&kick_fd);
    return 0;
}

static int pool_spawn(void) {
    const int r = thread_start(pool_thread, NULL);

    if (r < 0)
        return r;
    pool.n_idle++;
    binder_stats.threads++;
    return 0;
}

static int pool_ensure_reader(void) {
    const int r = pool_open();

    return r < 0 || pool.host || pool.n_idle > 0 || pool.reading ? r : pool_spawn();
}

/* Every write is an edge, so the counter is never read. If no thread can be made, the next that is free takes over. */
static void pool_kick(void) {
    pool_ensure_reader();
    if (pool.kick_fd >= 0)
        eventfd_write(pool.kick_fd, 1);
}

int source_add(Source *source, int fd, uint32_t events, SourceFn on_ready) {
    struct epoll_event event = {.events = events | EPOLLET, .data.u64 = ++pool.last_source_id};

    const int r = pool_ensure_reader();
    if (r < 0)
        return r;
    if (epoll_ctl(pool.epoll_fd, EPOLL_CTL_ADD, fd, &event) < 0)
        return -errno;

    *source = (Source){.id = event.data.u64, .fd = fd, .on_ready = on_ready};
    HASH_ADD(hh, pool.sources, id, sizeof(source->id), source);
    if (!HASH_ADDED(hh, source)) {
        epoll_ctl(pool.epoll_fd, EPOLL_CTL_DEL, fd, NULL);
        source->id = 0;
        return -ENOMEM;
    }
    return 0;
}

void source_set_events(Source *source, uint32_t events) {
    struct epoll_event event = {.events = events | EPOLLET, .data.u64 = source->id};

    epoll_ctl(pool.epoll_fd, EPOLL_CTL_MOD, source->fd, &event);
}

void source_resume_later(Source *source) {
    if (!source->prev)
        DL_APPEND(pool.unfinished, source);
    pool_kick();
}

/* Few processes ever need the timer. Setting it clears its count, so it is never read. */
static bool pool_set_timer(void) {
    if (pool.timer_fd < 0) {
        struct epoll_event event = {.events = EPOLLIN | EPOLLET, .data.u64 = TIMER_ID};
        AUTO_FD fd = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC | TFD_NONBLOCK);

        if (fd < 0 || epoll_ctl(pool.epoll_fd, EPOLL_CTL_ADD, fd, &event) < 0)
            return false;
        pool.timer_fd = fd_take(&fd);
    }
    if (!pool.timer_set)
        pool.timer_set =
            timerfd_settime(pool.timer_fd, 0, &(struct itimerspec){.it_value.tv_nsec = RESUME_DELAY_NS}, NULL) == 0;
    return pool.timer_set;
}

void source_resume_after_call(Source *source) {
    if (!source->prev)
        DL_APPEND(pool.unfinished, source);
    if (!pool_set_timer())
        pool_kick();
}

static void source_leave_unfinished(Source *source) {
    if (!source->prev)
        return;
    DL_DELETE(pool.unfinished, source);
    source->prev = NULL;
}

void source_remove(Source *source) {
    if (source->id == 0)
        return;
    epoll_ctl(pool.epoll_fd, EPOLL_CTL_DEL, source->fd, NULL);
    source_leave_unfinished(source);
    HASH_DELETE(hh, pool.sources, source);
    source->id = 0;
}

static void source_serve(Source *source, uint32_t events) {
    pool.reading = true;
    source->on_ready(source, events);
    pool.reading = false;
}

/* Gives each unfinished source a turn, after which it may ask for another. */
static void pool_resume_sources(void) {
    Source *source;
    size_t count;

    DL_COUNT(pool.unfinished, source, count);
    while (count-- > 0 && (source = pool.unfinished)) {
        source_leave_unfinished(source);
        source_serve(source, 0);
    }
}

/* An event carries an id, since its source may have gone while the thread waited for the lock. */
static void pool_handle(const struct epoll_event *event) {
    const uint64_t id = event->data.u64;
    Source *source;

    if (id == TIMER_ID)
        pool.timer_set = false;
    if (id == TIMER_ID || id == KICK_ID) {
        pool_resume_sources();
        return;
    }
    HASH_FIND(hh, pool.sources, &id, sizeof(id), source);
    if (source)
        source_serve(source, event->events);
}

static void pool_update_crowded(void) {
    const bool now = pool.n_calling + pool.n_queued > POOL_MAX_CALLS;

    if (now != pool_is_crowded())
        atomic_store(&crowded, now);
}

bool pool_is_crowded(void) {
    return atomic_load(&crowded);
}

bool pool_has_room(void) {
    return pool.n_calling + pool.n_queued < POOL_MAX_CALLS;
}

void pool_submit_next(LooperTask *task) {
    DL_APPEND(pool.calls, task);
    pool.n_queued++;
}

void pool_submit(LooperTask *task) {
    pool_submit_next(task);
    pool_update_crowded();
    if (pool_is_crowded())
        served_lane_evict_all();
    if (!pool.reading && pool.n_calling < POOL_MAX_CALLS)
        pool_kick();
}

bool pool_notify(AmLooper *looper, LooperTask *task) {
    if (looper && looper != pool.host)
        return binder_post(looper, task);

    if (pool.host) {
        pool_submit(task);
    } else {
        DL_APPEND(pool.notices, task);
        if (!pool.reading && !pool.noticing)
            pool_kick();
    }
    return true;
}

static bool pool_notice_is_due(void) {
    return pool.notices && !pool.noticing;
}

static bool pool_call_is_due(void) {
    return pool.calls && pool.n_calling < POOL_MAX_CALLS;
}

static void pool_run_first(LooperTask **queue) {
    LooperTask *task = *queue;

    DL_DELETE(*queue, task);
    if (!pool.host && (pool_notice_is_due() || pool_call_is_due()))
        pool_kick();
    else
        pool_ensure_reader();
    binder_unlock();
    task->run(task, false);
    binder_lock();
}

static void pool_run_queued(void) {
    for (;;) {
        if (pool_notice_is_due()) {
            pool.noticing = true;
            pool_run_first(&pool.notices);
            pool.noticing = false;
        } else if (pool_call_is_due()) {
            pool.n_queued--;
            pool.n_calling++;
            pool_run_first(&pool.calls);
            pool.n_calling--;
            pool_update_crowded();
            if (pool.timer_set && !pool.calls)
                pool_resume_sources();
        } else {
            return;
        }
    }
}

static void pool_thread(UNUSED void *userdata) {
    pthread_setname_np(pthread_self(), "binder");

    BINDER_LOCKED;
    for (;; pool.n_idle++) {
        const int epoll_fd = pool.epoll_fd, timeout = pool.n_idle > 1 ? SURPLUS_TIMEOUT_MS : -1;
        struct epoll_event event;

        binder_unlock();
        const int n = TEMP_FAILURE_RETRY(epoll_wait(epoll_fd, &event, 1, timeout));
        binder_lock();
        pool.n_idle--;
        if (n < 0 || (n == 0 && pool.n_idle > 0))
            break;
        if (n > 0)
            pool_handle(&event);
        pool_run_queued();
    }
    binder_stats.threads--;
}

void pool_run_hosted(void) {
    BINDER_LOCKED;

    /* From inside a call, the loop that runs that call goes on with the rest. */
    if (pool.n_calling == 0)
        pool_run_queued();
}

static void pool_on_host_ready(UNUSED void *userdata, int fd, UNUSED AmWatchEvents ready) {
    struct epoll_event events[32];
    const int n = epoll_wait(fd, events, ARRAY_SIZE(events), 0);

    for (int i = 0; i < n; i++) {
        binder_lock();
        pool_handle(&events[i]);
        binder_unlock();
        pool_run_hosted();
    }
}

int pool_host_on(AmLooper *looper) {
    BINDER_LOCKED;

    if (pool.host || binder_stats.threads > 0)
        return -EBUSY;

    int r = pool_open();
    if (r >= 0)
        r = am_watch_new(looper, pool.epoll_fd, AM_WATCH_READ, pool_on_host_ready, NULL, &pool.host_watch);
    if (r >= 0)
        pool.host = looper;
    return r;
}

void pool_stop_hosting(void) {
    BINDER_LOCKED;

    pool_run_queued();
    am_watch_free(AM_TAKE(pool.host_watch));
    pool.host = NULL;
}

AmLooper *pool_host(void) {
    return pool.host;
}

void pool_forget(void) {
    Source *source, *next;

    if (pool.epoll_fd < 0)
        return;

    /* The epoll instance is the parent's too, and must not be changed from here. */
    fd_close(&pool.epoll_fd);
    fd_close(&pool.kick_fd);
    fd_close(&pool.timer_fd);
    HASH_ITER(hh, pool.sources, source, next)
        source_remove(source);
    pool = (Pool){.epoll_fd = -1, .kick_fd = -1, .timer_fd = -1};
    pool_update_crowded();
    binder_stats.threads = 0;
}
