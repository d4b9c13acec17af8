#include "app/provider-cache.h"

#include <libapp/log.h>

#include "amsd/IProviders.h"
#include "app/daemon-link.h"
#include "app/sync.h"
#include "base/collections.h"
#include "base/text.h"

/* How many providers in a row may be dead on arrival. */
#define MAX_ATTEMPTS 3

/* An entry stays for as long as the process, so a pointer to it needs no lock. */
typedef struct CachedProvider {
    char *authority;
    AmBinder *holder;   /* stands for this process's use of the provider */
    AmBinder *provider; /* under the mutex */
    struct CachedProvider *next;
} CachedProvider;

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static CachedProvider *cache;

static CachedProvider *cache_first(void) {
    SCOPED_LOCK(&mutex);

    return cache;
}

static CachedProvider *cache_find(const char *authority) {
    CachedProvider *entry = cache_first();

    while (entry && !text_equal(entry->authority, authority))
        entry = entry->next;
    return entry;
}

static AmBinder *entry_get(const CachedProvider *entry) {
    SCOPED_LOCK(&mutex);

    return entry ? am_binder_ref(entry->provider) : NULL;
}

/* Returns the provider that the entry had. */
static AmBinder *entry_replace(CachedProvider *entry, AmBinder *provider) {
    SCOPED_LOCK(&mutex);
    AmBinder *old = entry->provider;

    entry->provider = am_binder_ref(provider);
    return old;
}

/* Threads that ask at once may each add one, which costs no more than the entry. */
static int cache_add(const char *authority, AmBinder *holder, AmBinder *provider) {
    AM_AUTO(char) copy = strdup(authority);
    CachedProvider *entry = copy ? malloc(sizeof(*entry)) : NULL;

    if (!entry)
        return -ENOMEM;
    *entry = (CachedProvider){
        .authority = AM_TAKE(copy),
        .holder = am_binder_ref(holder),
        .provider = am_binder_ref(provider),
    };

    SCOPED_LOCK(&mutex);
    LL_PREPEND(cache, entry);
    return 0;
}

static void holder_release(AmBinder *holder) {
    AM_AUTO(AmBinder) manager = daemon_link_peek(SLOT_PROVIDERS);

    if (manager)
        (void)iproviders_release_provider(manager, holder, NULL);
}

/* amsd may not know yet that the host has died. The ping finds that out before a write is at stake. */
static int acquire_live(const char *authority, AmBinder *holder, AmBinder *dead, AmBinder **ret, AmError *error) {
    AM_AUTO(AmBinder) stale = am_binder_ref(dead);

    for (int attempt = 1;; attempt++) {
        AM_AUTO(AmBinder) provider = NULL;

        int r =
            DAEMON_CALL_AGAIN(SLOT_PROVIDERS, error, iproviders_acquire_provider, authority, holder, stale, &provider);
        if (r >= 0)
            r = am_binder_ping(provider, 0, error);
        if (r >= 0) {
            *ret = AM_TAKE(provider);
            return 0;
        }
        if (r != -EPIPE || attempt == MAX_ATTEMPTS) {
            holder_release(holder);
            return r;
        }

        am_error_clear(error);
        am_binder_unref(stale);
        stale = AM_TAKE(provider);
    }
}

static void on_reconnected(void) {
    for (CachedProvider *entry = cache_first(); entry; entry = entry->next) {
        AM_AUTO(AmBinder) known = entry_get(entry);
        AM_AUTO(AmBinder) provider = NULL;
        AM_AUTO_ERROR(error);

        if (!known || !am_binder_is_alive(known))
            continue;
        if (acquire_live(entry->authority, entry->holder, NULL, &provider, &error) < 0)
            am_log(AM_LOG_WARNING, "lost the provider of %s: %s", entry->authority, am_error_message(&error));
        am_binder_unref(entry_replace(entry, provider));
    }
}

int provider_cache_get(const char *authority, AmBinder **ret, AmError *error) {
    static Restater restater = {.reconnected = on_reconnected};
    CachedProvider *entry = cache_find(authority);
    AM_AUTO(AmBinder) known = entry_get(entry);
    AM_AUTO(AmBinder) provider = NULL;

    if (known && am_binder_is_alive(known)) {
        *ret = AM_TAKE(known);
        return 0;
    }

    AM_AUTO(AmBinder) holder = entry ? am_binder_ref(entry->holder) : am_binder_new(NULL, NULL);
    if (!holder)
        return am_error_set_errno(error, ENOMEM, "%m");

    daemon_link_add_restater(&restater);
    const int r = acquire_live(authority, holder, known, &provider, error);
    if (r < 0)
        return r;

    if (entry) {
        am_binder_unref(entry_replace(entry, provider));
    } else if (cache_add(authority, holder, provider) < 0) {
        holder_release(holder);
        return am_error_set_errno(error, ENOMEM, "%m");
    }
    *ret = AM_TAKE(provider);
    return 0;
}
