/* A provider is called only under a lease that amsd has confirmed, so its host cannot be ended as idle meanwhile.
 * References are counted here, and amsd hears nothing of them. It recalls the lease after a while, which is how this
 * process lets go with no timer of its own:
 *
 *     in use        answer when the last reference has gone
 *     used lately   keep it until the next recall
 *     otherwise     release it
 *
 * A released lease remembers its provider, and is taken up again if that is needed while there is no amsd to ask. */

#include "app/provider-client/cache.h"

#include "amsd/IProviderHolder.h"
#include "amsd/IProviders.h"
#include "app/daemon-link.h"
#include "app/provider/host.h"
#include "app/sync.h"
#include "base/collections.h"
#include "base/util.h"
#include "content/content-uri.h"

/* How many providers in a row may be dead on arrival. */
#define MAX_ATTEMPTS 3

typedef struct Entry Entry;

/* The use of one process of a provider. It lives as long as its holder. */
typedef struct Lease {
    AmBinder *holder;
    AmBinder *provider;
    AmBinder *daemon; /* the amsd that knows of it */
    Entry *entry;     /* NULL while it is being asked for */
    unsigned n_unstable;
    bool released;
    bool used; /* since the last recall */
    bool recalled;
} Lease;

/* An authority that has had a provider. It stays for as long as the process. */
struct Entry {
    Lease *lease;
    unsigned n_stable;
    UT_hash_handle hh;
    char authority[];
};

struct AmProviderReference {
    AmBinder *provider;
    Lease *lease; /* NULL for a provider of this process */
    bool stable;
};

/* Over all of the above. It is taken before the link's lock, and nothing waits under it. */
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static Entry *entries;

static void lease_unref(Lease *lease) {
    if (lease)
        am_binder_unref(lease->holder);
}
AM_DEFINE_CLEANUP(Lease, lease_unref);

static bool lease_is_busy(const Lease *lease) {
    return !lease->entry || lease->n_unstable > 0 || (lease->entry->lease == lease && lease->entry->n_stable > 0);
}

static void lease_release(Lease *lease) {
    if (!lease->released && lease->daemon)
        (void)iproviders_release_provider(lease->daemon, lease->holder, NULL);
    lease->released = true;
}

static void lease_answer_recall(Lease *lease) {
    if (!lease->recalled || lease->released || lease_is_busy(lease))
        return;
    if (lease->used)
        (void)iproviders_keep_provider(lease->daemon, lease->holder, NULL);
    else
        lease_release(lease);
    lease->recalled = lease->used = false;
}

static void lease_set_daemon(Lease *lease, AmBinder *daemon) {
    am_binder_unref(lease->daemon);
    lease->daemon = am_binder_ref(daemon);
    lease->recalled = false;
}

static void lease_restate(Lease *lease) {
    AM_AUTO(AmBinder) daemon = daemon_link_peek(SLOT_PROVIDERS);

    if (!daemon || daemon == lease->daemon || lease->released || !am_binder_is_alive(lease->provider))
        return;
    lease_set_daemon(lease, daemon);
    lease->released = iproviders_restate_provider(daemon, lease->entry->authority, lease->holder, NULL) == -ENOMEM;
}

static void on_reconnected(void) {
    SCOPED_LOCK(&mutex);

    for (Entry *entry = entries; entry; entry = entry->hh.next)
        lease_restate(entry->lease);
}

static int lease_on_recall(void *self, UNUSED AmError *error) {
    Lease *lease = self;
    SCOPED_LOCK(&mutex);

    lease->recalled = true;
    lease_answer_recall(lease);
    return 0;
}

static int lease_on_refusal(void *self, UNUSED AmError *error) {
    Lease *lease = self;
    SCOPED_LOCK(&mutex);

    lease->released = true;
    return 0;
}

static void lease_finalize(void *userdata) {
    Lease *lease = userdata;

    am_binder_unref(lease->provider);
    am_binder_unref(lease->daemon);
    free(lease);
}

static Lease *lease_new(AmBinder *daemon) {
    static const IProviderHolderOps ops = {.recall = lease_on_recall, .refuse = lease_on_refusal};
    Lease *lease = calloc(1, sizeof(*lease));
    AM_AUTO(AmBinder) holder = lease ? iprovider_holder_new(&ops, lease) : NULL;

    if (!holder || am_binder_add_finalizer(holder, lease_finalize, lease) < 0) {
        free(lease);
        return NULL;
    }
    lease->holder = AM_TAKE(holder);
    lease->daemon = am_binder_ref(daemon);
    return lease;
}

static Entry *entry_find(const char *authority) {
    Entry *entry;

    HASH_FIND_STR(entries, authority, entry);
    return entry;
}

static Entry *entry_add(const char *authority) {
    Entry *entry = calloc(1, sizeof(*entry) + strlen(authority) + 1);

    if (!entry)
        return NULL;
    stpcpy(entry->authority, authority);
    HASH_ADD_STR(entries, authority, entry);
    if (!HASH_ADDED(hh, entry))
        free(AM_TAKE(entry));
    return entry;
}

static void reference_begin(AmProviderReference *reference, Lease *lease) {
    am_binder_ref(lease->holder);
    reference->lease = lease;
    reference->provider = am_binder_ref(lease->provider);
    (*(reference->stable ? &lease->entry->n_stable : &lease->n_unstable))++;
}

