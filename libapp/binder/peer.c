/* The life of a peer, and the one place where each frame that it sends is handed to its handler. A peer dies when its
 * socket has been read to the end, so all that it sent comes before its death. */

#include "binder/peer.h"

#include <sys/epoll.h>

#include "base/fd.h"
#include "base/text.h"
#include "binder/acquisition.h"
#include "binder/call.h"
#include "binder/death.h"
#include "binder/object.h"
#include "binder/pin.h"
#include "binder/process.h"
#include "binder/stats.h"
#include "binder/transaction.h"
#include "binder/transit.h"

/* One turn of reading, after which other peers and other threads get theirs. */
#define READ_BUDGET 256
#define PACKET_COST 8
#define MAX_EXPECTED 4096U

const PeerRole *peer_role;
Peer *peer_table;

static const PeerId hub_id;
static unsigned n_expected;

static void peer_set_state(Peer *peer, PeerState state) {
    n_expected += (state == PEER_EXPECTED) - (peer->state == PEER_EXPECTED);
    binder_stats.peers += (size_t)(state == PEER_CONNECTED) - (size_t)(peer->state == PEER_CONNECTED);
    peer->state = state;
}

static void peer_unlist(Peer *peer) {
    if (peer && peer->listed) {
        HASH_DELETE(hh, peer_table, peer);
        peer->listed = false;
    }
}

Peer *peer_ref(Peer *peer) {
    if (peer)
        atomic_fetch_add_explicit(&peer->refs, 1, memory_order_relaxed);
    return peer;
}

void peer_unref(Peer *peer) {
    if (!peer || !binder_unref_and_lock(&peer->refs))
        return;

    assert(peer->state == PEER_DEAD && !peer->proxies && !peer->holds && !peer->pending);
    peer_unlist(peer);
    account_unref(peer->channel.account);
    binder_stats.peer_records--;
    binder_unlock();
    free(peer->identity.package);
    free(peer->last_words);
    free(peer);
}

Peer *peer_new_dead(const PeerId *id) {
    AM_AUTO(Account) account = account_get(id->uid);
    Peer *peer = account ? malloc(sizeof(*peer)) : NULL;

    if (!peer)
        return NULL;
    binder_stats.peer_records++;
    *peer = (Peer){
        .refs = 1,
        .id = *id,
        .state = PEER_DEAD,
        .identity = {.pid = id->pid, .uid = id->uid},
        .channel = {.fd = -1, .broken = true, .account = AM_TAKE(account)},
    };
    return peer;
}

static Peer *peer_new_expected(const PeerId *id) {
    AM_AUTO(Peer) peer = peer_new_dead(id);

    if (!peer)
        return NULL;
    peer_unlist(peer_find(id));
    HASH_ADD(hh, peer_table, id, sizeof(*id), peer);
    if (!HASH_ADDED(hh, peer))
        return NULL;
    peer->listed = true;
    peer->channel.broken = false;
    peer_set_state(peer, PEER_EXPECTED);
    return AM_TAKE(peer);
}

Peer *peer_find(const PeerId *id) {
    Peer *peer;

    HASH_FIND(hh, peer_table, id, sizeof(*id), peer);
    return peer;
}

Peer *peer_find_in_state(PeerState state) {
    Peer *peer, *next;

    HASH_ITER(hh, peer_table, peer, next)
        if (peer->state == state)
            return peer;
    return NULL;
}

Peer *peer_find_hub(void) {
    Peer *hub = peer_find(&hub_id);

    return hub && hub->state == PEER_CONNECTED ? hub : NULL;
}

bool peer_id_is_hub(const PeerId *id) {
    return memcmp(id, &hub_id, sizeof(hub_id)) == 0;
}

bool peer_is_hub(const Peer *peer) {
    return peer_id_is_hub(&peer->id);
}

int peer_resolve(const PeerId *id, bool dead, Peer **ret) {
    /* Each hub has the same id, so the one that has died need not be the one that is connected. */
    Peer *peer = dead && peer_id_is_hub(id) && peer_find_hub() ? NULL : peer_ref(peer_find(id));

    /* A dead peer that is made on another's word is not listed, so that it speaks for no other reference. */
    if (!peer && (dead || peer_id_is_hub(id))) {
        peer = peer_new_dead(id);
    } else if (!peer) {
        if (n_expected >= MAX_EXPECTED)
            return -ENOBUFS;
        peer = peer_ref(peer_new_expected(id));
        if (peer)
            peer_role->expect(peer);
    }
    if (!peer)
        return -ENOMEM;
    *ret = peer;
    return 0;
}

