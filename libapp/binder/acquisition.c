#include "binder/acquisition.h"

#include "binder/stats.h"

/* The owner alone decides how long an acquisition lasts, whether or not anything here wants the proxy. */
#define ACQUISITION_WEIGHT 256

/* An owner that waits to hear that all of a dead sender's frames have been handled. */
struct Inquiry {
    Peer *owner, *sender; /* borrowed: the death of either ends it */
    uint64_t id;
    Inquiry *prev, *next; /* in the sender's list */
    Inquiry *owner_prev, *owner_next;
};

void acquisition_begin(Proxy *proxy, Peer *sender) {
    am_binder_ref(&proxy->binder);
    proxy->count = 1;
    proxy->sender = peer_ref(sender);
    proxy->owner->n_acquiring++;
    sender->channel.account->weight += ACQUISITION_WEIGHT;
}

static void acquisition_end(Proxy *proxy) {
    proxy->owner->n_acquiring--;
    proxy->sender->channel.account->weight -= ACQUISITION_WEIGHT;
    peer_unref(AM_TAKE(proxy->sender));
    am_binder_unref(&proxy->binder);
}

void acquisition_settle(Peer *sender, const WireRef *refs, size_t count) {
    if (count > 0)
        channel_post(&sender->channel, &(Frame){.header = {.type = FRAME_SETTLED, .n_refs = count}, .refs = refs});
}

/* An ACQUIRE comes of one parcel, so its answer concerns one sender. */
void acquisition_receive_acquired(Peer *owner, Incoming *incoming) {
    AM_AUTO(Peer) sender = NULL;
    size_t n_settled = 0;

    for (size_t i = 0; i < incoming_count_refs(incoming); i++) {
        const WireRef ref = incoming->refs[i];
        Proxy *proxy = proxy_find(owner, &ref.key);

        if (!proxy || !proxy->sender || (sender && proxy->sender != sender))
            continue;
        if (!sender)
            sender = peer_ref(proxy->sender);
        if (ref.kind == REF_SENDER)
            proxy_confirm(proxy);
        incoming->refs[n_settled++] = (WireRef){.key = ref.key, .owner = owner->id};
        acquisition_end(proxy);
    }
    acquisition_settle(sender, incoming->refs, n_settled);
}

static void inquiry_answer(Peer *owner, uint64_t id) {
    peer_post(owner, (FrameHeader){.type = FRAME_CAUGHT_UP, .inquiry.id = id});
}

static void inquiry_end(Inquiry *inquiry) {
    inquiry_answer(inquiry->owner, inquiry->id);
    DL_DELETE(inquiry->sender->inquiries, inquiry);
    DL_DELETE2(inquiry->owner->own_inquiries, inquiry, owner_prev, owner_next);
    inquiry->owner->channel.account->weight -= QUOTA_INQUIRY_WEIGHT;
    binder_stats.inquiries--;
    free(inquiry);
}

/* The hub's id passes to the next amsd, so its death is not waited for: what the last one sent is in the socket. */
int acquisition_receive_inquiry(Peer *owner, uint64_t id, const PeerId *sender_id) {
    AM_AUTO(Peer) sender = NULL;
    Inquiry *inquiry;

    if (account_exceeds(owner->channel.account, QUOTA_USER_HARD))
        return -EPROTO;

    if (peer_id_is_hub(sender_id)) {
        if (!peer_is_hub(owner))
            peer_drain(peer_find_hub());
    } else if (peer_resolve(sender_id, false, &sender) >= 0 && sender->state != PEER_DEAD &&
               (inquiry = malloc(sizeof(*inquiry)))) {
        *inquiry = (Inquiry){.owner = owner, .sender = sender, .id = id};
        DL_APPEND(sender->inquiries, inquiry);
        DL_APPEND2(owner->own_inquiries, inquiry, owner_prev, owner_next);
        owner->channel.account->weight += QUOTA_INQUIRY_WEIGHT;
        binder_stats.inquiries++;
        return 0;
    }
    inquiry_answer(owner, id);
    return 0;
}

void acquisition_on_death(Peer *peer) {
    Proxy *proxy, *next;

    HASH_ITER(hh, peer->proxies, proxy, next) {
        if (proxy->sender) {
            acquisition_settle(proxy->sender, &(WireRef){.key = proxy->key, .owner = peer->id}, 1);
            acquisition_end(proxy);
        }
    }

    while (peer->inquiries)
        inquiry_end(peer->inquiries);
    while (peer->own_inquiries)
        inquiry_end(peer->own_inquiries);
}
