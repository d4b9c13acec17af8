/* The registered receivers and their filters. A filter is posted under each of its actions, so the cost of a broadcast
 * does not grow with the receivers of others. */

#include "amsd/broadcast/registration.h"

#include "amsd/broadcast/effort.h"
#include "amsd/process/status.h"
#include "base/text.h"
#include "base/util.h"
#include "binder/hub.h"
#include "content/intent-filter-rules.h"

typedef struct Posting {
    Filter *filter;
    ActionBucket *bucket;
    struct Posting *prev, *next;
} Posting;

struct ActionBucket {
    Posting *postings;
    UT_hash_handle hh;
    char action[];
};

struct Filter {
    Registration *registration;
    ReceiverFilter *stated;
    Effort effort;
    Charge charge, held;
    Filter *next;
    size_t n_postings;
    Posting postings[];
};

static ActionBucket *bucket_find(const Broadcasts *broadcasts, const char *action) {
    ActionBucket *bucket;

    HASH_FIND_STR(broadcasts->actions, action, bucket);
    return bucket;
}

static int filter_post(Filter *filter, const char *action) {
    Broadcasts *broadcasts = filter->registration->queue.broadcasts;
    ActionBucket *bucket = bucket_find(broadcasts, action);

    /* A filter may list an action twice. */
    if (bucket && bucket->postings->prev->filter == filter)
        return 0;
    if (!bucket) {
        bucket = calloc(1, sizeof(*bucket) + strlen(action) + 1);
        if (!bucket)
            return -ENOMEM;
        memcpy(bucket->action, action, strlen(action) + 1);
        HASH_ADD_STR(broadcasts->actions, action, bucket);
        if (!HASH_ADDED(hh, bucket)) {
            free(bucket);
            return -ENOMEM;
        }
    }

    Posting *posting = &filter->postings[filter->n_postings++];
    *posting = (Posting){.filter = filter, .bucket = bucket};
    DL_APPEND(bucket->postings, posting);
    return 0;
}

static void filter_free(Filter *filter) {
    Broadcasts *broadcasts = filter->registration->queue.broadcasts;

    for (Posting *posting = filter->postings; posting < filter->postings + filter->n_postings; posting++) {
        ActionBucket *bucket = posting->bucket;

        DL_DELETE(bucket->postings, posting);
        if (!bucket->postings) {
            HASH_DEL(broadcasts->actions, bucket);
            free(bucket);
        }
    }
    charge_release(&filter->charge);
    charge_release(&filter->held);
    receiver_filter_free(filter->stated);
    free(filter);
}
AM_DEFINE_CLEANUP(Filter, filter_free);

static int registration_add_filter(Registration *registration, const ReceiverFilter *stated, AmError *error) {
    Broadcasts *broadcasts = registration->queue.broadcasts;
    const AmIntentFilter *rules = stated->filter;
    Effort effort;

    int r = effort_measure(rules, stated->permission, &effort, error);
    if (r < 0)
        return r;
    AM_AUTO(Filter) filter = calloc(1, sizeof(*filter) + rules->n_rules * sizeof(Posting));
    if (!filter)
        return am_error_set_errno(error, ENOMEM, "%m");
    filter->registration = registration;
    filter->effort = effort;

    r = quota_charge(&broadcasts->filter_quota, &filter->charge, &registration->owner,
                     broadcasts->context->config.max_receivers, "receivers", error);
    if (r < 0)
        return r == -EDQUOT ? am_error_set(error, AM_EX_ILLEGAL_STATE, "%s", am_error_message(error)) : r;

    r = budget_charge(broadcasts->context, &filter->held, &registration->owner, RECORD_WEIGHT + effort.size, error);
    if (r < 0)
        return r;

    r = receiver_filter_copy(stated, &filter->stated);
    for (size_t i = 0; r >= 0 && i < rules->n_rules; i++)
        if (rules->rules[i].part == FILTER_ACTION)
            r = filter_post(filter, rules->rules[i].text);
    if (r < 0)
        return am_error_set_errno(error, r, "%m");

    registration_emit(registration, "registered", filter->n_postings > 0 ? filter->postings[0].bucket->action : NULL);
    filter->next = registration->filters;
    registration->filters = AM_TAKE(filter);
    return 0;
}

void registration_emit(const Registration *registration, const char *state, const char *detail) {
    event_log_emit(registration->queue.broadcasts->context->events, "receiver", registration->name, state,
                   registration->owner.pid, detail);
}

