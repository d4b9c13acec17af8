/* Observers, and the changes that they hear of. Nothing is queued while amsd is away. Instead a restated observer hears
 * that anything may have changed, and so do all observers of a provider that finds a new amsd. */

#include <libapp/log.h>
#include <libapp/observer.h>
#include <stdatomic.h>

#include "amsd/IContentObserver.h"
#include "amsd/IProviders.h"
#include "app/callback-looper.h"
#include "app/daemon-link.h"
#include "app/owner.h"
#include "app/provider/host.h"
#include "app/sync.h"
#include "base/collections.h"
#include "base/text.h"
#include "base/util.h"
#include "content/content-uri.h"

/* It lives as long as its endpoint. */
struct AmObserver {
    AmUri *uri;
    AmObserverFlags flags;
    AmChangeFn callback;
    void *userdata;
    AmDestroyFn destroy;
    AmBinder *endpoint;
    atomic_bool freed;
    AmBinder *daemon; /* the amsd that it was last stated to */
    Possession possession;
    AmObserver *prev, *next;
};

/* An authority of this process that has had a change. Any message about it may have died with an amsd. */
typedef struct ChangeSource {
    AmUri *root;
    struct ChangeSource *next;
} ChangeSource;

/* Over the lists and each `daemon`. */
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static AmObserver *observers;
static ChangeSource *sources; /* only ever grows at its head, so a copy of the head may be walked unlocked */

static int observer_on_changes(void *self, ContentChangeArray changes, UNUSED AmError *error) {
    AmObserver *observer = self;

    for (size_t i = 0; i < changes.count && !atomic_load(&observer->freed); i++)
        observer->callback(observer->userdata, changes.items[i]->uri, (AmChangeFlags)changes.items[i]->flags);

    /* The observer hears no more until this has arrived, or it is added again, to this amsd or the next. */
    AM_AUTO(AmBinder) daemon = atomic_load(&observer->freed) ? NULL : daemon_link_peek(SLOT_PROVIDERS);
    if (daemon && iproviders_finish_changes(daemon, observer->endpoint, NULL) == -ENOBUFS)
        (void)iproviders_add_observer(daemon, observer->uri, (int32_t)observer->flags, observer->endpoint, false, NULL);
    return 0;
}

static void observer_finalize(void *userdata) {
    AmObserver *observer = userdata;

    if (observer->destroy)
        observer->destroy(observer->userdata);
    am_binder_unref(observer->daemon);
    am_uri_free(observer->uri);
    free(observer);
}

static void observer_withdraw(const AmObserver *observer) {
    AM_AUTO(AmBinder) daemon = daemon_link_peek(SLOT_PROVIDERS);

    if (daemon)
        (void)iproviders_remove_observer(daemon, observer->endpoint, NULL);
}

/* The endpoint, as a new reference, of an observer that this amsd has not been told of. It is marked as told. */
static AmBinder *observers_take_unstated(AmBinder *daemon) {
    SCOPED_LOCK(&mutex);

    for (AmObserver *observer = observers; observer; observer = observer->next)
        if (observer->daemon != daemon) {
            am_binder_unref(observer->daemon);
            observer->daemon = am_binder_ref(daemon);
            return am_binder_ref(observer->endpoint);
        }
    return NULL;
}

static void observers_restate(void) {
    AM_AUTO(AmBinder) daemon = daemon_link_peek(SLOT_PROVIDERS);

    for (AmBinder *endpoint; daemon && am_binder_is_alive(daemon) && (endpoint = observers_take_unstated(daemon));
         am_binder_unref(endpoint)) {
        const AmObserver *observer = icontent_observer_get_self(endpoint);
        AM_AUTO_ERROR(error);

        const int r = iproviders_add_observer(daemon, observer->uri, (int32_t)observer->flags, endpoint, true, &error);
        if (r < 0 && r != -EPIPE)
            am_log(AM_LOG_WARNING, "the observer of %s hears no more: %s", am_uri_to_string(observer->uri),
                   am_error_message(&error));
        if (atomic_load(&observer->freed))
            observer_withdraw(observer);
    }
}

static const ChangeSource *sources_first(void) {
    SCOPED_LOCK(&mutex);

    return sources;
}

static void on_reconnected(void) {
    AM_AUTO(AmBinder) daemon = daemon_link_peek(SLOT_PROVIDERS);

    for (const ChangeSource *source = sources_first(); daemon && source; source = source->next)
        (void)iproviders_notify_change(daemon, source->root, 0, NULL, NULL);
    observers_restate();
}

static Restater restater = {.reconnected = on_reconnected};

static int observer_state(AmObserver *observer, AmError *error) {
    int r;

    do {
        am_error_clear(error);
        am_binder_unref(AM_TAKE(observer->daemon));
        r = daemon_link_get(SLOT_PROVIDERS, &observer->daemon, error);
        if (r >= 0)
            r = iproviders_add_observer(observer->daemon, observer->uri, (int32_t)observer->flags, observer->endpoint,
                                        false, error);
    } while (r == -EPIPE);
    return r;
}

