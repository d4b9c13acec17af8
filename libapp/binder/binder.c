/* Proxies, and what holds for both kinds of binder. */

#include "binder/hub.h"
#include "binder/object.h"
#include "binder/process.h"
#include "binder/stats.h"

Proxy *proxy_find(Peer *owner, const ObjectKey *key) {
    Proxy *proxy;

    HASH_FIND(hh, owner->proxies, key, sizeof(*key), proxy);
    return proxy;
}

void proxy_confirm(Proxy *proxy) {
    if (!proxy->sponsor)
        return;
    proxy->sponsor->n_sponsored--;
    peer_unref(AM_TAKE(proxy->sponsor));
    proxy->owner->n_confirmed++;
}

static bool proxy_has_room(const Peer *owner, const Peer *sponsor) {
    /* The hub keeps to that limit for each owner. */
    if (sponsor && sponsor->n_sponsored >= QUOTA_REFERENCES && !peer_is_hub(sponsor))
        return false;
    if (sponsor && owner->n_acquiring >= QUOTA_ACQUIRING)
        return false;
    /* The hub's slots are had without the hub's counting them. */
    return owner->n_confirmed < QUOTA_REFERENCES + (peer_is_hub(owner) ? HUB_SLOTS : 0);
}

/* The secret is part of the key, so a forged reference never gets the proxy of the object that it aims at. */
int proxy_get(Peer *owner, const ObjectKey *key, Peer *sponsor, Proxy **ret) {
    Proxy *proxy = proxy_find(owner, key);

    if (proxy) {
        if (!sponsor)
            proxy_confirm(proxy);
        am_binder_ref(&proxy->binder);
        *ret = proxy;
        return 0;
    }

    if (!proxy_has_room(owner, sponsor))
        return -ETOOMANYREFS;
    proxy = malloc(sizeof(*proxy));
    if (!proxy)
        return -ENOMEM;
    *proxy = (Proxy){.binder.refs = 1, .owner = owner, .key = *key};
    HASH_ADD(hh, owner->proxies, key, sizeof(*key), proxy);
    if (!HASH_ADDED(hh, proxy)) {
        free(proxy);
        return -ENOMEM;
    }
    peer_ref(owner);
    proxy->sponsor = peer_ref(sponsor);
    if (sponsor)
        sponsor->n_sponsored++;
    else
        owner->n_confirmed++;
    binder_stats.proxies++;
    *ret = proxy;
    return 0;
}

void proxy_send_release(Peer *owner, const ObjectKey *key, uint64_t count) {
    peer_post(owner, (FrameHeader){.type = FRAME_RELEASE, .release = {.key = *key, .count = count}});
}

static void proxy_free(Proxy *proxy) {
    HASH_DELETE(hh, proxy->owner->proxies, proxy);
    if (proxy->sponsor)
        proxy->sponsor->n_sponsored--;
    else
        proxy->owner->n_confirmed--;
    peer_unref(proxy->sponsor);
    if (proxy->count > 0)
        proxy_send_release(proxy->owner, &proxy->key, proxy->count);
    peer_unref(proxy->owner);
    binder_stats.proxies--;
    free(proxy);
}

AmBinder *am_binder_ref(AmBinder *binder) {
    if (binder)
        atomic_fetch_add_explicit(&binder->refs, 1, memory_order_relaxed);
    return binder;
}

void am_binder_unref(AmBinder *binder) {
    if (!binder || !binder_unref_and_lock(&binder->refs))
        return;

    if (binder->is_local) {
        object_release_and_unlock(binder_as_object(binder));
    } else {
        proxy_free(binder_as_proxy(binder));
        binder_unlock();
    }
}

bool am_binder_is_local(const AmBinder *binder) {
    return binder_as_object(binder) != NULL;
}

bool am_binder_is_alive(const AmBinder *binder) {
    const Proxy *proxy = binder_as_proxy(binder);
    BINDER_LOCKED;

    return proxy ? proxy->owner->state != PEER_DEAD : binder != NULL;
}
