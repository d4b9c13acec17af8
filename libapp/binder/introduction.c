/* Only a process that is gone is called dead. A request for any other is held until it can be met, and holds no
 * descriptor meanwhile. The hub keeps its copy of each end of a socket pair, an offer, until the process has said that
 * it has that end: one that was out of descriptors gets it again, and the other sees no hang-up.
 *
 * A process keeps its id when the hub restarts, so the hub stores none. Just after it has started, an id that it does
 * not know may be one that is about to connect again. */

#include "binder/introduction.h"

#include <poll.h>
#include <signal.h>
#include <sys/pidfd.h>
#include <sys/socket.h>

#include "base/fd.h"
#include "binder/headroom.h"
#include "binder/process.h"

#define GRACE_TIME (10 * AM_SEC)
#define RETRY_TIME (100 * AM_MSEC)
/* Closing a copy can take a thread, which should not compete with the pair's first call. */
#define LINGER_TIME AM_MSEC
#define MAX_HELD_PER_USER 4096U
/* Leaves most of a backlog to the hub's own calls. */
#define MAX_OFFERS_PER_PEER 128U

typedef struct HeldRequest {
    Peer *asker;
    PeerId wanted;
    bool warned;
    struct HeldRequest *prev, *next;
} HeldRequest;

struct Offer {
    Peer *to, *other;
    int fd;
    uint64_t due; /* when it is sent again, or freed if it is taken; AM_FOREVER while it is on its way */
    bool missed, taken;
    Offer *prev, *next; /* in the list of `to` */
    Offer *all_prev, *all_next;
};

typedef struct Introductions {
    AmLooper *looper;
    uint64_t grace_end;
    LooperTask review;
    uint64_t review_time;
    HeldRequest *held;
    Offer *offers;
} Introductions;

static Introductions introductions;

static void review_by(uint64_t time) {
    if (time < introductions.review_time && looper_post_task_at(introductions.looper, &introductions.review, time))
        introductions.review_time = time;
}

static void review_held(void) {
    if (introductions.held)
        review_by(am_now());
}

static Offer *offer_find(const Peer *to, const PeerId *other) {
    Offer *offer;

    DL_FOREACH(to->offers, offer)
        if (memcmp(&offer->other->id, other, sizeof(*other)) == 0)
            break;
    return offer;
}

static Offer *offer_new(Peer *to, Peer *other) {
    Offer *offer = malloc(sizeof(*offer));

    if (!offer)
        return NULL;
    *offer = (Offer){.to = to, .other = peer_ref(other), .fd = -1, .due = AM_FOREVER};
    DL_APPEND(to->offers, offer);
    DL_APPEND2(introductions.offers, offer, all_prev, all_next);
    to->channel.account->offers++;
    return offer;
}

/* This may be the last copy of the end, with whatever the other process has sent to it. */
static void offer_free(Offer *offer) {
    Account *writer = offer->other->channel.account;

    DL_DELETE(offer->to->offers, offer);
    DL_DELETE2(introductions.offers, offer, all_prev, all_next);
    offer->to->channel.account->offers--;
    if (!writer->trusted)
        disposal_close(writer, &offer->fd);
    fd_close(&offer->fd);
    peer_unref(offer->other);
    free(offer);
}
AM_DEFINE_CLEANUP(Offer, offer_free);

static int offer_send(Offer *offer) {
    __attribute__((cleanup(parcel_deinit))) AmParcel package;

    parcel_init(&package);
    int r = am_parcel_write_string(&package, offer->other->identity.package);
    if (r >= 0)
        r = am_parcel_write_int32(&package, (int32_t)offer->other->identity.standing);
    if (r < 0)
        return r;

    Frame frame = {
        .header = {.type = FRAME_INTRODUCTION, .n_fds = 1, .size = package.size, .peer = offer->other->id},
        .bytes = package.bytes,
        .fds = &offer->fd,
    };
    offer->due = AM_FOREVER;
    return channel_send(&offer->to->channel, &frame);
}

