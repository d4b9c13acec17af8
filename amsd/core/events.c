#include "amsd/core/events.h"

#include <inttypes.h>
#include <libapp/log.h>
#include <stdio.h>

#include "amsd/IEventListener.h"
#include "amsd/IEventSource.h"
#include "amsd/core/clock.h"
#include "amsd/core/quota.h"
#include "base/collections.h"
#include "base/text.h"
#include "base/util.h"

#define RECENT_EVENTS 256
/* A detail may quote an app, and the recent events must stay small whatever that says. */
#define MAX_DETAIL 1024

typedef struct Subscriber {
    EventLog *log;
    AmBinder *listener;
    AmDeathLink *death;
    Charge charge;
    uint64_t n_missed;
    struct Subscriber *prev, *next;
} Subscriber;

struct EventLog {
    const Config *config;
    LifecycleEvent *recent[RECENT_EVENTS];
    size_t oldest;
    Subscriber *subscribers;
    Quota quota;
    AmRunFn observer;
    void *userdata;
};

static void subscriber_free(Subscriber *subscriber) {
    DL_DELETE(subscriber->log->subscribers, subscriber);
    charge_release(&subscriber->charge);
    am_death_link_free(subscriber->death);
    am_binder_unref(subscriber->listener);
    free(subscriber);
}
AM_DEFINE_CLEANUP(Subscriber, subscriber_free);

static void subscriber_on_death(void *userdata, UNUSED AmBinder *binder) {
    subscriber_free(userdata);
}

/* A listener that falls behind misses events, and is told how many as soon as it can be. */
static void subscriber_send(Subscriber *subscriber, const LifecycleEvent *event) {
    if (subscriber->n_missed > 0) {
        char count[64];
        const LifecycleEvent gap = {
            .time = event->time, .kind = "events", .name = "amsd", .state = "missed", .detail = count};

        snprintf(count, sizeof(count), "%" PRIu64 " event%s not read in time", subscriber->n_missed,
                 text_plural(subscriber->n_missed));
        if (ievent_listener_on_event(subscriber->listener, &gap, NULL) >= 0)
            subscriber->n_missed = 0;
    }
    if (subscriber->n_missed > 0 || ievent_listener_on_event(subscriber->listener, event, NULL) < 0)
        subscriber->n_missed++;
}

static int subscriber_add(EventLog *log, const Caller *caller, AmBinder *listener, AmError *error) {
    AM_AUTO(Subscriber) subscriber = malloc(sizeof(*subscriber));

    if (!subscriber)
        return -ENOMEM;
    *subscriber = (Subscriber){.log = log, .listener = am_binder_ref(listener)};
    DL_APPEND(log->subscribers, subscriber);

    int r = caller_require_owner(caller, listener, error);
    if (r >= 0)
        r = quota_charge(&log->quota, &subscriber->charge, caller, log->config->max_event_listeners, "event_listeners",
                         error);
    if (r >= 0)
        r = am_binder_link_to_death(listener, am_looper_current(), subscriber_on_death, subscriber, NULL,
                                    &subscriber->death);
    if (r >= 0)
        subscriber = NULL;
    return r;
}

EventLog *event_log_new(const Config *config) {
    EventLog *log = calloc(1, sizeof(*log));

    if (log)
        log->config = config;
    return log;
}

void event_log_free(EventLog *log) {
    if (!log)
        return;
    while (log->subscribers)
        subscriber_free(log->subscribers);
    for (size_t i = 0; i < RECENT_EVENTS; i++)
        lifecycle_event_free(log->recent[i]);
    free(log);
}

void event_log_set_observer(EventLog *log, AmRunFn observer, void *userdata) {
    log->observer = observer;
    log->userdata = userdata;
}

void event_log_emit(EventLog *log, const char *kind, const char *name, const char *state, pid_t pid,
                    const char *detail) {
    AM_AUTO(char) short_detail = detail ? strndup(detail, MAX_DETAIL) : NULL;
    const LifecycleEvent event = {
        .time = clock_wall_time(),
        .kind = (char *)kind,
        .name = (char *)name,
        .state = (char *)state,
        .pid = pid,
        .detail = short_detail,
    };

    am_log(AM_LOG_DEBUG, "%s %s %s, pid %d%s%s", kind, name, state, pid, detail ? ": " : "", detail ?: "");
    for (Subscriber *subscriber = log->subscribers; subscriber; subscriber = subscriber->next)
        subscriber_send(subscriber, &event);
    if (log->observer)
        log->observer(log->userdata);

    lifecycle_event_free(AM_TAKE(log->recent[log->oldest]));
    (void)lifecycle_event_copy(&event, &log->recent[log->oldest]);
    log->oldest = (log->oldest + 1) % RECENT_EVENTS;
}

static int watch_events(void *self, AmBinder *listener, LifecycleEventArray *ret, AmError *error) {
    const Caller caller = caller_current();
    EventLog *log = self;

    const int r = caller_require_admin(&caller, "watch events", error);
    if (r < 0)
        return r;

    for (size_t i = 0; i < RECENT_EVENTS; i++) {
        const LifecycleEvent *event = log->recent[(log->oldest + i) % RECENT_EVENTS];
        LifecycleEvent *copy;

        if (event && (lifecycle_event_copy(event, &copy) < 0 || lifecycle_event_array_append(ret, copy) < 0))
            return -ENOMEM;
    }
    return listener ? subscriber_add(log, &caller, listener, error) : 0;
}

AmBinder *event_log_new_binder(EventLog *log) {
    static const IEventSourceOps ops = {.watch_events = watch_events};

    return ievent_source_new(&ops, log);
}
