#include "binder/hub.h"

#include "binder/death.h"
#include "binder/dispatch.h"
#include "binder/introduction.h"
#include "binder/listener.h"
#include "binder/object.h"
#include "binder/process.h"

static AmLooper *hub_looper;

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
        introductions_on_arrival();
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
    hub_looper = am_looper_ref(looper);
    introductions_start(looper);
    peer_role = &introduction_role;
    return 0;
}

void hub_inherit_socket(int fd, bool lent) {
    listener_inherit(fd, lent);
}

int hub_socket(void) {
    return listener_socket();
}

bool hub_replaced_socket(void) {
    return listener_replaced_socket();
}

void hub_set_gate(HubGateFn gate) {
    dispatch_gate = gate;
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
    if (!hub_looper)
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
    if (!hub_looper)
        return;

    listener_stop();
    binder_lock();
    for (Peer *peer; (peer = peer_find_in_state(PEER_CONNECTED) ?: peer_find_in_state(PEER_EXPECTED));) {
        channel_flush(&peer->channel);
        spool_leave_to_reader(peer);
        death_link_silence_all(peer);
        peer_die(peer);
    }
    introductions_stop();
    for (uint32_t slot = 0; slot < HUB_SLOTS; slot++)
        object_publish(slot, NULL);
    binder_unlock();

    pool_stop_hosting();
    disposal_finish();
    am_looper_unref(AM_TAKE(hub_looper));
}

int hub_caller_socket(void) {
    const Peer *caller = dispatch_caller();

    return caller && caller->state == PEER_CONNECTED ? caller->channel.fd : -1;
}

pid_t hub_owner_pid(const AmBinder *binder) {
    const Proxy *proxy = binder_as_proxy(binder);

    return proxy ? proxy->owner->id.pid : 0;
}

bool hub_owner_is_behind(const AmBinder *binder, size_t size) {
    const Proxy *proxy = binder_as_proxy(binder);

    return proxy && spool_is_behind(proxy->owner, size);
}

void hub_expect_oneways(const AmBinder *binder) {
    const Proxy *proxy = binder_as_proxy(binder);

    if (proxy)
        spool_prepare(proxy->owner);
}