static void offer_postpone(Offer *offer, uint64_t delay) {
    offer->due = am_after(delay);
    review_by(offer->due);
}

static void offer_receive_answer(Peer *peer, const PeerId *other, bool missed) {
    Offer *offer = offer_find(peer, other);

    if (!offer || offer->taken)
        return;
    if (missed) {
        if (!offer->missed)
            binder_warn("process %d is out of descriptors, so its introduction to %d waits", peer->id.pid, other->pid);
        offer->missed = true;
        offer_postpone(offer, RETRY_TIME);
    } else {
        offer->taken = true;
        offer_postpone(offer, LINGER_TIME);
    }
}

static bool peer_can_take_offer(const Peer *peer) {
    const Account *account = peer->channel.account;
    const size_t share = quota_descriptors();
    const Offer *offer;
    size_t count;

    DL_COUNT(peer->offers, offer, count);
    return count < MIN(MAX_OFFERS_PER_PEER, share / 4 + 1) && (account->trusted || account->offers < share);
}

static bool peer_is_stuck(const Peer *peer) {
    const Account *account = peer->channel.account;

    return channel_is_congested(&peer->channel) || (!account->trusted && disposal_is_clogged(account));
}

static int pair_connect(Peer *asker, Peer *wanted) {
    int ends[2];

    if (peer_is_stuck(wanted) || peer_is_stuck(asker))
        return -ENOBUFS;

    AM_AUTO(Offer) first = offer_new(wanted, asker);
    AM_AUTO(Offer) second = offer_new(asker, wanted);
    if (!first || !second)
        return -ENOMEM;
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) < 0)
        return -errno;
    first->fd = ends[0];
    second->fd = ends[1];
    headroom_note(ends[1]);

    /* If the hub dies in between, the asker has nothing and asks again, where half a pair would look like a death. */
    const int r = offer_send(first);
    if (r < 0)
        return r;
    if (offer_send(second) < 0)
        offer_postpone(second, RETRY_TIME);
    first = second = NULL;
    asker->introduced = wanted->introduced = true;
    return 0;
}

/* kill() alone would take a zombie for alive. */
static bool process_has_ended(pid_t pid) {
    AUTO_FD fd = pidfd_open(pid, 0);

    if (fd < 0)
        return kill(pid, 0) < 0 && errno == ESRCH;
    return poll(&(struct pollfd){.fd = fd, .events = POLLIN}, 1, 0) > 0;
}

/* The end of a process that is not connected raises no event, so it is looked at again. */
static bool grace_covers(const PeerId *id) {
    if (am_now() >= introductions.grace_end || id->pid <= 0 || process_has_ended(id->pid))
        return false;
    review_by(am_after(RETRY_TIME));
    return true;
}

static void request_refuse(Peer *asker, const PeerId *id, int errnum) {
    peer_post(asker, (FrameHeader){.type = FRAME_NO_PEER, .no_peer = {*id, errnum}});
}

/* 0 once it is answered, -EAGAIN if it waits for a process, or else what the hub lacks. A pair has one socket on offer
 * at a time, so that both keep the same one. */
static int request_try(Peer *asker, const PeerId *id) {
    Peer *wanted = peer_find(id);

    /* Even if the process is gone: its last words are in that socket, and must come before its death. */
    if (offer_find(asker, id))
        return -EAGAIN;
    if (!wanted || wanted->state != PEER_CONNECTED || wanted == asker) {
        if ((!wanted || wanted->state == PEER_EXPECTED) && grace_covers(id))
            return -EAGAIN;
        request_refuse(asker, id, 0);
        return 0;
    }
    if (!peer_can_take_offer(wanted) || !peer_can_take_offer(asker) || offer_find(wanted, &asker->id))
        return -EAGAIN;

    const int r = pair_connect(asker, wanted);
    if (r < 0)
        review_by(am_after(RETRY_TIME));
    return r == -EPIPE ? -EAGAIN : r;
}