/* Uses what this process has, if it may. Otherwise `ret_dead` is a provider that is known to have died, if any. */
static bool cache_use(const char *authority, AmProviderReference *reference, AmBinder **ret_dead) {
    SCOPED_LOCK(&mutex);
    const Entry *entry = entry_find(authority);

    if (!entry)
        return false;

    Lease *lease = entry->lease;
    if (!am_binder_is_alive(lease->provider)) {
        if (!*ret_dead)
            *ret_dead = am_binder_ref(lease->provider);
        return false;
    }
    if (lease->released) {
        AM_AUTO(AmBinder) daemon = daemon_link_peek(SLOT_PROVIDERS);

        if (daemon)
            return false;
        lease->released = false;
    }
    lease->used = true;
    reference_begin(reference, lease);
    return true;
}

/* Threads that ask at once each get a lease, and the first to come back stays. */
static int cache_add(const char *authority, Lease *lease, AmProviderReference *reference) {
    SCOPED_LOCK(&mutex);
    Entry *entry = entry_find(authority) ?: entry_add(authority);

    if (!entry)
        return -ENOMEM;

    AM_AUTO(Lease) old = entry->lease;
    if (old && !old->released && am_binder_is_alive(old->provider)) {
        lease_release(lease);
        reference_begin(reference, AM_TAKE(old));
        return 0;
    }

    if (old)
        lease_release(old);
    am_binder_ref(lease->holder);
    entry->lease = lease;
    lease->entry = entry;
    reference_begin(reference, lease);
    lease_restate(lease);
    return 0;
}

/* amsd may not know yet that the host has died. The ping finds that out before a write is at stake. After -EPIPE,
 * `*dead` is a new provider if that was the cause, and otherwise amsd has died. */
static int cache_ask(const char *authority, AmProviderReference *reference, AmBinder **dead, AmError *error) {
    static Restater restater = {.reconnected = on_reconnected};
    const bool on_main_looper = am_application() && am_looper_current() == am_looper_main();
    AM_AUTO(AmBinder) daemon = NULL;

    int r = daemon_link_get(SLOT_PROVIDERS, &daemon, error);
    if (r < 0)
        return r;
    AM_AUTO(Lease) lease = lease_new(daemon);
    if (!lease)
        return am_error_set_errno(error, ENOMEM, "%m");

    daemon_link_add_restater(&restater);
    r = iproviders_acquire_provider(daemon, authority, lease->holder, *dead, on_main_looper, &lease->provider, error);
    if (r == -EDEADLK && on_main_looper)
        return provider_host_create_early(authority, &reference->provider, error);
    if (r >= 0 && (r = am_binder_ping(lease->provider, 0, error)) == -EPIPE) {
        am_binder_unref(*dead);
        *dead = am_binder_ref(lease->provider);
    }
    if (r >= 0 && cache_add(authority, lease, reference) < 0)
        r = am_error_set_errno(error, ENOMEM, "%m");
    if (r < 0) {
        SCOPED_LOCK(&mutex);

        lease_release(lease);
    }
    return r;
}

int provider_cache_acquire(const char *authority, AmReferenceKind kind, AmProviderReference **ret, AmError *error) {
    AM_AUTO(AmProviderReference) reference = calloc(1, sizeof(*reference));
    AM_AUTO(AmBinder) dead = NULL;

    if (!reference)
        return am_error_set_errno(error, ENOMEM, "%m");
    reference->stable = kind == AM_REFERENCE_STABLE;
    reference->provider = am_binder_ref(provider_host_find(authority));

    for (int n_dead = 0; !reference->provider && !cache_use(authority, reference, &dead);) {
        AM_AUTO(AmBinder) dead_before = am_binder_ref(dead);

        const int r = cache_ask(authority, reference, &dead, error);
        n_dead += dead != dead_before;
        if (r == -EPIPE && n_dead == MAX_ATTEMPTS)
            return am_error_set_errno(error, EOWNERDEAD, "the provider of %s died %d times before it could be asked",
                                      authority, n_dead);
        if (r < 0 && r != -EPIPE)
            return r;
        am_error_clear(error);
    }
    *ret = AM_TAKE(reference);
    return 0;
}

int am_content_acquire(const char *uri, AmReferenceKind kind, AmProviderReference **ret, AmError *error) {
    AM_AUTO(AmUri) parsed = NULL;

    if (!ret)
        return am_error_set(error, AM_EX_NULL_POINTER, "there is no place for the reference");
    if (kind != AM_REFERENCE_STABLE && kind != AM_REFERENCE_UNSTABLE)
        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "%d is no kind of reference", kind);

    const int r = content_uri_parse(uri, &parsed, error);
    return r < 0 ? r : provider_cache_acquire(am_uri_get_authority(parsed), kind, ret, error);
}

AmBinder *provider_reference_binder(const AmProviderReference *reference) {
    return reference->provider;
}

void provider_reference_make_stable(AmProviderReference *reference) {
    SCOPED_LOCK(&mutex);

    if (reference->lease && !reference->stable) {
        reference->lease->n_unstable--;
        reference->lease->entry->n_stable++;
    }
    reference->stable = true;
}

void am_provider_reference_free(AmProviderReference *reference) {
    if (!reference)
        return;
    if (reference->lease) {
        SCOPED_LOCK(&mutex);
        Entry *entry = reference->lease->entry;

        (*(reference->stable ? &entry->n_stable : &reference->lease->n_unstable))--;
        entry->lease->used |= entry->lease->recalled;
        lease_answer_recall(entry->lease);
    }
    lease_unref(reference->lease);
    am_binder_unref(reference->provider);
    free(reference);
}

bool am_provider_reference_is_alive(const AmProviderReference *reference) {
    SCOPED_LOCK(&mutex);

    if (!reference || !reference->lease)
        return reference;
    return am_binder_is_alive(reference->stable ? reference->lease->entry->lease->provider : reference->provider);
}