static int peer_handle(Peer *peer, Incoming *incoming) {
    const FrameHeader *header = &incoming->header;

    switch ((FrameType)header->type) {
    case FRAME_CALL:
        transaction_receive_call(peer, incoming);
        return 0;
    case FRAME_ONEWAY:
        return transaction_receive_oneway(peer, incoming);
    case FRAME_REPLY:
        pending_receive_reply(peer, incoming);
        return 0;
    case FRAME_RELEASE:
        hold_release(peer, &header->release.key, header->release.count);
        return 0;
    case FRAME_PIN:
        return pin_receive(peer, incoming);
    case FRAME_UNPIN:
        pin_receive_unpin(peer, &header->unpin.key, &header->unpin.receiver);
        return 0;
    case FRAME_FORSAKE:
        pin_receive_forsake(peer, &header->peer);
        return 0;
    case FRAME_ACQUIRE:
        pin_receive_acquire(peer, incoming);
        return 0;
    case FRAME_ACQUIRED:
        acquisition_receive_acquired(peer, incoming);
        return 0;
    case FRAME_SETTLED:
        transit_receive_settled(peer, incoming);
        return 0;
    case FRAME_INQUIRE:
        return acquisition_receive_inquiry(peer, header->inquiry.id, &header->inquiry.sender);
    case FRAME_CAUGHT_UP:
        pin_receive_caught_up(peer, header->inquiry.id);
        return 0;
    case FRAME_LANE_OPEN:
        served_lane_open(peer, header->lane, incoming_fd(incoming));
        return 0;
    case FRAME_LANE_RING:
        served_lane_ring(peer, header->lane);
        return 0;
    case FRAME_LANE_CLOSE:
        served_lane_close(peer, header->lane);
        return 0;
    case FRAME_LANE_RETIRE:
        lane_retire(peer, header->lane);
        return 0;
    case FRAME_SPOOL_OPEN:
        spool_reader_open(peer, incoming_fd(incoming));
        return 0;
    case FRAME_SPOOL_RING:
        return 0;
    case FRAME_CREDIT:
        peer->spool_writer.consumed = header->consumed;
        return 0;
    case FRAME_HELLO:
    case FRAME_REFUSAL:
    case FRAME_INTRODUCE:
    case FRAME_INTRODUCTION:
    case FRAME_INTRODUCED:
    case FRAME_NO_PEER:
        return peer_role->handle(peer, incoming);
    }
    return -EPROTO;
}

static int peer_read_packet(Peer *peer) {
    size_t whole_log = PEER_READ_ALL;
    Incoming incoming;

    int r = channel_receive(&peer->channel, &incoming);
    if (r == -EPIPE)
        spool_read(peer, &whole_log);
    if (r <= 0)
        return r;

    if (incoming.header.sequence != peer->channel.next_received)
        r = spool_read(peer, &whole_log);
    if (r >= 0)
        r = incoming.header.sequence == peer->channel.next_received++ ? peer_handle(peer, &incoming) : -EPROTO;
    incoming_deinit(&incoming);
    return r;
}

bool peer_read(Peer *peer, size_t budget) {
    AM_AUTO(Peer) held = peer_ref(peer);

    for (; peer->state == PEER_CONNECTED; budget -= PACKET_COST) {
        int r = spool_read(peer, &budget);

        if (r >= 0 && budget < PACKET_COST)
            return true;
        if (r >= 0)
            r = peer_read_packet(peer);
        if (r == -EAGAIN)
            break;
        if (r == -EPROTO)
            binder_warn("cut off process %d, which broke binder's protocol or its limits", (int)peer->identity.pid);
        if (r < 0)
            peer_die(peer);
    }
    return false;
}

void peer_drain(Peer *peer) {
    if (peer && peer_read(peer, PEER_READ_ALL))
        source_resume_later(&peer->channel.source);
}

static void peer_on_ready(Source *source, uint32_t events) {
    Peer *peer = CONTAINER_OF(source, Peer, channel.source);

    if (events & EPOLLOUT) {
        channel_flush(&peer->channel);
        transit_end_settled(peer);
    }

    peer->feeds_series = false;
    if (!peer_read(peer, READ_BUDGET))
        return;
    /* Reading ahead of the thread that runs these calls would only move the backlog from the spool to the heap. */
    if (peer->feeds_series && spool_reader_is_busy(peer))
        source_resume_after_call(source);
    else
        source_resume_later(source);
}

