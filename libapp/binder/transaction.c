/* Admits incoming calls against their sender's quotas, and decides which thread runs each. */

#include "binder/transaction.h"

#include "binder/call.h"
#include "binder/dispatch.h"
#include "binder/leftovers.h"
#include "binder/monitor.h"
#include "binder/process.h"
#include "binder/stats.h"
#include "binder/transfer.h"

static void transaction_refund(Transaction *transaction) {
    Peer *peer = transaction->caller;

    if (transaction->charge == 0)
        return;

    BINDER_LOCKED;
    peer->channel.account->weight -= transaction->charge;
    if (transaction->oneway)
        spool_reader_consume(peer, transaction->charge);
    else
        peer->call_weight -= transaction->charge;
    transaction->charge = 0;
}

/* The object goes under the lock, which makes its finalizer a notice: this thread may have a lane to get back to. */
static void transaction_release(Transaction *transaction) {
    transaction_refund(transaction);
    am_binder_unref(&transaction->object->binder);
    peer_unref(transaction->caller);
}

static void transaction_free(Transaction *transaction) {
    am_parcel_free(transaction->request);

    BINDER_LOCKED;
    transaction_release(transaction);
    free(transaction);
}

void transaction_run(Transaction *transaction) {
    transaction_refund(transaction);
    dispatch_incoming(transaction);
    transaction_free(transaction);
}

static void transaction_drop(Transaction *transaction) {
    AM_AUTO_ERROR(error);

    am_error_set_errno(&error, ESHUTDOWN, "the looper that serves the object has quit");
    if (transaction->oneway)
        binder_warn("dropped a oneway call: %s", am_error_message(&error));
    route_fail(&transaction->route, &error);
    transaction_free(transaction);
}

static void transaction_on_task(LooperTask *task, bool dropped) {
    Transaction *transaction = CONTAINER_OF(task, Transaction, task);

    if (dropped)
        transaction_drop(transaction);
    else
        transaction_run(transaction);
}

/* Takes over `*request`. */
static Transaction *transaction_new(Object *object, uint32_t code, AmParcel **request, Peer *caller) {
    Transaction *transaction = leftovers_take_transaction();

    if (!transaction)
        return NULL;
    am_binder_ref(&object->binder);
    *transaction = (Transaction){
        .task = {.run = transaction_on_task,
                 .label = {"binder call", (LooperCode)object->methods.on_transact, true, (int32_t)code}},
        .object = object,
        .code = code,
        .caller = peer_ref(caller),
        .request = AM_TAKE(*request),
    };
    return transaction;
}

bool transaction_hand_over(Transaction *transaction) {
    AmLooper *looper = transaction->object->looper;

    if (transaction->chain != 0 && waiter_offer(transaction->chain, looper, &transaction->task))
        return true;
    if (!looper)
        return false;
    if (!pool_notify(looper, &transaction->task))
        transaction_drop(transaction);
    return true;
}

/* Takes the first of the object's oneway calls, and with it as many as the quota's slack covers. */
static LooperTask *series_take_batch(Object *object) {
    LooperTask *batch = NULL;
    size_t charges = 0;
    BINDER_LOCKED;

    transaction_refund(CONTAINER_OF(object->oneways, Transaction, task));
    for (LooperTask *task; (task = object->oneways);) {
        charges += CONTAINER_OF(task, Transaction, task)->charge;
        if (charges > QUOTA_ONEWAY_SLACK)
            break;
        DL_DELETE(object->oneways, task);
        DL_APPEND(batch, task);
    }
    return batch;
}

/* Oneway calls run in batches, so that a stream of them does not contend for the lock with the thread that reads it. */
static void series_run(LooperTask *series, UNUSED bool dropped) {
    Object *object = CONTAINER_OF(series, Object, task);
    LooperTask *batch = series_take_batch(object), *task, *next;

    DL_FOREACH(batch, task) {
        Transaction *transaction = CONTAINER_OF(task, Transaction, task);

        dispatch_incoming(transaction);
        if (parcel_has_attachments(transaction->request))
            am_parcel_free(AM_TAKE(transaction->request));
    }

    BINDER_LOCKED;
    object->in_series = object->oneways != NULL;
    if (object->in_series)
        pool_submit_next(series);

    bool streaming = object->in_series;
    DL_FOREACH_SAFE(batch, task, next) {
        Transaction *transaction = CONTAINER_OF(task, Transaction, task);

        streaming |= transaction->caller && spool_reader_is_busy(transaction->caller);
        transaction_release(transaction);
        leftovers_keep(transaction);
    }
    if (!streaming)
        leftovers_clear();
}

