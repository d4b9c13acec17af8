/* Calls that wait, and oneway calls.
 *
 * A call that is made outside any other starts a chain, with a random id, and the calls that are made while serving it
 * carry that id on. One that comes back to a process with a thread waiting in the chain runs on that thread. */

#include "binder/call.h"

#include <pthread.h>

#include "base/text.h"
#include "binder/bell.h"
#include "binder/dispatch.h"
#include "binder/process.h"
#include "binder/stats.h"
#include "binder/trace.h"
#include "binder/transfer.h"

/* A server can swallow a poke by rewriting the lane's bell. It then delays the news by this much. */
#define LANE_SLEEP_SLICE AM_SEC

typedef struct Waiter {
    Pending pending;
    uint64_t chain;
    pthread_t thread;
    const AmLooper *looper;
    Lane *lane;
    Bell own_bell;
    Bell *bell;
    bool rung;
    atomic_bool has_news;
    LooperTask *nested;
    struct Waiter *prev, *next;
} Waiter;

/* The innermost of a chain comes first. */
static Waiter *waiters;

static void waiter_poke(Waiter *waiter) {
    atomic_store(&waiter->has_news, true);
    bell_poke(waiter->bell);
}

static void waiter_on_complete(Pending *pending) {
    waiter_poke(CONTAINER_OF(pending, Waiter, pending));
}

bool waiter_offer(uint64_t chain, const AmLooper *looper, LooperTask *task) {
    Waiter *waiter;

    DL_FOREACH(waiters, waiter) {
        if (waiter->chain == chain && (!looper || looper == waiter->looper)) {
            DL_APPEND(waiter->nested, task);
            waiter_poke(waiter);
            return true;
        }
    }
    return false;
}

void waiter_forget_all(void) {
    Waiter *waiter, *next;

    DL_FOREACH_SAFE(waiters, waiter, next)
        if (!pthread_equal(waiter->thread, pthread_self()))
            DL_DELETE(waiters, waiter);
}

static Transaction *waiter_take_nested(Waiter *waiter) {
    LooperTask *task = waiter->nested;

    if (!task)
        return NULL;
    DL_DELETE(waiter->nested, task);
    return CONTAINER_OF(task, Transaction, task);
}

/* Runs one nested call, if there is one. True once the call has its outcome. */
static bool waiter_take_news(Waiter *waiter) {
    binder_lock();
    const bool complete = !waiter->pending.listed;
    Transaction *nested = complete ? NULL : waiter_take_nested(waiter);
    atomic_store(&waiter->has_news, waiter->nested != NULL);
    binder_unlock();

    if (nested)
        transaction_run(nested);
    return complete;
}

static void waiter_wait(Waiter *waiter, uint64_t deadline) {
    if (waiter->lane)
        lane_spin(waiter->lane);

    for (;;) {
        const uint32_t seen = atomic_load(waiter->bell);
        uint64_t timeout = waiter->lane ? LANE_SLEEP_SLICE : AM_FOREVER;

        waiter->rung = seen & BELL_RUNG;
        if (waiter->rung)
            return;
        if (atomic_load(&waiter->has_news) && waiter_take_news(waiter))
            return;
        if (deadline != AM_FOREVER) {
            const uint64_t now = am_now();

            if (now >= deadline)
                return;
            timeout = MIN(timeout, deadline - now);
        }
        if (!atomic_load(&waiter->has_news))
            bell_sleep(waiter->bell, seen, timeout);
    }
}

static int waiter_send_by_socket(Waiter *waiter, const WireCall *call, AmParcel *request, AmError *error) {
    parcel_end_loan(request);
    return pending_send(&waiter->pending, call, request, error);
}

/* Lists the waiter, and sends the call unless that is for a lane or a local object. */
static int waiter_begin(Waiter *waiter, AmBinder *binder, WireCall *call, AmParcel *request, AmError *error) {
    const Proxy *proxy = binder_as_proxy(binder);
    BINDER_LOCKED;

    pending_init(&waiter->pending, binder, waiter_on_complete);
    waiter->bell = &waiter->own_bell;
    DL_PREPEND(waiters, waiter);
    if (proxy && pool_host())
        return am_error_set_errno(error, EDEADLK, "amsd never waits for another process: call asynchronously");

    const int r = waiter->chain == 0 ? binder_random(&waiter->chain, 1) : 0;
    if (r < 0)
        return am_error_set_errno(error, r, "cannot get random bytes: %m");
    call->id = waiter->pending.id;
    call->chain = waiter->chain;
    if (!proxy)
        return 0;

    call->key = proxy->key;
    waiter->lane = lane_can_carry(request) ? lane_take(proxy->owner) : NULL;
    if (!waiter->lane)
        return waiter_send_by_socket(waiter, call, request, error);
    waiter->bell = lane_reply_bell(waiter->lane);
    binder_stats.lane_calls++;
    return 0;
}