static void request_free(HeldRequest *request) {
    DL_DELETE(introductions.held, request);
    request->asker->channel.account->held_requests--;
    peer_unref(request->asker);
    free(request);
}

/* Returns whether it is answered. */
static bool request_advance(HeldRequest *request) {
    const int r = request_try(request->asker, &request->wanted);

    if (r < 0 && r != -EAGAIN && !request->warned) {
        binder_warn("the introduction of process %d to %d waits: %s", request->asker->id.pid, request->wanted.pid,
                    strerrordesc_np(-r));
        request->warned = true;
    }
    return r >= 0;
}

static void request_receive(Peer *asker, const PeerId *id) {
    Account *account = asker->channel.account;
    HeldRequest draft = {.asker = asker, .wanted = *id};

    if (request_advance(&draft))
        return;

    const bool has_room = account->held_requests < MAX_HELD_PER_USER;
    HeldRequest *request = has_room ? malloc(sizeof(*request)) : NULL;
    if (!request) {
        request_refuse(asker, id, has_room ? ENOMEM : ENOBUFS);
        return;
    }
    *request = draft;
    peer_ref(asker);
    DL_APPEND(introductions.held, request);
    account->held_requests++;
}

static void review_offers(uint64_t now) {
    Offer *offer, *next;

    DL_FOREACH_SAFE2(introductions.offers, offer, next, all_next) {
        if (offer->due > now)
            review_by(offer->due);
        else if (offer->taken)
            offer_free(offer);
        else if (offer_send(offer) < 0)
            offer_postpone(offer, RETRY_TIME);
    }
}

static void role_expect(Peer *peer) {
    if (!grace_covers(&peer->id))
        peer_die(peer);
}

/* One death can free other peers, so the walk holds its place. */
static void review_expected(void) {
    for (Peer *peer = peer_ref(peer_table), *next; peer; peer = next) {
        if (peer->state == PEER_EXPECTED)
            role_expect(peer);
        next = peer_ref(peer->hh.next);
        peer_unref(peer);
    }
}

static void review_run(UNUSED LooperTask *task, bool dropped) {
    const uint64_t now = am_now();
    HeldRequest *request, *next;
    BINDER_LOCKED;

    introductions.review_time = AM_FOREVER;
    if (dropped)
        return;
    review_expected();
    review_offers(now);
    DL_FOREACH_SAFE(introductions.held, request, next)
        if (request->asker->state != PEER_CONNECTED || request_advance(request))
            request_free(request);
}

static int role_handle(Peer *peer, Incoming *incoming) {
    const FrameHeader *header = &incoming->header;

    if (header->type == FRAME_INTRODUCE)
        request_receive(peer, &header->peer);
    else if (header->type == FRAME_INTRODUCED)
        offer_receive_answer(peer, &header->introduced.id, header->introduced.missed);
    else
        return -EPROTO;
    return 0;
}

/* The receiver would ask at once, and an owner that has met nobody is sure to be a stranger to it. */
static void role_passing(Peer *receiver, Peer *owner) {
    if (!owner->introduced && owner->state == PEER_CONNECTED && receiver->state == PEER_CONNECTED)
        (void)request_try(receiver, &owner->id);
}

static void role_died(Peer *peer) {
    while (peer->offers)
        offer_free(peer->offers);
    review_held();
}

const PeerRole introduction_role = {
    .expect = role_expect, .handle = role_handle, .passing = role_passing, .died = role_died};

void introductions_on_arrival(void) {
    review_held();
}

void introductions_start(AmLooper *looper) {
    introductions = (Introductions){
        .looper = looper,
        .grace_end = am_after(GRACE_TIME),
        .review.run = review_run,
        .review_time = AM_FOREVER,
    };
}

void introductions_stop(void) {
    looper_cancel_task(introductions.looper, &introductions.review);
    while (introductions.held)
        request_free(introductions.held);
    introductions = (Introductions){0};
}
