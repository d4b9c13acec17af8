#include "binder/uplink.h"

#include <sys/socket.h>
#include <unistd.h>

#include "base/fd.h"
#include "base/text.h"
#include "binder/address.h"
#include "binder/dispatch.h"
#include "binder/foreign.h"
#include "binder/hub.h"
#include "binder/process.h"

/* connect() waits only while the hub's queue of new connections is full. */
#define CONNECT_TIMEOUT_SEC 5
#define DOORBELL_BUDGET 64

/* The same on every connection of this process, which keeps its id when the hub restarts. */
static uint64_t nonce;
static pid_t nonce_owner;

static void uplink_expect(Peer *peer) {
    Peer *hub = peer_find_hub();

    if (hub)
        peer_post(hub, (FrameHeader){.type = FRAME_INTRODUCE, .peer = peer->id});
}

/* When two processes ask for each other at once, both get two sockets in the same order, and both keep the first. */
static void uplink_receive_introduction(Peer *hub, Incoming *incoming) {
    const PeerId *id = &incoming->header.peer;
    const char *package = NULL;
    int32_t standing = STANDING_ORDINARY;
    Peer *peer;

    const bool missed = incoming->damage < 0 || incoming_fd(incoming) < 0 ||
                        am_parcel_read_string(incoming->parcel, &package) < 0 ||
                        am_parcel_read_int32(incoming->parcel, &standing) < 0;
    peer_post(hub, (FrameHeader){.type = FRAME_INTRODUCED, .introduced = {*id, missed}});
    if (missed)
        return;

    const AmIdentity identity = {
        .pid = id->pid, .uid = id->uid, .package = (char *)package, .standing = (Standing)standing};
    AM_AUTO(Account) writer = account_get(id->uid);

    foreign_disown(incoming->fds[0]);
    const int r = peer_connect(id, &identity, &incoming->fds[0], 0, &peer);
    disposal_hang_up(writer, &incoming->fds[0]);
    if (r < 0 && r != -EISCONN)
        binder_warn("cannot connect to process %d, which now counts as dead: %s", id->pid, strerrordesc_np(-r));
}

static int uplink_handle(Peer *sender, Incoming *incoming) {
    const char *reason;
    Peer *peer;

    if (!peer_is_hub(sender))
        return -EPROTO;

    switch (incoming->header.type) {
    case FRAME_INTRODUCTION:
        uplink_receive_introduction(sender, incoming);
        return 0;
    case FRAME_NO_PEER:
        peer = peer_find(&incoming->header.no_peer.id);
        if (peer && peer->state == PEER_EXPECTED) {
            peer->unreachable = incoming->header.no_peer.errnum;
            peer_die(peer);
        }
        return 0;
    case FRAME_REFUSAL:
        if (incoming->damage == 0 && am_parcel_read_string(incoming->parcel, &reason) >= 0)
            text_replace(&sender->last_words, reason);
        return -EPIPE;
    default:
        return -EPROTO;
    }
}

static const PeerRole uplink_role = {.expect = uplink_expect, .handle = uplink_handle};

/* Reads first, since the hub may be gone without a binder thread having seen it yet. */
static bool uplink_is_connected(void) {
    BINDER_LOCKED;

    peer_drain(peer_find_hub());
    return peer_find_hub() != NULL;
}

static int uplink_adopt(int *fd) {
    struct ucred credentials;
    Peer *hub, *peer, *next;
    BINDER_LOCKED;

    if (pool_host())
        return -EDEADLK;
    if (getsockopt(*fd, SOL_SOCKET, SO_PEERCRED, &credentials, &(socklen_t){sizeof(credentials)}) < 0)
        return -errno;

    int r = nonce_owner == getpid() ? 0 : binder_random(&nonce, 1);
    if (r < 0)
        return r;
    nonce_owner = getpid();
    peer_role = &uplink_role;

    r = peer_connect(&(PeerId){0}, &(AmIdentity){.pid = credentials.pid, .uid = credentials.uid}, fd, 0, &hub);
    if (r < 0)
        return r == -EISCONN ? 0 : r;
    peer_post(hub, (FrameHeader){.type = FRAME_HELLO, .hello = {.nonce = nonce, .version = WIRE_VERSION}});
    HASH_ITER(hh, peer_table, peer, next)
        if (peer->state == PEER_EXPECTED)
            uplink_expect(peer);
    return 1;
}

int uplink_connect(const char *path, AmError *error) {
    const struct timeval timeout = {.tv_sec = CONNECT_TIMEOUT_SEC};

    if (uplink_is_connected())
        return 0;

    AUTO_FD fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
    int r = fd < 0 || setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof(timeout)) < 0 ? -errno : 0;
    if (r >= 0)
        r = address_connect(fd, path);
    if (r >= 0)
        r = uplink_adopt(&fd);
    return r < 0 ? am_error_set_errno(error, r, "cannot connect to amsd at %s: %m", path) : r;
}

int uplink_get(uint32_t slot, AmBinder **ret) {
    BINDER_LOCKED;
    Peer *hub = peer_find_hub();
    Proxy *proxy;

    assert(slot < HUB_SLOTS);
    const int r = hub ? proxy_get(hub, &(ObjectKey){.id = slot}, NULL, &proxy) : -EPIPE;
    if (r < 0)
        return r;
    *ret = &proxy->binder;
    return 0;
}

int uplink_set_package(const char *package) {
    char *copy = NULL;

    const int r = text_replace(&copy, package);
    if (r >= 0)
        dispatch_set_own_package(copy);
    return r;
}

static const _Atomic uint32_t *doorbell_arm(void) {
    BINDER_LOCKED;
    const Peer *hub = peer_find_hub();
    SpoolMemory *memory = hub ? hub->spool_reader.memory : NULL;

    if (!memory)
        return NULL;
    atomic_store(&memory->doorbell, DOORBELL_ARMED);
    return &memory->doorbell;
}

static void doorbell_answer(void) {
    BINDER_LOCKED;
    Peer *hub = peer_find_hub();
    SpoolMemory *memory = hub ? hub->spool_reader.memory : NULL;
    size_t budget = DOORBELL_BUDGET;

    if (!memory || atomic_exchange(&memory->doorbell, 0) == DOORBELL_ARMED)
        return;
    if (spool_read(hub, &budget) < 0)
        peer_die(hub);
    else if (budget == 0)
        source_resume_later(&hub->channel.source);
}

void uplink_lend_doorbell(AmLooper *looper) {
    static const LooperDoorbell doorbell = {.arm = doorbell_arm, .answer = doorbell_answer};

    looper_set_doorbell(looper, &doorbell);
}

static bool uplink_has_backlog(void) {
    BINDER_LOCKED;
    Peer *peer, *next;

    HASH_ITER(hh, peer_table, peer, next)
        if (peer->channel.queue && !pool_host())
            return true;
    return false;
}

/* The binder threads do the sending. */
bool uplink_flush(uint64_t timeout) {
    for (const uint64_t deadline = am_after(timeout); uplink_has_backlog(); usleep(500))
        if (am_now() >= deadline)
            return false;
    return true;
}
