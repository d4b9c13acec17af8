/* An owner counts a reference as it sends it. When anyone else passes one on, the owner has to count the new holder
 * before the old one lets go, and nobody may wait for anybody:
 *
 *   1. The sender opens a transit, and sends the owner a PIN, ahead of its own RELEASE or hang-up.
 *   2. The receiver sends the owner an ACQUIRE. The owner counts it as a holder, and answers ACQUIRED.
 *   3. The receiver tells the sender SETTLED, at once if it needs no ACQUIRE, and the sender tells the owner UNPIN.
 *
 * None of it takes a descriptor, and the sender knows how many transits it has, so it is the one to refuse too many. */

#include "binder/transfer.h"

#include "base/fd.h"
#include "binder/acquisition.h"
#include "binder/foreign.h"
#include "binder/process.h"
#include "binder/transit.h"

AM_DEFINE_CLEANUP(WireRef, free);

/* The references of one parcel whose owners have to be told. */
typedef struct ThirdParties {
    WireRef *refs;
    size_t count;
} ThirdParties;

/* amsd's oneway calls carry binders that its clients chose, and an app that misses one counts as hung. So there a
 * reference that is forged, or whose owner is past a limit, arrives as a dead one of this owner's. */
static const PeerId nobody = {.pid = -1};

static void third_parties_deinit(ThirdParties *parties) {
    free(parties->refs);
}

static int third_parties_reserve(ThirdParties *parties, size_t most) {
    return parties->refs || (parties->refs = reallocarray(NULL, most, sizeof(WireRef))) ? 0 : -ENOMEM;
}

static int ref_compare_owners(const void *a, const void *b) {
    return memcmp(&((const WireRef *)a)->owner, &((const WireRef *)b)->owner, sizeof(PeerId));
}

/* One frame to each owner, with its references. */
static void third_parties_tell(ThirdParties *parties, FrameHeader header) {
    if (parties->count > 1)
        qsort(parties->refs, parties->count, sizeof(WireRef), ref_compare_owners);

    for (size_t first = 0, end = 0; first < parties->count; first = end) {
        const WireRef *refs = &parties->refs[first];
        Peer *owner = peer_find(&refs->owner);

        while (end < parties->count && ref_compare_owners(refs, &parties->refs[end]) == 0)
            end++;

        header.n_refs = end - first;
        if (owner)
            channel_post(&owner->channel, &(Frame){.header = header, .refs = refs});
    }
}

static int ref_export(Peer *peer, const ParcelAttachment *attachment, ThirdParties *parties, size_t most,
                      WireRef *ret) {
    const Proxy *proxy = binder_as_proxy(attachment->binder);
    Object *object = binder_as_object(attachment->binder);

    *ret = (WireRef){.kind = object ? REF_SENDER : REF_FD, .offset = attachment->offset};
    if (object)
        return hold_add(peer, object, QUOTA_REFERENCES, &ret->key);
    if (!proxy) {
        (void)foreign_get_user(attachment->fd, &ret->owner.uid);
        return 0;
    }

    ret->key = proxy->key;
    ret->owner = proxy->owner->id;
    ret->kind = proxy->owner == peer ? REF_RECEIVER : proxy->owner->state == PEER_DEAD ? REF_DEAD : REF_THIRD;
    if (ret->kind != REF_THIRD)
        return 0;

    int r = third_parties_reserve(parties, most);
    if (r >= 0)
        r = transit_add(peer, proxy->owner, &proxy->key);
    if (r <= 0)
        return r;
    parties->refs[parties->count++] = *ret;
    if (peer_role->passing)
        peer_role->passing(peer, proxy->owner);
    return r;
}

/* Counts in `frame` the references that it has exported, also when it fails. */
static int transfer_send_attached(Peer *peer, Frame *frame, const AmParcel *parcel, WireRef *refs, int *fds) {
    __attribute__((cleanup(third_parties_deinit))) ThirdParties parties = {0};
    FrameHeader *header = &frame->header;
    int r = 0;

    for (; header->n_refs < parcel->n_attachments; header->n_refs++) {
        const ParcelAttachment *attachment = &parcel->attachments[header->n_refs];

        r = ref_export(peer, attachment, &parties, parcel->n_attachments, &refs[header->n_refs]);
        if ((r == -EDQUOT || r == -ENOBUFS) && pool_host() && header->type == FRAME_ONEWAY) {
            refs[header->n_refs] = (WireRef){.kind = REF_DEAD, .offset = attachment->offset, .owner = nobody};
            r = 0;
        }
        if (r < 0)
            break;
        if (!attachment->binder)
            fds[header->n_fds++] = attachment->fd;
    }

    /* After a failure too, since a transit may linger and be taken up again. */
    third_parties_tell(&parties, (FrameHeader){.type = FRAME_PIN, .peer = peer->id});
    return r < 0 ? r : channel_send(&peer->channel, frame);
}

int transfer_send(Peer *peer, const FrameHeader *header, const AmParcel *parcel) {
    Frame frame = {.header = *header, .bytes = parcel->bytes};
    int fds[AM_PARCEL_MAX_FDS];

    assert(!parcel->loan.bytes);

    frame.header.size = parcel->size;
    if (!parcel_has_attachments(parcel))
        return channel_send(&peer->channel, &frame);

    AM_AUTO(WireRef) refs = reallocarray(NULL, parcel->n_attachments, sizeof(*refs));
    if (!refs)
        return -ENOMEM;
    frame.refs = refs;
    frame.fds = fds;

    const int r = transfer_send_attached(peer, &frame, parcel, refs, fds);
    for (size_t i = 0; r < 0 && i < frame.header.n_refs; i++) {
        if (refs[i].kind == REF_SENDER)
            hold_release(peer, &refs[i].key, 1);
        else if (refs[i].kind == REF_THIRD)
            transit_settle(peer, &refs[i]);
    }
    return r;
}

