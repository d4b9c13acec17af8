/* Introductions. A process keeps its id when the hub restarts, so the hub stores none. Just after it has started, an id
 * that it does not know may be one that is about to connect again: requests for it are held for that long. */

#include "binder/hub.h"

#include <signal.h>
#include <sys/socket.h>
#include <unistd.h>

#include "binder/death.h"
#include "binder/listener.h"
#include "binder/object.h"
#include "binder/process.h"

#define GRACE_TIME (10 * AM_SEC)
#define MAX_HELD_PER_USER 4096U

typedef struct HeldRequest {
    Peer *asker;
    PeerId wanted;
    struct HeldRequest *prev, *next;
} HeldRequest;

typedef struct Hub {
    AmLooper *looper;
    uint64_t grace_end;
    LooperTask grace_timer;
    bool grace_timer_set;
    HeldRequest *held;
} Hub;

static Hub hub;

static void hub_say_no_peer(Peer *asker, const PeerId *id, int errnum) {
    peer_post(asker, (FrameHeader){.type = FRAME_NO_PEER, .no_peer = {*id, errnum}});
}

static int hub_send_introduction(Peer *to, const Peer *other, int fd) {
    __attribute__((cleanup(parcel_deinit))) AmParcel package;

    parcel_init(&package);
    const int r = am_parcel_write_string(&package, other->identity.package);
    if (r < 0)
        return r;

    Frame frame = {
        .header = {.type = FRAME_INTRODUCTION, .n_fds = 1, .size = package.size, .peer = other->id},
        .bytes = package.bytes,
        .fds = &fd,
    };
    return channel_send(&to->channel, &frame);
}

static int hub_connect_pair(Peer *asker, Peer *wanted) {
    int ends[2];

    /* Requests for a process that is slow to read must leave room for the hub's own calls to it. */
    if (wanted->channel.backlog > QUOTA_BACKLOG / 2 || channel_is_congested(&asker->channel))
        return -ENOBUFS;
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) < 0)
        return -errno;

    /* If the hub dies in between, the asker has nothing and asks again, where half a pair would look like a death. */
    int r = hub_send_introduction(wanted, asker, ends[0]);
    if (r >= 0)
        r = hub_send_introduction(asker, wanted, ends[1]);
    close(ends[0]);
    close(ends[1]);
    return r;
}

static void hub_introduce(Peer *asker, Peer *wanted) {
    const int r = asker == wanted ? -EPIPE : hub_connect_pair(asker, wanted);

    if (r < 0)
        hub_say_no_peer(asker, &wanted->id, r == -EPIPE ? 0 : -r);
    if (r < 0 && r != -EPIPE)
        binder_warn("cannot introduce process %d to %d: %s", asker->id.pid, wanted->id.pid, strerrordesc_np(-r));
}

/* Answers the requests for `arrived`; with NULL, refuses them all. */
static void hub_answer_held(Peer *arrived) {
    HeldRequest *request, *next;

    DL_FOREACH_SAFE(hub.held, request, next) {
        if (arrived && memcmp(&request->wanted, &arrived->id, sizeof(PeerId)) != 0)
            continue;
        if (!arrived)
            hub_say_no_peer(request->asker, &request->wanted, 0);
        else if (request->asker->state == PEER_CONNECTED)
            hub_introduce(request->asker, arrived);
        DL_DELETE(hub.held, request);
        request->asker->channel.account->held_requests--;
        peer_unref(request->asker);
        free(request);
    }
}

/* One death can free other peers, so the table is searched afresh for each. */
static Peer *hub_find_peer(PeerState state) {
    Peer *peer, *next;

    HASH_ITER(hh, peer_table, peer, next)
        if (peer->state == state)
            return peer;
    return NULL;
}

static void hub_end_grace(UNUSED LooperTask *task, bool dropped) {
    BINDER_LOCKED;

    hub.grace_timer_set = false;
    if (dropped)
        return;
    hub_answer_held(NULL);
    for (Peer *peer; (peer = hub_find_peer(PEER_EXPECTED));)
        peer_die(peer);
}

static bool hub_may_wait_for(const PeerId *id) {
    if (am_now() >= hub.grace_end || id->pid <= 0 || (kill(id->pid, 0) < 0 && errno == ESRCH))
        return false;
    if (!hub.grace_timer_set)
        hub.grace_timer_set = looper_post_task_at(hub.looper, &hub.grace_timer, hub.grace_end);
    return hub.grace_timer_set;
}

