#include "app/daemon-link.h"

#include <libapp/log.h>
#include <unistd.h>

#include "app/sync.h"
#include "base/collections.h"
#include "base/thread.h"
#include "base/util.h"
#include "binder/hub.h"
#include "binder/uplink.h"

#define FIRST_RETRY (2 * AM_MSEC)
#define SLOWEST_RETRY (250 * AM_MSEC)

typedef enum LinkState {
    LINK_IDLE, /* the next request connects */
    LINK_UP,
    LINK_AWAY, /* only the reconnecting thread connects, so that nothing escapes being restated */
} LinkState;

typedef struct Link {
    pthread_mutex_t mutex; /* over all of this; taken before binder's own lock */
    pthread_cond_t changed;
    LinkState state;
    Instance *instance;
    AmBinder *slots[HUB_SLOTS];
    AmDeathLink *death;
    uint64_t patience, first_patience;
    uint64_t abandon_time;
    Restater *restaters;
} Link;

static Link the_link = {
    .mutex = PTHREAD_MUTEX_INITIALIZER,
    .changed = PTHREAD_COND_INITIALIZER,
    .patience = 60 * AM_SEC,
    .first_patience = 60 * AM_SEC,
};

static void link_lose(Link *link, uint64_t patience);

static void on_daemon_death(void *userdata, AmBinder *binder) {
    Link *link = userdata;
    SCOPED_LOCK(&link->mutex);

    if (link->state == LINK_UP && binder == link->slots[SLOT_ACTIVITY_MANAGER])
        link_lose(link, link->patience);
}

static int explain_absence(const Instance *instance, AmError *error) {
    const char *quote = strchr(instance->runtime_dir, ' ') ? "'" : "";

    if (instance->kind == INSTANCE_ROOT)
        return am_error_set_errno(error, ENOTCONN, "amsd is not running at %s; start it with `amsd --root %s%s%s`",
                                  instance->socket_path, quote, instance->runtime_dir, quote);
    return am_error_set_errno(error, ENOTCONN, "amsd is not running at %s; start it with `amsd`%s",
                              instance->socket_path,
                              instance->kind == INSTANCE_SYSTEM ? " or `systemctl start amsd`, as root"
                                                                : " or `systemctl --user start amsd`");
}

/* -ECONNREFUSED where an amsd has died, and so has left its socket. */
static int link_connect(Link *link, AmError *error) {
    AM_AUTO(AmBinder) manager = NULL;
    int r;

    if (!link->instance) {
        r = instance_new(INSTANCE_DEFAULT, NULL, &link->instance, error);
        if (r < 0)
            return r;
    }

    r = uplink_connect(link->instance->socket_path, error);
    if (r >= 0)
        r = uplink_get(SLOT_ACTIVITY_MANAGER, &manager);
    if (r >= 0)
        r = am_binder_link_to_death(manager, NULL, on_daemon_death, link, NULL, &link->death);
    if (r == -ECONNREFUSED || r == -EPIPE)
        return -ECONNREFUSED;
    if (r == -ENOENT)
        return explain_absence(link->instance, error);
    if (r < 0)
        return am_error_prefix(error, r, "cannot reach amsd");

    link->slots[SLOT_ACTIVITY_MANAGER] = AM_TAKE(manager);
    link->state = LINK_UP;
    pthread_cond_broadcast(&link->changed);
    return 0;
}

/* Tries to connect until `deadline`, and returns whether it has. */
static bool link_retry(Link *link, uint64_t deadline) {
    SCOPED_LOCK(&link->mutex);

    for (uint64_t delay = FIRST_RETRY; link_connect(link, NULL) < 0; delay = MIN(2 * delay, SLOWEST_RETRY)) {
        if (am_now() >= deadline)
            return false;
        sync_wait(&link->changed, &link->mutex, MIN(am_after(delay), deadline));
    }
    return true;
}

/* The first for a NULL `previous`. The list only grows. */
static const Restater *link_next_restater(Link *link, const Restater *previous) {
    SCOPED_LOCK(&link->mutex);

    return previous ? previous->next : link->restaters;
}

/* A process that holds nothing has no reason to keep a thread. */
static bool link_give_up(Link *link) {
    SCOPED_LOCK(&link->mutex);

    if (!link->restaters)
        link->state = LINK_IDLE;
    return link->state == LINK_IDLE;
}

static void link_reconnect(void *userdata) {
    Link *link = userdata;

    /* Nobody changes abandon_time while the link is away. */
    if (!link_retry(link, link->abandon_time)) {
        if (link_give_up(link))
            return;
        for (const Restater *restater = NULL; (restater = link_next_restater(link, restater));)
            if (restater->abandoned)
                restater->abandoned();
        link_retry(link, AM_FOREVER);
    }

    for (const Restater *restater = NULL; (restater = link_next_restater(link, restater));)
        if (restater->reconnected)
            restater->reconnected();
}

