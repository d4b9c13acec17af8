#pragma once

/* The calling side. */

#include "binder/object.h"

/* A call that has been sent and not answered. A member of whatever waits for it. */
struct Pending {
    uint64_t id;
    Peer *peer; /* NULL for a local object */
    void (*on_complete)(Pending *pending);
    bool listed;
    /* Its outcome: one of the two. */
    AmParcel *reply;
    AmError error;
    Pending *prev, *next;
};

/* Lists the call under a new id. The pending holds the peer. */
void pending_init(Pending *pending, const AmBinder *binder, void (*on_complete)(Pending *pending));
/* From here on, an answer is dropped. */
void pending_unlist(Pending *pending);
/* Once it is unlisted. Needs no lock. */
void pending_deinit(Pending *pending);
void pending_time_out(Pending *pending);
/* Sets the outcome from a reply's parcel, which it takes over. */
void pending_set_outcome(Pending *pending, AmParcel *parcel, bool failed);
/* Sends the call through the socket. */
int pending_send(Pending *pending, const WireCall *call, const AmParcel *request, AmError *error);

void pending_receive_reply(Peer *peer, Incoming *incoming);
/* With `error`, or else with `*reply`, which it may take over. Needs no lock. */
void pending_complete_local(uint64_t id, AmParcel **reply, const AmError *error);
void pending_fail_all(Peer *peer);

/* Gives a nested call to the thread that waits in its chain; if `looper` is set, only to that looper's thread. */
bool waiter_offer(uint64_t chain, const AmLooper *looper, LooperTask *task);
/* In a forked child. */
void waiter_forget_all(void);

/* These two need no lock. */
int call_check(const AmBinder *binder, uint32_t code, const AmParcel *request, AmError *error);
int call_check_deadline(uint64_t deadline, AmError *error);
/* am_binder_call_async() with none of its checks, so for any code. Without the lock. */
int call_async(AmBinder *binder, uint32_t code, AmParcel *request, AmLooper *looper, AmReplyFn callback, void *userdata,
               AmDestroyFn destroy, AmCall **ret, AmError *error);