static void hub_expect(Peer *peer) {
    if (!hub_may_wait_for(&peer->id))
        peer_die(peer);
}

static bool hub_hold(Peer *asker, const PeerId *id) {
    Account *account = asker->channel.account;
    HeldRequest *request =
        account->held_requests < MAX_HELD_PER_USER && hub_may_wait_for(id) ? malloc(sizeof(*request)) : NULL;

    if (!request)
        return false;
    *request = (HeldRequest){.asker = peer_ref(asker), .wanted = *id};
    DL_APPEND(hub.held, request);
    account->held_requests++;
    return true;
}

static int hub_handle(Peer *asker, Incoming *incoming) {
    const PeerId *id = &incoming->header.peer;

    if (incoming->header.type != FRAME_INTRODUCE)
        return -EPROTO;

    Peer *wanted = peer_find(id);
    if (wanted && wanted->state == PEER_CONNECTED)
        hub_introduce(asker, wanted);
    else if ((wanted && wanted->state == PEER_DEAD) || !hub_hold(asker, id))
        hub_say_no_peer(asker, id, 0);
    return 0;
}

static const PeerRole hub_role = {.expect = hub_expect, .handle = hub_handle};

static int hub_greet(const PeerId *id, const AmIdentity *identity, int *fd) {
    Peer *earlier = peer_find(id);
    Peer *peer;

    /* A root process outside the hub's pid namespace could otherwise choose the hub's own id. */
    if (peer_id_is_hub(id))
        return -EINVAL;
    if (earlier && earlier->state == PEER_CONNECTED)
        peer_finish(earlier);

    const int r = peer_connect(id, identity, fd, 1, &peer);
    if (r >= 0)
        hub_answer_held(peer);
    return r;
}

int hub_start(AmLooper *looper, const char *path, HubIdentifyFn identify, void *userdata, AmError *error) {
    int r = pool_host_on(looper);
    if (r < 0)
        return am_error_set_errno(error, r, "cannot start binder's hub: %m");

    r = listener_start(looper, path, identify, userdata, hub_greet, error);
    if (r < 0) {
        pool_stop_hosting();
        return r;
    }

    BINDER_LOCKED;
    hub = (Hub){.looper = am_looper_ref(looper), .grace_end = am_after(GRACE_TIME), .grace_timer.run = hub_end_grace};
    peer_role = &hub_role;
    return 0;
}

void hub_publish(uint32_t slot, AmBinder *binder) {
    BINDER_LOCKED;

    assert(slot < HUB_SLOTS && (!binder || binder->is_local));
    object_publish(slot, binder_as_object(binder));
}

/* The next connected peer of that process behind `previous`, which it lets go of. */
static Peer *hub_next_peer_of(pid_t pid, Peer *previous) {
    BINDER_LOCKED;
    Peer *peer = !previous ? peer_table : previous->listed ? previous->hh.next : NULL;

    while (peer && (peer->id.pid != pid || peer->state != PEER_CONNECTED))
        peer = peer->hh.next;
    peer_ref(peer);
    peer_unref(previous);
    return peer;
}

void hub_drain(pid_t pid) {
    if (!hub.looper)
        return;

    listener_drain(pid);
    for (Peer *peer = NULL; (peer = hub_next_peer_of(pid, peer));) {
        BINDER_LOCKED;

        peer_drain(peer);
    }
    pool_run_hosted();
}

/* The processes live on, so no death link fires. */
void hub_stop(void) {
    if (!hub.looper)
        return;

    listener_stop();
    binder_lock();
    if (hub.grace_timer_set)
        looper_cancel_task(hub.looper, &hub.grace_timer);
    for (Peer *peer; (peer = hub_find_peer(PEER_CONNECTED) ?: hub_find_peer(PEER_EXPECTED));) {
        channel_flush(&peer->channel);
        death_link_silence_all(peer);
        peer_die(peer);
    }
    hub_answer_held(NULL);
    for (uint32_t slot = 0; slot < HUB_SLOTS; slot++)
        object_publish(slot, NULL);
    binder_unlock();

    pool_stop_hosting();
    am_looper_unref(hub.looper);
    hub = (Hub){0};
}

pid_t hub_owner_pid(const AmBinder *binder) {
    const Proxy *proxy = binder_as_proxy(binder);

    return proxy ? proxy->owner->id.pid : 0;
}

bool hub_owner_is_behind(const AmBinder *binder, size_t size) {
    const Proxy *proxy = binder_as_proxy(binder);

    return proxy && spool_is_behind(proxy->owner, size);
}