int peer_connect(const PeerId *id, const AmIdentity *identity, int *fd, uint32_t sequence, Peer **ret) {
    Peer *peer = peer_find(id);

    if (peer && peer->state == PEER_CONNECTED)
        return -EISCONN;
    if ((!peer || peer->state == PEER_DEAD) && !(peer = peer_new_expected(id)))
        return -ENOMEM;

    peer->identity.pid = identity->pid;
    peer->identity.uid = identity->uid;
    peer->identity.standing = identity->standing;
    peer->channel.next_received = sequence;
    int r = account_may_connect(peer->channel.account) ? 0 : -EMFILE;
    if (r >= 0)
        r = text_replace(&peer->identity.package, identity->package);
    if (r >= 0)
        r = channel_open(&peer->channel, *fd, peer_on_ready);
    if (r < 0) {
        peer->unreachable = -r;
        peer_die(peer);
        return r;
    }
    fd_take(fd);
    peer_set_state(peer, PEER_CONNECTED);
    transit_end_settled(peer);
    *ret = peer;
    return 0;
}

void peer_die(Peer *peer) {
    if (peer->state == PEER_DEAD)
        return;

    peer_set_state(peer, PEER_DEAD);
    channel_close(&peer->channel);
    lane_retire_all(peer);
    served_lane_close_all(peer);
    spool_close(peer);
    pending_fail_all(peer);
    death_link_fire_all(peer);
    hold_release_all(peer);
    transit_end_settled(peer);
    transit_forsake_all(peer);
    acquisition_on_death(peer);
    pin_on_death(peer);
    if (peer_role && peer_role->died)
        peer_role->died(peer);
    peer_unref(peer);
}

void peer_finish(Peer *peer) {
    AM_AUTO(Peer) held = peer_ref(peer);

    channel_break(&peer->channel);
    peer_read(peer, PEER_READ_ALL);
    peer_die(peer);
}

int peer_explain(Peer *peer, int result, AmError *error) {
    const int pid = (int)peer->identity.pid;

    /* A failed send is the first that this process knows. From here on the proxy must be dead too. */
    if (result == -EPIPE)
        peer_finish(peer);

    if (result == -EPIPE && peer->last_words)
        return am_error_set_errno(error, result, "amsd refused the connection: %s", peer->last_words);
    if (result == -EPIPE && peer->unreachable != 0)
        return am_error_set_errno(error, result, "the object's process (%d) could not be connected to: %s", pid,
                                  strerrordesc_np(peer->unreachable) ?: "unknown error");
    if (result == -EPIPE && peer_is_hub(peer))
        return am_error_set_errno(error, result, "the connection to amsd has ended");
    if (result == -EPIPE)
        return am_error_set_errno(error, result, "the object's process (%d) has died", pid);
    if (result == -ENOBUFS)
        return am_error_set_errno(error, result,
                                  "process %d, or the owner of an object in the parcel, is not reading: the limit of "
                                  "%zu MiB queued for it is reached",
                                  pid, QUOTA_BACKLOG / MIB);
    if (result == -EDQUOT)
        return am_error_set_errno(error, ENOBUFS,
                                  "the limit of %u references to other processes' objects is on its way to process %d",
                                  QUOTA_REFERENCES, pid);
    if (result == -ETOOMANYREFS)
        return am_error_set_errno(error, result, "process %d holds the limit of %u references to objects of this one",
                                  pid, QUOTA_REFERENCES);
    return am_error_set_errno(error, result, "cannot send to process %d: %m", pid);
}

void peer_post(Peer *peer, FrameHeader header) {
    channel_post(&peer->channel, &(Frame){.header = header});
}

/* The peers keep their own reference, and so are never freed: their lanes and spools are not mapped in a child, and
 * their calls belong to threads that it does not have. */
void peer_forget_all(void) {
    Peer *peer, *next;

    HASH_ITER(hh, peer_table, peer, next) {
        peer_set_state(peer, PEER_DEAD);
        channel_forget(&peer->channel);
        peer->spool_reader.memory = NULL;
        peer_unlist(peer);
    }
    served_lane_forget_all();
    waiter_forget_all();
}
