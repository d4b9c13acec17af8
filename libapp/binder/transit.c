/* A settled transit lingers while its owner is behind with reading, and the next copy takes it up again. So however
 * often an object is passed to a receiver, what waits for an owner that has stopped does not grow. */

#include "binder/transit.h"

#include "binder/stats.h"

#define LINGER_BACKLOG (QUOTA_BACKLOG / 8)

typedef struct TransitKey {
    PeerId owner;
    ObjectKey object;
} TransitKey;

struct Transit {
    TransitKey key;
    Peer *owner, *receiver;
    uint64_t copies;
    Transit *prev, *next; /* in the owner's list, while there are no copies */
    UT_hash_handle hh;
};

static Transit *transit_find(Peer *receiver, const TransitKey *key) {
    Transit *transit;

    HASH_FIND(hh, receiver->transits, key, sizeof(*key), transit);
    return transit;
}

static void transit_free(Transit *transit) {
    if (transit->copies == 0)
        DL_DELETE(transit->owner->settled_transits, transit);
    HASH_DELETE(hh, transit->receiver->transits, transit);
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

    if (HASH_COUNT(receiver->transits) >= QUOTA_REFERENCES)
        return -EDQUOT;
    if (channel_is_congested(&owner->channel))
        return -ENOBUFS;
    transit = malloc(sizeof(*transit));
    if (!transit)
        return -ENOMEM;
    *transit = (Transit){.key = transit_key, .owner = owner, .receiver = receiver, .copies = 1};
    HASH_ADD(hh, receiver->transits, key, sizeof(transit->key), transit);
    if (!HASH_ADDED(hh, transit)) {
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