static int waiter_send_by_lane(Waiter *waiter, const WireCall *call, AmParcel *request, AmError *error) {
    Peer *peer = waiter->pending.peer;

    if (lane_send(waiter->lane, peer, call, request))
        return 0;

    BINDER_LOCKED;
    lane_give_back(AM_TAKE(waiter->lane), peer, false);
    waiter->bell = &waiter->own_bell;
    binder_stats.lane_calls--;
    return waiter->pending.listed ? waiter_send_by_socket(waiter, call, request, error) : 0;
}

/* A reply in the lane counts before all else, so one that was sent just before a death arrives. */
static void waiter_end(Waiter *waiter) {
    Pending *pending = &waiter->pending;
    AmParcel *reply = NULL;
    bool failed = false;
    const int r = waiter->lane ? lane_receive(waiter->lane, waiter->rung, &reply, &failed) : -EAGAIN;
    BINDER_LOCKED;

    const bool answered = r != -EAGAIN || !pending->listed;
    if (r != -EAGAIN) {
        pending_unlist(pending);
        am_parcel_free(AM_TAKE(pending->reply));
        am_error_clear(&pending->error);
    }
    if (r >= 0)
        pending_set_outcome(pending, reply, failed);
    else if (r != -EAGAIN)
        transfer_explain(r, &pending->error);
    else if (!answered)
        pending_time_out(pending);

    if (waiter->lane)
        lane_give_back(waiter->lane, pending->peer, answered);
    DL_DELETE(waiters, waiter);
    for (Transaction *late; (late = waiter_take_nested(waiter));)
        transaction_submit(late);
}

int call_check_deadline(uint64_t deadline, AmError *error) {
    if (deadline != AM_FOREVER && am_now() >= deadline)
        return am_error_set_errno(error, ETIMEDOUT, "the call's deadline had passed before it was sent");
    return 0;
}

/* Every call that waits passes through here. */
static int call_and_wait(AmBinder *binder, uint32_t code, AmParcel *request, AmParcel **ret, AmError *error) {
    Waiter waiter = {.chain = dispatch_chain(), .looper = am_looper_current(), .thread = pthread_self()};
    const uint64_t deadline = am_binder_get_deadline();
    const uint64_t begin = trace_begin();
    WireCall call = {.code = code};

    int r = call_check_deadline(deadline, error);
    if (r < 0)
        return r;

    /* What can only be copied is copied before the lock is taken. */
    if (binder->is_local || !lane_can_carry(request))
        parcel_end_loan(request);

    r = waiter_begin(&waiter, binder, &call, request, error);
    if (r >= 0 && waiter.lane) {
        r = waiter_send_by_lane(&waiter, &call, request, error);
    } else if (r >= 0 && binder->is_local) {
        const Route route = {.kind = ROUTE_LOCAL, .call_id = call.id};

        r = transaction_start_local(binder_as_object(binder), code, request, route, call.chain);
        if (r < 0)
            am_error_set_errno(error, r, "cannot copy the request: %m");
    }
    if (r >= 0)
        waiter_wait(&waiter, deadline);
    waiter_end(&waiter);

    if (r >= 0 && !waiter.pending.reply)
        r = am_error_copy(error, &waiter.pending.error);
    if (r >= 0 && ret)
        *ret = AM_TAKE(waiter.pending.reply);
    if (begin)
        trace_end(&(TraceSpan){TRACE_CALL, begin, call.id, waiter.pending.peer, r}, code, request);
    pending_deinit(&waiter.pending);
    return r;
}

static int call_check_binder(const AmBinder *binder, AmError *error) {
    return binder ? 0 : am_error_set(error, AM_EX_NULL_POINTER, "cannot call a NULL binder");
}

int call_check(const AmBinder *binder, uint32_t code, const AmParcel *request, AmError *error) {
    if (!request)
        return am_error_set(error, AM_EX_NULL_POINTER, "the request is NULL: make one with am_binder_prepare()");
    if (code < AM_FIRST_CALL_CODE || code > AM_LAST_CALL_CODE)
        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "call code %u is not between %u and %u", code,
                            AM_FIRST_CALL_CODE, AM_LAST_CALL_CODE);
    if (request->write_depth > 0)
        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "the request has a section that was never ended");
    if (request->overflowed)
        return parcel_explain_overflow("request", error);
    return call_check_binder(binder, error);
}

