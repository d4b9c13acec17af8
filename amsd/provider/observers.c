#include "amsd/provider/observers.h"

#include "amsd/IContentObserver.h"
#include "amsd/grants/grants.h"
#include "base/text.h"
#include "base/util.h"
#include "content/content-uri.h"

#define KNOWN_CHANGES (AM_CHANGE_INSERT | AM_CHANGE_UPDATE | AM_CHANGE_DELETE)
#define MAX_BACKLOG_BYTES ((size_t)32 << 10)

/* The observers of one authority. */
struct Audience {
    Observer *observers;
    UT_hash_handle hh;
    char authority[];
};

struct Observer {
    Observers *observers;
    Audience *audience;
    AmUri *uri;
    AmObserverFlags flags;
    uid_t uid;
    char *package;
    Standing standing;
    AmBinder *endpoint;
    AmDeathLink *death;
    Charge charge, held;

    bool busy; /* with a message, or waiting to send one again */
    bool overflowed;
    ContentChangeArray backlog;
    size_t backlog_bytes;
    Timer resend_timer;

    Observer *prev, *next;
    UT_hash_handle hh;
};

static Audience *audience_find(const Observers *observers, const char *authority) {
    Audience *audience;

    HASH_FIND_STR(observers->by_authority, authority, audience);
    return audience;
}

static Audience *audience_obtain(Observers *observers, const char *authority) {
    Audience *audience = audience_find(observers, authority);

    if (audience || !(audience = calloc(1, sizeof(*audience) + strlen(authority) + 1)))
        return audience;
    stpcpy(audience->authority, authority);
    HASH_ADD_STR(observers->by_authority, authority, audience);
    if (!HASH_ADDED(hh, audience))
        free(AM_TAKE(audience));
    return audience;
}

static Observer *observer_find(const Observers *observers, const AmBinder *endpoint) {
    Observer *observer;

    HASH_FIND_PTR(observers->by_endpoint, &endpoint, observer);
    return observer;
}

static void observer_free(Observer *observer) {
    Audience *audience = observer->audience;

    if (audience)
        DL_DELETE(audience->observers, observer);
    if (audience && !audience->observers) {
        HASH_DEL(observer->observers->by_authority, audience);
        free(audience);
    }
    if (HASH_ADDED(hh, observer))
        HASH_DEL(observer->observers->by_endpoint, observer);
    timer_stop(&observer->resend_timer);
    content_change_array_clear(&observer->backlog);
    charge_release(&observer->charge);
    charge_release(&observer->held);
    am_death_link_free(observer->death);
    am_binder_unref(observer->endpoint);
    am_uri_free(observer->uri);
    free(observer->package);
    free(observer);
}
AM_DEFINE_CLEANUP(Observer, observer_free);

static void observer_reset_backlog(Observer *observer, bool overflowed) {
    content_change_array_clear(&observer->backlog);
    observer->backlog_bytes = 0;
    observer->overflowed = overflowed;
}

static void observer_flush(Observer *observer) {
    ContentChange *anything = &(ContentChange){.uri = observer->uri};
    const ContentChangeArray changes = observer->overflowed ? (ContentChangeArray){&anything, 1} : observer->backlog;

    if (observer->busy || changes.count == 0)
        return;

    observer->busy = true;
    if (icontent_observer_on_changes(observer->endpoint, changes, NULL) < 0)
        timer_start(&observer->resend_timer, RESEND_DELAY);
    else
        observer_reset_backlog(observer, false);
}

static void observer_resume(Observer *observer) {
    observer->busy = false;
    timer_stop(&observer->resend_timer);
    observer_flush(observer);
}

static void observer_on_resend_timer(Timer *timer) {
    observer_resume(CONTAINER_OF(timer, Observer, resend_timer));
}

static void observer_tell(Observer *observer, const AmUri *uri, AmChangeFlags flags) {
    const ContentChange change = {.uri = (AmUri *)uri, .flags = (int32_t)flags};
    ContentChange *copy;

    if (observer->overflowed)
        return;
    observer->backlog_bytes += strlen(am_uri_to_string(uri));
    if (observer->backlog.count == OBSERVER_MAX_BACKLOG || observer->backlog_bytes > MAX_BACKLOG_BYTES ||
        content_change_copy(&change, &copy) < 0 || content_change_array_append(&observer->backlog, copy) < 0)
        observer_reset_backlog(observer, true);
    observer_flush(observer);
}