void registration_close(Registration *registration, const AmError *cause) {
    Queue *queue = &registration->queue;

    if (!registration->closed)
        HASH_DEL(queue->broadcasts->registrations, registration);
    registration->closed = true;
    if (registration->filters)
        registration_emit(registration, "unregistered", cause ? am_error_message(cause) : NULL);
    while (registration->filters) {
        Filter *filter = registration->filters;

        registration->filters = filter->next;
        filter_free(filter);
    }

    queue_drop(queue, DROP_ALL, NULL);
    if (queue->ready && cause)
        delivery_fail(queue->ready, cause);
    queue_wake(queue);
}

void registration_free(Registration *registration) {
    queue_deinit(&registration->queue);
    am_death_link_free(registration->death);
    timer_stop(&registration->retry_timer);
    am_error_clear(&registration->gap);
    am_binder_unref(registration->binder);
    free(registration->package);
    free(registration->name);
    free(registration);
}
AM_DEFINE_CLEANUP(Registration, registration_free);

static void registration_on_death(void *userdata, UNUSED AmBinder *binder) {
    Registration *registration = userdata;
    AM_AUTO_ERROR(cause);

    am_error_set_errno(&cause, EOWNERDEAD, "its process has died");
    registration_close(registration, &cause);
    queues_run(registration->queue.broadcasts);
}

static Registration *registration_find(const Broadcasts *broadcasts, const AmBinder *binder) {
    Registration *registration;

    HASH_FIND_PTR(broadcasts->registrations, &binder, registration);
    return registration;
}

static int registration_new(Broadcasts *broadcasts, const Caller *caller, AmBinder *binder, Registration **ret) {
    AM_AUTO(Registration) registration = calloc(1, sizeof(*registration));

    if (!registration || text_replace(&registration->package, caller->package) < 0 ||
        !(registration->name = text_format("%s[%d]", caller->package ?: "program", caller->pid)))
        return -ENOMEM;
    registration->owner = *caller;
    registration->owner.package = registration->package;
    registration->binder = am_binder_ref(binder);

    int r = registered_queue_init(registration, broadcasts);
    if (r >= 0)
        r = am_binder_link_to_death(binder, am_looper_current(), registration_on_death, registration, NULL,
                                    &registration->death);
    if (r < 0)
        return r;

    HASH_ADD_PTR(broadcasts->registrations, binder, registration);
    if (!HASH_ADDED(hh, registration))
        return -ENOMEM;
    if (caller->package)
        hub_expect_oneways(binder);
    *ret = AM_TAKE(registration);
    return 0;
}

/* A registration that is left with no filter goes again. */
static int registration_extend(Broadcasts *broadcasts, const Caller *caller, AmBinder *binder,
                               const ReceiverFilter *stated, Registration **ret, AmError *error) {
    Registration *registration = registration_find(broadcasts, binder);

    int r = registration ? 0 : registration_new(broadcasts, caller, binder, &registration);
    if (r < 0)
        return am_error_set_errno(error, r, "cannot register the receiver: %m");

    r = registration_add_filter(registration, stated, error);
    if (r >= 0)
        *ret = registration;
    else if (!registration->filters)
        registration_close(registration, NULL);
    return r;
}

/* As one of its owner's `n_tries` in this request. Only an action that it lists makes a try that is too dear a loss. */
static bool filter_matches(const Filter *filter, const Message *message, size_t n_tries) {
    Registration *registration = filter->registration;
    const AmIntentFilter *rules = filter->stated->filter;
    const char *action = am_intent_get_action(message->intent);
    AM_AUTO_ERROR(cause);

    if (!message_is_open_to(message, registration->queue.broadcasts->context->registry, &registration->owner,
                            filter->stated))
        return false;
    if (effort_is_affordable(filter->effort, message, n_tries))
        return am_intent_filter_match(rules, message->intent) >= 0;
    if (!action || am_intent_filter_has_action(rules, action)) {
        am_error_set_errno(&cause, E2BIG,
                           "a filter was not tried on a broadcast: its patterns and rules, times the intent's URI and "
                           "categories, are past the limit on matching");
        registered_queue_note_gap(registration, 0, &cause);
    }
    return false;
}

/* Delivers what was sent before the receiver was there. */
static void registration_replay(Registration *registration, Message *message, bool initial_sticky) {
    Broadcast *broadcast;
    AM_AUTO_ERROR(error);

    if (broadcast_new(registration->queue.broadcasts, message, NULL, &broadcast, &error) < 0) {
        registered_queue_note_gap(registration, 1, &error);
        return;
    }
    broadcast->initial_sticky = initial_sticky;
    registered_queue_post(&registration->queue, broadcast);
    broadcast_launch(broadcast);
}