static int ref_import_third(Peer *peer, const WireRef *ref, ThirdParties *parties, size_t most, Proxy **ret) {
    AM_AUTO(Peer) owner = NULL;

    int r = third_parties_reserve(parties, most);
    if (r >= 0)
        r = peer_resolve(&ref->owner, ref->kind == REF_DEAD, &owner);
    if (r < 0)
        return r;
    if (!proxy_find(owner, &ref->key) &&
        (channel_is_congested(&owner->channel) || account_exceeds(peer->channel.account, QUOTA_USER)))
        return -ENOBUFS;

    r = proxy_get(owner, &ref->key, peer, ret);
    if (r < 0 || (*ret)->count > 0 || owner->state == PEER_DEAD)
        return r;

    acquisition_begin(*ret, peer);
    parties->refs[parties->count++] = *ref;
    return 0;
}

static int ref_import(Peer *peer, const WireRef *ref, ThirdParties *parties, size_t most, AmBinder **ret) {
    Object *object;
    Proxy *proxy;
    int r = -EBADMSG;

    switch ((RefKind)ref->kind) {
    case REF_RECEIVER:
        object = object_find(&ref->key);
        if (!object)
            return -ESTALE;
        *ret = am_binder_ref(&object->binder);
        return 0;
    case REF_SENDER:
        r = proxy_get(peer, &ref->key, NULL, &proxy);
        if (r >= 0)
            proxy->count++;
        else
            proxy_send_release(peer, &ref->key, 1);
        break;
    case REF_THIRD:
    case REF_DEAD:
        r = ref_import_third(peer, ref, parties, most, &proxy);
        break;
    case REF_FD:
        break;
    }
    if (r < 0)
        return r;
    *ret = &proxy->binder;
    return 0;
}

static int ref_import_dead(AmBinder **ret) {
    AM_AUTO(Peer) owner = peer_new_dead(&nobody);
    Proxy *proxy;

    const int r = owner ? proxy_get(owner, &(ObjectKey){0}, NULL, &proxy) : -ENOMEM;
    if (r >= 0)
        *ret = &proxy->binder;
    return r;
}

/* What amsd passes on is not amsd's fault. */
static int ref_import_fd(const Peer *peer, const WireRef *ref, int *fd) {
    AM_AUTO(Account) origin = peer->channel.account->trusted && ref->owner.uid ? account_get(ref->owner.uid) : NULL;

    if (origin)
        foreign_adopt(*fd, origin);
    return fd_take(fd);
}

static int transfer_import(Peer *peer, Incoming *incoming) {
    __attribute__((cleanup(third_parties_deinit))) ThirdParties parties = {0};
    const size_t n_refs = incoming_count_refs(incoming);
    size_t n_fds = 0, n_settled = 0;
    int r = incoming->damage;

    for (size_t i = 0; i < n_refs; i++) {
        const WireRef ref = incoming->refs[i];
        const size_t n_acquired = parties.count;
        ParcelAttachment attachment = {.offset = ref.offset, .fd = -1};

        if (r >= 0 && ref.kind == REF_FD && n_fds < incoming->n_fds) {
            attachment.fd = ref_import_fd(peer, &ref, &incoming->fds[n_fds++]);
        } else if (r >= 0) {
            r = ref_import(peer, &ref, &parties, n_refs, &attachment.binder);
            if (r < 0 && peer_is_hub(peer) && incoming->header.type == FRAME_ONEWAY)
                r = ref_import_dead(&attachment.binder);
        } else if (ref.kind == REF_SENDER) {
            proxy_send_release(peer, &ref.key, 1);
        }

        if (r >= 0)
            r = parcel_attach(incoming->parcel, attachment);
        if (r < 0) {
            am_binder_unref(attachment.binder);
            foreign_close(&attachment.fd);
        }
        if (ref.kind == REF_THIRD && parties.count == n_acquired)
            incoming->refs[n_settled++] = ref;
    }
    third_parties_tell(&parties, (FrameHeader){.type = FRAME_ACQUIRE});
    acquisition_settle(peer, incoming->refs, n_settled);
    return r;
}

int transfer_receive(Peer *peer, Incoming *incoming) {
    return incoming->header.n_refs == 0 ? incoming->damage : transfer_import(peer, incoming);
}

int transfer_explain(int result, AmError *error) {
    switch (result) {
    case -ESTALE:
        return am_error_set_errno(error, result, "the parcel refers to an object that its receiver never handed out");
    case -ETOOMANYREFS:
        return am_error_set_errno(error, result,
                                  "the parcel's receiver holds the limit of %u references to one process, or from one",
                                  QUOTA_REFERENCES);
    case -ENOBUFS:
        return am_error_set_errno(
            error, result, "too much is queued for the owner of an object in the parcel, or from its sender's user");
    case -EMFILE:
        return am_error_set_errno(error, result,
                                  "the parcel's descriptors did not arrive: its receiver is at its limit of open "
                                  "files, or holds a quarter of that from one user");
    default:
        return am_error_set_errno(error, result, "the parcel could not be received: %m");
    }
}