static void observer_hold(Possession *possession) {
    am_binder_ref(CONTAINER_OF(possession, AmObserver, possession)->endpoint);
}

static void observer_release(Possession *possession) {
    AmObserver *observer = CONTAINER_OF(possession, AmObserver, possession);

    if (!atomic_exchange(&observer->freed, true)) {
        pthread_mutex_lock(&mutex);
        DL_DELETE(observers, observer);
        pthread_mutex_unlock(&mutex);
        observer_withdraw(observer);
    }
    am_binder_unref(observer->endpoint);
}

int am_observer_new(const char *uri, AmObserverFlags flags, AmLooper *looper, AmChangeFn callback, void *userdata,
                    AmDestroyFn destroy, AmObserver **ret, AmError *error) {
    static const PossessionOps possession_ops = {.hold = observer_hold, .release = observer_release};
    static const IContentObserverOps ops = {.on_changes = observer_on_changes};
    AM_AUTO(AmUri) parsed = NULL;

    if (!callback || !ret)
        return am_error_set(error, AM_EX_NULL_POINTER, "an observer needs a callback, and a place to be put");
    if (flags & ~(AM_OBSERVE_DESCENDANTS | AM_OBSERVE_SELF))
        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "%#x are no flags of an observer", flags);
    int r = callback_looper_choose(&looper, "the observer", error) ?: content_uri_parse(uri, &parsed, error);
    if (r < 0)
        return r;

    AmObserver *observer = calloc(1, sizeof(*observer));
    AM_AUTO(AmBinder) endpoint = observer ? icontent_observer_new(&ops, observer) : NULL;
    if (!endpoint || am_binder_serve_on(endpoint, looper) < 0 ||
        am_binder_add_finalizer(endpoint, observer_finalize, observer) < 0) {
        free(observer);
        return am_error_set_errno(error, ENOMEM, "%m");
    }
    *observer = (AmObserver){
        .uri = AM_TAKE(parsed), .flags = flags, .callback = callback, .userdata = userdata, .endpoint = endpoint};

    r = observer_state(observer, error);
    if (r < 0) {
        /* After a timeout amsd may have it all the same. */
        atomic_store(&observer->freed, true);
        observer_withdraw(observer);
        return r;
    }

    observer->destroy = destroy;
    endpoint = NULL;
    possession_claim(&observer->possession, &possession_ops);
    daemon_link_add_restater(&restater);
    AM_AUTO(AmBinder) stated_to = am_binder_ref(observer->daemon);
    pthread_mutex_lock(&mutex);
    DL_APPEND(observers, observer);
    pthread_mutex_unlock(&mutex);
    /* A new amsd may have come before the observer was on the list. */
    if (!am_binder_is_alive(stated_to))
        observers_restate();
    *ret = observer;
    return 0;
}

void am_observer_free(AmObserver *observer) {
    if (!observer)
        return;
    possession_drop(&observer->possession);
    observer_release(&observer->possession);
}

static int sources_add(const char *authority) {
    SCOPED_LOCK(&mutex);

    for (const ChangeSource *source = sources; source; source = source->next)
        if (text_equal(am_uri_get_authority(source->root), authority))
            return 0;

    AM_AUTO(AmUri) root = content_uri_new_root(authority);
    ChangeSource *source = root ? malloc(sizeof(*source)) : NULL;
    if (!source)
        return -ENOMEM;
    *source = (ChangeSource){.root = AM_TAKE(root), .next = sources};
    sources = source;
    return 0;
}

static int change_post(const AmUri *uri, AmChangeFlags flags, AmBinder *origin) {
    daemon_link_add_restater(&restater);

    int r = sources_add(am_uri_get_authority(uri));
    AM_AUTO(AmBinder) daemon = daemon_link_peek(SLOT_PROVIDERS);
    if (r >= 0 && daemon)
        r = iproviders_post_change(daemon, uri, (int32_t)flags, origin, NULL);
    return r == -EPIPE ? 0 : r;
}

int am_content_notify_change(const AmUri *uri, AmChangeFlags flags, const AmObserver *origin, AmError *error) {
    AmBinder *endpoint = origin ? origin->endpoint : NULL;

    const int r = uri ? content_uri_check(uri, error) : am_error_set(error, AM_EX_NULL_POINTER, "the URI is NULL");
    if (r < 0)
        return r;
    if (flags & ~(AM_CHANGE_SELF | AM_CHANGE_INSERT | AM_CHANGE_UPDATE | AM_CHANGE_DELETE))
        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "%#x are no flags of a change", flags);
    /* Where amsd's queue is full, waiting for it is what slows the provider down. */
    if (provider_host_find(am_uri_get_authority(uri)) && change_post(uri, flags, endpoint) >= 0)
        return 0;
    return DAEMON_CALL_AGAIN(SLOT_PROVIDERS, error, iproviders_notify_change, uri, (int32_t)flags, endpoint);
}