static void link_lose(Link *link, uint64_t patience) {
    am_death_link_free(AM_TAKE(link->death));
    for (size_t slot = 0; slot < HUB_SLOTS; slot++)
        am_binder_unref(AM_TAKE(link->slots[slot]));

    link->state = LINK_AWAY;
    link->abandon_time = am_after(patience);

    const int r = thread_start(link_reconnect, link);
    if (r < 0) {
        am_log(AM_LOG_ERROR, "amsd has gone away, and no thread can be started to find it again: %s", strerror(-r));
        link->state = LINK_IDLE;
    }
}

/* -EPIPE, and the link is no longer up, if amsd turns out to be gone. */
static int link_get_slot(Link *link, DaemonSlot slot, AmBinder **ret) {
    int r = link->slots[slot] ? 0 : uplink_get(slot, &link->slots[slot]);

    if (r >= 0 && !am_binder_is_alive(link->slots[slot]))
        r = -EPIPE;
    if (r == -EPIPE)
        link_lose(link, link->patience);
    if (r < 0)
        return r;

    *ret = am_binder_ref(link->slots[slot]);
    return 0;
}

/* An amsd that has died is waited for, once, even by a process that never met it. */
static int link_open(Link *link, AmError *error) {
    const int r = link_connect(link, error);

    if (r != -ECONNREFUSED)
        return r;
    if (link->abandon_time != 0)
        return explain_absence(link->instance, error);
    am_error_clear(error);
    link_lose(link, link->first_patience);
    return 0;
}

static int link_await(Link *link, AmError *error) {
    if (sync_wait(&link->changed, &link->mutex, MIN(am_binder_get_deadline(), link->abandon_time)) ||
        link->state != LINK_AWAY)
        return 0;
    if (am_now() >= link->abandon_time)
        return explain_absence(link->instance, error);
    return am_error_set_errno(error, ETIMEDOUT, "amsd has gone away, and did not come back before the deadline");
}

int daemon_link_get(DaemonSlot slot, AmBinder **ret, AmError *error) {
    Link *link = &the_link;
    SCOPED_LOCK(&link->mutex);

    for (;;) {
        int r = 0;

        switch (link->state) {
        case LINK_IDLE:
            r = link_open(link, error);
            break;
        case LINK_AWAY:
            r = link_await(link, error);
            break;
        case LINK_UP:
            r = link_get_slot(link, slot, ret);
            if (r != -EPIPE)
                return r < 0 ? am_error_set_errno(error, r, "cannot reach amsd: %m") : 0;
            continue;
        }
        if (r < 0)
            return r;
    }
}

AmBinder *daemon_link_peek(DaemonSlot slot) {
    AmBinder *binder = NULL;
    SCOPED_LOCK(&the_link.mutex);

    if (the_link.state != LINK_UP || link_get_slot(&the_link, slot, &binder) < 0)
        return NULL;
    return binder;
}

int daemon_link_explain(int result, AmError *error) {
    if (result == -EPIPE)
        return am_error_set_errno(error, EPIPE, "amsd went away before it answered; the request may have taken effect");
    if (result == -ETIMEDOUT)
        return am_error_set_errno(error, ETIMEDOUT,
                                  "amsd did not answer before the deadline; the request may still take effect");
    return result;
}

bool daemon_link_must_repeat(AmBinder *callee, bool again, int *result, AmError *error) {
    if (!callee && again)
        am_error_prefix(error, *result, "the request may have taken effect");
    if (!callee)
        return false;
    if (*result == -EPIPE) {
        am_error_clear(error);
        return true;
    }

    /* This is how a new amsd says that the outcome is lost, since no method can itself answer with -EPIPE. */
    if (*result == -ENOTRECOVERABLE && again)
        *result = am_error_set_errno(error, EPIPE, "%s", error ? am_error_message(error) : "");
    else
        daemon_link_explain(*result, error);
    return false;
}

RequestId daemon_link_name_request(void) {
    static _Thread_local int64_t latest;

    latest = MAX(latest + 1, (int64_t)am_now());
    return (RequestId){.thread = gettid(), .time = latest};
}

void daemon_link_choose(Instance *instance) {
    SCOPED_LOCK(&the_link.mutex);

    instance_free(the_link.instance);
    the_link.instance = instance;
}

void daemon_link_set_patience(uint64_t patience, uint64_t first_patience) {
    SCOPED_LOCK(&the_link.mutex);

    the_link.patience = patience;
    the_link.first_patience = first_patience;
}

void daemon_link_add_restater(Restater *restater) {
    SCOPED_LOCK(&the_link.mutex);

    if (!restater->added)
        LL_APPEND(the_link.restaters, restater);
    restater->added = true;
}
