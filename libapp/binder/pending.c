#include "binder/call.h"
#include "binder/process.h"
#include "binder/reply.h"
#include "binder/stats.h"
#include "binder/transfer.h"

static Pending *local_pending;
static uint64_t last_id;

static Pending **pending_list(Peer *peer) {
    return peer ? &peer->pending : &local_pending;
}

/* Answers tend to come in the order of their calls, so the search is short. */
static Pending *pending_find(Peer *peer, uint64_t id) {
    Pending *pending;

    DL_SEARCH_SCALAR(*pending_list(peer), pending, id, id);
    return pending;
}

void pending_init(Pending *pending, const AmBinder *binder, void (*on_complete)(Pending *pending)) {
    const Proxy *proxy = binder_as_proxy(binder);

    *pending = (Pending){
        .id = ++last_id,
        .peer = proxy ? peer_ref(proxy->owner) : NULL,
        .on_complete = on_complete,
        .listed = true,
    };
    DL_APPEND(*pending_list(pending->peer), pending);
}

void pending_unlist(Pending *pending) {
    if (pending->listed)
        DL_DELETE(*pending_list(pending->peer), pending);
    pending->listed = false;
}

void pending_deinit(Pending *pending) {
    assert(!pending->listed);
    am_parcel_free(AM_TAKE(pending->reply));
    am_error_clear(&pending->error);
    peer_unref(AM_TAKE(pending->peer));
}

static void pending_complete(Pending *pending) {
    pending_unlist(pending);
    pending->on_complete(pending);
}

void pending_time_out(Pending *pending) {
    pending_unlist(pending);
    am_error_set_errno(&pending->error, ETIMEDOUT, "the call was not answered by its deadline");
}

void pending_set_outcome(Pending *pending, AmParcel *parcel, bool failed) {
    if (failed) {
        failure_read(parcel, &pending->error);
        am_parcel_free(parcel);
    } else {
        pending->reply = parcel;
    }
}

int pending_send(Pending *pending, const WireCall *call, const AmParcel *request, AmError *error) {
    const FrameHeader header = {.type = FRAME_CALL, .call = *call};
    Peer *peer = pending->peer;

    const int r = channel_is_congested(&peer->channel) ? -ENOBUFS : transfer_send(peer, &header, request);
    if (r < 0) {
        pending_unlist(pending);
        return peer_explain(peer, r, error);
    }
    binder_stats.socket_calls++;
    return 0;
}

void pending_receive_reply(Peer *peer, Incoming *incoming) {
    Pending *pending = pending_find(peer, incoming->header.reply.id);
    const int r = transfer_receive(peer, incoming);

    if (!pending)
        return;
    /* To the caller, these two would mean that the method never ran. */
    if (r < 0 && (transfer_explain(r, &pending->error) == -ENOBUFS || r == -ESTALE))
        pending->error.result = -EREMOTEIO;
    if (r >= 0)
        pending_set_outcome(pending, AM_TAKE(incoming->parcel), incoming->header.reply.failed);
    pending_complete(pending);
}

void pending_complete_local(uint64_t id, AmParcel **reply, const AmError *error) {
    BINDER_LOCKED;
    Pending *pending = pending_find(NULL, id);

    if (!pending)
        return;
    if (error)
        am_error_copy(&pending->error, error);
    else
        pending->reply = AM_TAKE(*reply);
    am_parcel_rewind(pending->reply);
    pending_complete(pending);
}

void pending_fail_all(Peer *peer) {
    while (peer->pending) {
        peer_explain(peer, -EPIPE, &peer->pending->error);
        pending_complete(peer->pending);
    }
}