int am_binder_prepare(AmBinder *binder, const char *descriptor, AmParcel **ret, AmError *error) {
    int r = ret ? call_check_binder(binder, error) : am_error_set(error, AM_EX_NULL_POINTER, "ret is NULL");
    if (r < 0)
        return r;

    AM_AUTO(AmParcel) request = am_parcel_new();
    r = request ? am_parcel_write_string(request, descriptor) : -ENOMEM;
    if (r < 0)
        return am_error_set_errno(error, r, "cannot start a request: %m");
    *ret = AM_TAKE(request);
    return 0;
}

int am_binder_call(AmBinder *binder, uint32_t code, AmParcel *request, AmParcel **ret, AmError *error) {
    const int r = call_check(binder, code, request, error);

    return r < 0 ? r : call_and_wait(binder, code, request, ret, error);
}

static int call_send_oneway(AmBinder *binder, uint32_t code, AmParcel *request, AmError *error) {
    const Proxy *proxy = binder_as_proxy(binder);

    if (proxy)
        return spool_send(proxy->owner, &proxy->key, code, request, error);

    const int r = transaction_start_local(binder_as_object(binder), code, request, (Route){0}, 0);
    return r < 0 ? am_error_set_errno(error, r, "cannot copy the request: %m") : 0;
}

int am_binder_call_oneway(AmBinder *binder, uint32_t code, AmParcel *request, AmError *error) {
    int r = call_check(binder, code, request, error);
    if (r < 0)
        return r;

    const uint64_t begin = trace_begin();
    if (!begin)
        return call_send_oneway(binder, code, request, error);

    const Proxy *proxy = binder_as_proxy(binder);
    TraceSpan span = {.kind = TRACE_SEND, .begin = begin, .peer = proxy ? proxy->owner : NULL};
    span.result = call_send_oneway(binder, code, request, error);
    trace_end(&span, code, request);
    return span.result;
}

int am_binder_ping(AmBinder *binder, size_t size, AmError *error) {
    __attribute__((cleanup(parcel_deinit))) AmParcel request;
    AM_AUTO(AmParcel) reply = NULL;
    const size_t most = AM_PARCEL_MAX_SIZE - sizeof(int32_t);
    uint8_t *bytes;

    parcel_init(&request);
    int r = call_check_binder(binder, error);
    if (r < 0)
        return r;
    if (size > most)
        return am_error_set_errno(error, EMSGSIZE, "%zu bytes are past a parcel's limit of %zu MiB: a ping carries %zu",
                                  size, AM_PARCEL_MAX_SIZE / MIB, most);

    am_parcel_write_int32(&request, (int32_t)size);
    r = parcel_extend(&request, roundup(size, 4), &bytes);
    if (r < 0)
        return am_error_set_errno(error, r, "cannot make the ping: %m");
    memset(bytes, 0, roundup(size, 4));

    r = call_and_wait(binder, WIRE_CODE_PING, &request, &reply, error);
    if (r >= 0 && am_parcel_size(reply) != request.size)
        return am_error_set(error, AM_EX_BAD_PARCELABLE, "the ping came back with another size");
    return r;
}

int am_binder_describe(AmBinder *binder, char **ret_descriptor, char **ret_description, AmError *error) {
    __attribute__((cleanup(parcel_deinit))) AmParcel request;
    AM_AUTO(AmParcel) reply = NULL;
    AM_AUTO(char) descriptor = NULL;
    AM_AUTO(char) description = NULL;
    const char *first, *second;

    parcel_init(&request);
    int r = call_check_binder(binder, error);
    if (r >= 0)
        r = call_and_wait(binder, WIRE_CODE_DESCRIBE, &request, &reply, error);
    if (r < 0)
        return r;

    if (am_parcel_read_string(reply, &first) < 0 || am_parcel_read_string(reply, &second) < 0)
        return am_error_set(error, AM_EX_BAD_PARCELABLE, "the object's description is malformed");
    if (text_replace(&descriptor, first) < 0 || text_replace(&description, second) < 0)
        return am_error_set_errno(error, ENOMEM, "cannot copy the object's description: %m");
    if (ret_descriptor)
        *ret_descriptor = AM_TAKE(descriptor);
    if (ret_description)
        *ret_description = AM_TAKE(description);
    return 0;
}
