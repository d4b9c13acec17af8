/* A settled transit lingers while its owner is behind with reading, and the next copy takes it up again. So however
 * often an object is passed to a receiver, what waits for an owner that has stopped does not grow. */

#include "binder/transit.h"

#include "binder/stats.h"

#define LINGER_BACKLOG (QUOTA_BACKLOG / 8)

typedef struct TransitKey {
    PeerId owner;
    ObjectKey object;
} TransitKey;

/* The transits to one receiver that share a limit. The hub passes on everybody's objects, so it keeps them apart by
 * their owner's user: one that confirms none would otherwise use up the limit for all. */
struct Convoy {
    PeerId key;
    unsigned count;
    UT_hash_handle hh;
};

struct Transit {
    TransitKey key;
    Peer *owner, *receiver;
    Convoy *convoy;
    uint64_t copies;
    Transit *prev, *next; /* in the owner's list, while there are no copies */
    UT_hash_handle hh;
};

static int convoy_join(Peer *receiver, const Peer *owner, Convoy **ret) {
    PeerId key = {0};
    Convoy *convoy;

    if (pool_host() && owner->channel.account->trusted)
        key = owner->id;
    else if (pool_host())
        key.uid = owner->id.uid;
    HASH_FIND(hh, receiver->convoys, &key, sizeof(key), convoy);
    if (!convoy && (convoy = calloc(1, sizeof(*convoy)))) {
        convoy->key = key;
        HASH_ADD(hh, receiver->convoys, key, sizeof(key), convoy);
        if (!HASH_ADDED(hh, convoy))
            free(AM_TAKE(convoy));
    }
    if (!convoy)
        return -ENOMEM;
    if (convoy->count >= QUOTA_REFERENCES)
        return -EDQUOT;
    convoy->count++;
    *ret = convoy;
    return 0;
}

static void convoy_leave(Convoy *convoy, Peer *receiver) {
    if (--convoy->count > 0)
        return;
    HASH_DELETE(hh, receiver->convoys, convoy);
    free(convoy);
}

static Transit *transit_find(Peer *receiver, const TransitKey *key) {
    Transit *transit;

    HASH_FIND(hh, receiver->transits, key, sizeof(*key), transit);
    return transit;
}

static void transit_free(Transit *transit) {
    if (transit->copies == 0)
        DL_DELETE(transit->owner->settled_transits, transit);
    HASH_DELETE(hh, transit->receiver->transits, transit);
    convoy_leave(transit->convoy, transit->receiver);
    peer_unref(transit->owner);
    binder_stats.transits--;
    free(transit);
}

int transit_add(Peer *receiver, Peer *owner, const ObjectKey *key) {
    const TransitKey transit_key = {owner->id, *key};
    Transit *transit = transit_find(receiver, &transit_key);

    if (receiver->state == PEER_DEAD)
        return -EPIPE;
    if (transit) {
        if (transit->copies++ == 0)
            DL_DELETE(transit->owner->settled_transits, transit);
        return 0;
    }

    Convoy *convoy;
    const int r = channel_is_congested(&owner->channel) ? -ENOBUFS : convoy_join(receiver, owner, &convoy);
    if (r < 0)
        return r;
    transit = malloc(sizeof(*transit));
    if (transit) {
        *transit = (Transit){.key = transit_key, .owner = owner, .receiver = receiver, .convoy = convoy, .copies = 1};
        HASH_ADD(hh, receiver->transits, key, sizeof(transit->key), transit);
    }
    if (!transit || !HASH_ADDED(hh, transit)) {
        convoy_leave(convoy, receiver);
        free(transit);
        return -ENOMEM;
    }
    peer_ref(owner);
    binder_stats.transits++;
    return 1;
}

void transit_end_settled(Peer *owner) {
    for (Transit *transit; (transit = owner->settled_transits) && owner->channel.backlog <= LINGER_BACKLOG;) {
        peer_post(owner, (FrameHeader){.type = FRAME_UNPIN, .unpin = {transit->key.object, transit->receiver->id}});
        transit_free(transit);
    }
}

void transit_settle(Peer *receiver, const WireRef *ref) {
    Transit *transit = transit_find(receiver, &(TransitKey){ref->owner, ref->key});

    if (!transit || transit->copies == 0 || --transit->copies > 0)
        return;

    AM_AUTO(Peer) owner = peer_ref(transit->owner);
    DL_APPEND(owner->settled_transits, transit);
    transit_end_settled(owner);
}

void transit_receive_settled(Peer *receiver, const Incoming *incoming) {
    for (size_t i = 0; i < incoming_count_refs(incoming); i++)
        transit_settle(receiver, &incoming->refs[i]);
}

/* An owner ignores all but the first FORSAKE. */
void transit_forsake_all(Peer *receiver) {
    Transit *transit, *next;

    HASH_ITER(hh, receiver->transits, transit, next) {
        if (!next || next->owner != transit->owner)
            peer_post(transit->owner, (FrameHeader){.type = FRAME_FORSAKE, .peer = receiver->id});
        transit_free(transit);
    }
}