/* An observer hears only of what it may read at that moment. */
static bool observer_is_concerned(const Observer *observer, const Component *provider, const AmUri *changed) {
    const Caller reader = {.uid = observer->uid, .package = observer->package, .standing = observer->standing};
    const bool above = content_uri_contains(changed, observer->uri);

    if (!above && !((observer->flags & AM_OBSERVE_DESCENDANTS) && content_uri_contains(observer->uri, changed)))
        return false;
    return grants_check(observer->observers->context->grants, &reader, provider, above ? observer->uri : changed, false,
                        NULL) >= 0;
}

int observers_notify(Observers *observers, const Caller *caller, const AmUri *uri, AmChangeFlags flags,
                     const AmBinder *origin, AmError *error) {
    const Component *provider;

    int r = provider_require_for(observers->context->registry, uri, &provider, error);
    if (r >= 0)
        r = grants_check(observers->context->grants, caller, provider, uri, true, error);
    if (r < 0)
        return r;

    const Audience *audience = audience_find(observers, am_uri_get_authority(uri));
    for (Observer *observer = audience ? audience->observers : NULL; observer; observer = observer->next) {
        const bool own = observer->endpoint == origin;

        if ((!own || (observer->flags & AM_OBSERVE_SELF)) && observer_is_concerned(observer, provider, uri))
            observer_tell(observer, uri, (flags & KNOWN_CHANGES) | (own ? AM_CHANGE_SELF : 0));
    }
    return 0;
}

static void observer_on_death(void *userdata, AmBinder *endpoint) {
    observers_remove(userdata, endpoint);
}

static int observer_enter(Observer *observer, const Caller *caller, const AmUri *uri) {
    Observers *observers = observer->observers;

    if (am_uri_copy(uri, &observer->uri) < 0 || text_replace(&observer->package, caller->package) < 0)
        return -ENOMEM;
    observer->audience = audience_obtain(observers, am_uri_get_authority(uri));
    if (!observer->audience)
        return -ENOMEM;
    DL_APPEND(observer->audience->observers, observer);
    HASH_ADD_PTR(observers->by_endpoint, endpoint, observer);
    if (!HASH_ADDED(hh, observer))
        return -ENOMEM;
    return am_binder_link_to_death(observer->endpoint, am_looper_current(), observer_on_death, observers, NULL,
                                   &observer->death);
}

int observers_add(Observers *observers, const Caller *caller, const AmUri *uri, AmObserverFlags flags,
                  AmBinder *endpoint, bool restated, AmError *error) {
    Context *context = observers->context;
    const Component *provider;

    int r = provider_require_for(context->registry, uri, &provider, error);
    if (r >= 0)
        r = grants_check(context->grants, caller, provider, uri, false, error);
    observers_resume(observers, endpoint);
    if (r < 0 || observer_find(observers, endpoint))
        return r;

    AM_AUTO(Observer) observer = malloc(sizeof(*observer));
    if (!observer)
        return am_error_set_errno(error, ENOMEM, "%m");
    *observer = (Observer){
        .observers = observers,
        .flags = flags,
        .uid = caller->uid,
        .standing = caller->standing,
        .endpoint = am_binder_ref(endpoint),
        .overflowed = restated,
    };
    timer_init(&observer->resend_timer, context->clock, observer_on_resend_timer);

    r = quota_charge(&observers->quota, &observer->charge, caller, context->config.max_observers, "observers", error);
    if (r >= 0)
        r = budget_charge(context, &observer->held, caller, RECORD_WEIGHT + strlen(am_uri_to_string(uri)), error);
    if (r < 0)
        return r;
    r = observer_enter(observer, caller, uri);
    if (r < 0)
        return am_error_set_errno(error, r, "%m");
    observer_flush(AM_TAKE(observer));
    return 0;
}

void observers_remove(Observers *observers, const AmBinder *endpoint) {
    Observer *observer = observer_find(observers, endpoint);

    if (observer)
        observer_free(observer);
}

void observers_resume(Observers *observers, const AmBinder *endpoint) {
    Observer *observer = observer_find(observers, endpoint);

    if (observer)
        observer_resume(observer);
}

void observers_deinit(Observers *observers) {
    while (observers->by_endpoint)
        observer_free(observers->by_endpoint);
}