int broadcasts_register(Broadcasts *broadcasts, const Caller *caller, AmBinder *receiver, const ReceiverFilter *filter,
                        const AmIntent **ret_sticky, AmError *error) {
    Registration *registration = NULL;
    const AmIntent *first = NULL;
    const size_t n_stickies = stickies_count(broadcasts);

    const int r = registration_extend(broadcasts, caller, receiver, filter, &registration, error);
    for (const Sticky *sticky = NULL; r >= 0 && (sticky = stickies_next(broadcasts, sticky));) {
        Message *message = sticky_message(sticky);

        if (!filter_matches(registration->filters, message, n_stickies))
            continue;
        first = first ?: message->intent;
        registration_replay(registration, message, true);
    }
    queues_run(broadcasts);
    if (r >= 0)
        *ret_sticky = first;
    return r;
}

static void registration_catch_up(Registration *registration) {
    const Broadcasts *broadcasts = registration->queue.broadcasts;
    AM_AUTO_ERROR(cause);

    am_error_set_errno(&cause, ECONNRESET, "amsd was restarted, and the receiver may have missed broadcasts");
    registered_queue_note_gap(registration, 0, &cause);

    for (size_t i = 0; i < broadcasts->recent_load.count; i++) {
        const Filter *filter = registration->filters;

        while (filter && !filter_matches(filter, broadcasts->recent[i],
                                         charge_owner_total(&filter->charge) * broadcasts->recent_load.count))
            filter = filter->next;
        if (filter)
            registration_replay(registration, broadcasts->recent[i], false);
    }
}

int broadcasts_restate(Broadcasts *broadcasts, const Caller *caller, AmBinder *receiver, ReceiverFilterArray filters,
                       AmError *error) {
    Registration *registration = NULL;
    int r = 0;

    if (registration_find(broadcasts, receiver))
        return 0;

    for (size_t i = 0; r >= 0 && i < filters.count; i++)
        r = registration_extend(broadcasts, caller, receiver, filters.items[i], &registration, error);
    if (registration && r < 0)
        registration_close(registration, error);
    else if (registration)
        registration_catch_up(registration);
    queues_run(broadcasts);
    return r;
}

void broadcasts_unregister(Broadcasts *broadcasts, AmBinder *receiver, int64_t begun_ticket) {
    Registration *registration = registration_find(broadcasts, receiver);

    if (!registration)
        return;
    registration_close(registration, NULL);
    if (registration->queue.ready && registration->queue.ticket != begun_ticket)
        delivery_end(registration->queue.ready, DELIVERY_SKIPPED, "the receiver is gone");
    queues_run(broadcasts);
}

void broadcasts_acknowledge(Broadcasts *broadcasts, AmBinder *receiver, int64_t progress) {
    Registration *registration = registration_find(broadcasts, receiver);

    if (!registration || progress <= registration->acknowledged || progress > registration->asked)
        return;
    registration->acknowledged = progress;
    queue_wake(&registration->queue);
    queues_run(broadcasts);
}

static int filter_try(const Filter *filter, const Message *message, Audience *audience) {
    Registration *registration = filter->registration;
    const uint64_t search = registration->queue.broadcasts->n_searches;
    const int32_t priority = am_intent_filter_get_priority(filter->stated->filter);

    if (!filter_matches(filter, message, charge_owner_total(&filter->charge)))
        return 0;
    if (registration->found_in == search) {
        Target *target = &audience->targets[registration->target];

        target->priority = MAX(target->priority, priority);
        return 0;
    }
    registration->found_in = search;
    registration->target = audience->count;
    return audience_add(audience,
                        (Target){
                            .queue = &registration->queue,
                            .priority = priority,
                            .own = message_is_to_self(message, registration->owner.uid, registration->package),
                            .in_app = registration->package,
                        });
}

int registrations_match(Broadcasts *broadcasts, const Message *message, Audience *audience) {
    const char *action = am_intent_get_action(message->intent);
    int r = 0;

    broadcasts->n_searches++;
    if (action) {
        const ActionBucket *bucket = bucket_find(broadcasts, action);

        for (const Posting *posting = bucket ? bucket->postings : NULL; r >= 0 && posting; posting = posting->next)
            r = filter_try(posting->filter, message, audience);
    } else if (!am_intent_get_component(message->intent)) {
        for (const Registration *each = broadcasts->registrations; each; each = each->hh.next)
            for (const Filter *filter = each->filters; r >= 0 && filter; filter = filter->next)
                r = filter_try(filter, message, audience);
    }
    return r;
}

void registrations_close(Broadcasts *broadcasts, const AmError *cause) {
    while (broadcasts->registrations)
        registration_close(broadcasts->registrations, cause);
}

int registrations_list(const Broadcasts *broadcasts, ComponentStatusArray *statuses) {
    for (const Registration *each = broadcasts->registrations; each; each = each->hh.next) {
        ComponentStatus *status = status_append(statuses, "receiver", each->name, "registered", each->owner.pid);

        if (!status)
            return -ENOMEM;
        status->pending = (int32_t)each->queue.n_deliveries;
    }
    return 0;
}