void transaction_submit(Transaction *transaction) {
    Object *object = transaction->object;

    if (transaction_hand_over(transaction))
        return;

    if (!transaction->oneway || pool_host()) {
        pool_submit(&transaction->task);
        return;
    }

    DL_APPEND(object->oneways, &transaction->task);
    if (transaction->caller)
        transaction->caller->feeds_series = true;
    if (!object->in_series) {
        object->in_series = true;
        object->task.run = series_run;
        pool_submit(&object->task);
    }
}

static Transaction *transaction_from_frame(Peer *peer, Incoming *incoming, size_t charge, AmError *error) {
    const WireCall *call = &incoming->header.call;

    const int r = transfer_receive(peer, incoming);
    if (r < 0) {
        transfer_explain(r, error);
        return NULL;
    }

    Object *object = object_find(&call->key);
    if (!object) {
        am_error_set_errno(error, ESTALE, "there is no such object: the reference was never handed out");
        return NULL;
    }

    Transaction *transaction = transaction_new(object, call->code, &incoming->parcel, peer);
    if (!transaction) {
        transfer_explain(-ENOMEM, error);
        return NULL;
    }
    binder_stats.received++;
    transaction->charge = charge;
    peer->channel.account->weight += charge;
    return transaction;
}

Transaction *transaction_admit(Peer *peer, Incoming *incoming, ServedLane *lane) {
    const WireCall *call = &incoming->header.call;
    Route route = route_to_peer(peer, call->id, lane);
    AM_AUTO_ERROR(error);

    const bool over_quota = peer->n_calls > QUOTA_CALLS || peer->call_weight > QUOTA_CALL_WEIGHT ||
                            account_exceeds(peer->channel.account, QUOTA_USER);
    if (over_quota && incoming->damage == 0)
        incoming->damage = -ENOBUFS;

    Transaction *transaction = transaction_from_frame(peer, incoming, quota_weight(&incoming->header), &error);
    if (!transaction) {
        if (over_quota)
            am_error_set_errno(&error, ENOBUFS,
                               "the receiver has reached its limit of %u calls or %zu MiB from one process, or of "
                               "%zu MiB from one user",
                               QUOTA_CALLS, QUOTA_CALL_WEIGHT / MIB, QUOTA_USER / MIB);
        route_fail(&route, &error);
        return NULL;
    }
    peer->call_weight += transaction->charge;
    transaction->route = route;
    transaction->chain = call->chain;
    return transaction;
}

void transaction_receive_call(Peer *peer, Incoming *incoming) {
    Transaction *transaction = transaction_admit(peer, incoming, NULL);

    if (transaction && monitor_serve(transaction))
        transaction_free(transaction);
    else if (transaction)
        transaction_submit(transaction);
}

int transaction_receive_oneway(Peer *peer, Incoming *incoming) {
    const FrameHeader *header = &incoming->header;
    AM_AUTO_ERROR(error);

    const size_t cost = quota_oneway_cost(header->size, header->n_refs, header->n_fds);
    if (!spool_reader_admit(peer, cost) || account_exceeds(peer->channel.account, QUOTA_USER_HARD))
        return -EPROTO;

    Transaction *transaction = transaction_from_frame(peer, incoming, cost, &error);
    if (!transaction) {
        spool_reader_consume(peer, cost);
        binder_warn("dropped a oneway call from process %d: %s", (int)peer->identity.pid, am_error_message(&error));
        return 0;
    }
    transaction->oneway = true;
    transaction_submit(transaction);
    return 0;
}

int transaction_start_local(Object *object, uint32_t code, AmParcel *request, Route route, uint64_t chain) {
    AM_AUTO(AmParcel) copy = NULL;
    const bool oneway = route.kind == ROUTE_NONE;

    if (!object->looper || object->looper == am_looper_current()) {
        /* The method may drop the caller's reference. */
        AM_AUTO(AmBinder) held = am_binder_ref(&object->binder);

        /* Whoever waits for this thread waits for the method too, whatever kind of call this is. */
        chain = chain ?: dispatch_chain();
        am_parcel_rewind(request);
        dispatch_inline(&(Transaction){
            .object = object, .code = code, .oneway = oneway, .chain = chain, .request = request, .route = route});
        return 0;
    }

    const int r = parcel_copy(request, &copy);
    if (r < 0)
        return r;

    BINDER_LOCKED;
    Transaction *transaction = transaction_new(object, code, &copy, dispatch_caller());
    if (!transaction)
        return -ENOMEM;
    transaction->oneway = oneway;
    transaction->chain = chain;
    transaction->route = route;
    transaction_submit(transaction);
    return 0;
}
