#pragma once

/* A Transaction is a call on a local object, from its arrival until its method has returned. */

#include "binder/object.h"
#include "binder/reply.h"

typedef struct Transaction {
    LooperTask task;
    Object *object;
    uint32_t code;
    bool oneway;
    uint64_t chain;
    Peer *caller; /* NULL for this process */
    AmParcel *request;
    Route route;
    size_t charge; /* against the caller's quota, until the method begins */
} Transaction;

void transaction_receive_call(Peer *peer, Incoming *incoming);
/* -EPROTO past the oneway quota, which an honest sender keeps to. */
int transaction_receive_oneway(Peer *peer, Incoming *incoming);
/* Returns the transaction for a two-way call, or NULL if that has been refused and answered. */
Transaction *transaction_admit(Peer *peer, Incoming *incoming, ServedLane *lane);

/* Hands the transaction to the waiting thread or the looper that has to run it. False if any pool thread may. */
bool transaction_hand_over(Transaction *transaction);
/* The same, and else to the pool. */
void transaction_submit(Transaction *transaction);
/* Runs and frees it. Without the lock. */
void transaction_run(Transaction *transaction);

/* Calls a local object, inline or on its looper. `route` is ROUTE_NONE for a oneway call, and is answered unless this
 * fails. Without the lock. */
int transaction_start_local(Object *object, uint32_t code, AmParcel *request, Route route, uint64_t chain);
