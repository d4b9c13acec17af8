/* Calls that complete on a looper. One task serves as both the deadline's timer and the completion: it looks at the
 * call to see which it is. */

#include "binder/call.h"
#include "binder/process.h"
#include "binder/trace.h"
#include "binder/transaction.h"

typedef enum CallState {
    CALL_WAITING,
    CALL_BEGUN,
    CALL_CANCELLED,
} CallState;

typedef enum TaskPlace {
    TASK_NOWHERE,
    TASK_ON_LOOPER,
    TASK_ON_POOL, /* the looper has quit, and only the user's data is left to destroy */
} TaskPlace;

struct AmCall {
    atomic_uint refs; /* the user's handle, and one until the task has run or never will */
    Pending pending;
    CallState state;
    LooperTask task;
    TaskPlace place;
    AmLooper *looper;
    AmReplyFn callback;
    void *userdata;
    AmDestroyFn destroy;
};

void am_call_unref(AmCall *call) {
    if (!call || atomic_fetch_sub(&call->refs, 1) > 1)
        return;
    pending_deinit(&call->pending);
    am_looper_unref(call->looper);
    free(call);
}

static void call_on_task(LooperTask *task, bool dropped) {
    AmCall *call = CONTAINER_OF(task, AmCall, task);
    Pending *pending = &call->pending;

    binder_lock();
    const bool was_waiting = call->state == CALL_WAITING;
    dropped |= call->place == TASK_ON_POOL;
    if (was_waiting)
        call->state = dropped ? CALL_CANCELLED : CALL_BEGUN;
    if (pending->listed)
        pending_time_out(pending);
    binder_unlock();

    if (was_waiting && !dropped)
        call->callback(call->userdata, pending->reply, pending->reply ? NULL : &pending->error);
    if (was_waiting && call->destroy)
        call->destroy(call->userdata);
    am_parcel_free(AM_TAKE(pending->reply));
    am_call_unref(call);
}

/* False if the task is past recall, and about to run. */
static bool call_recall_task(AmCall *call) {
    if (call->place == TASK_ON_LOOPER && looper_cancel_task(call->looper, &call->task))
        call->place = TASK_NOWHERE;
    return call->place == TASK_NOWHERE;
}

static void call_on_complete(Pending *pending) {
    AmCall *call = CONTAINER_OF(pending, AmCall, pending);

    if (!call_recall_task(call))
        return;
    call->place = looper_post_task(call->looper, &call->task) ? TASK_ON_LOOPER : TASK_ON_POOL;
    if (call->place == TASK_ON_POOL)
        pool_notify(NULL, &call->task);
}

bool am_call_cancel(AmCall *call) {
    if (!call)
        return false;

    binder_lock();
    const CallState state = call->state;
    bool recalled = false;
    if (state == CALL_WAITING) {
        call->state = CALL_CANCELLED;
        pending_unlist(&call->pending);
        recalled = call_recall_task(call);
    }
    binder_unlock();

    /* The user's data may own the handle, so `destroy` is the last to touch the call. */
    if (recalled)
        atomic_fetch_sub(&call->refs, 1);
    if (state == CALL_WAITING && call->destroy)
        call->destroy(call->userdata);
    return state != CALL_BEGUN;
}

static int call_start(AmCall *call, AmBinder *binder, uint32_t code, AmParcel *request, AmError *error) {
    const uint64_t deadline = am_binder_get_deadline();
    const Proxy *proxy = binder_as_proxy(binder);
    const uint64_t begin = trace_begin();
    int r = 0;

    binder_lock();
    pending_init(&call->pending, binder, call_on_complete);
    const uint64_t id = call->pending.id;
    if (proxy)
        r = pending_send(&call->pending, &(WireCall){.key = proxy->key, .id = id, .code = code}, request, error);
    binder_unlock();

    if (!proxy) {
        r = transaction_start_local(binder_as_object(binder), code, request,
                                    (Route){.kind = ROUTE_LOCAL, .call_id = id}, 0);
        if (r < 0)
            am_error_set_errno(error, r, "cannot copy the request: %m");
    }

    if (begin)
        trace_end(&(TraceSpan){TRACE_SEND, begin, id, call->pending.peer, r}, code, request);

    BINDER_LOCKED;
    if (r < 0)
        pending_unlist(&call->pending);
    else if (call->pending.listed && deadline != AM_FOREVER && looper_post_task_at(call->looper, &call->task, deadline))
        call->place = TASK_ON_LOOPER;
    return r;
}

int am_binder_call_async(AmBinder *binder, uint32_t code, AmParcel *request, AmLooper *looper, AmReplyFn callback,
                         void *userdata, AmDestroyFn destroy, AmCall **ret, AmError *error) {
    int r = call_check(binder, code, request, error);
    if (r >= 0)
        r = call_check_deadline(am_binder_get_deadline(), error);
    if (r < 0)
        return r;
    if (!callback)
        return am_error_set(error, AM_EX_NULL_POINTER, "an asynchronous call needs a callback");
    if (!looper && !(looper = am_looper_current()))
        return am_error_set(error, AM_EX_ILLEGAL_STATE,
                            "this thread has no looper for the reply: pass one, or call am_looper_prepare()");
    if (looper_has_quit(looper))
        return am_error_set_errno(error, ESHUTDOWN, "the looper for the reply has quit");
    return call_async(binder, code, request, looper, callback, userdata, destroy, ret, error);
}

int call_async(AmBinder *binder, uint32_t code, AmParcel *request, AmLooper *looper, AmReplyFn callback, void *userdata,
               AmDestroyFn destroy, AmCall **ret, AmError *error) {
    AM_AUTO(AmCall) call = malloc(sizeof(*call));

    if (!call)
        return am_error_set_errno(error, ENOMEM, "cannot start the call: %m");
    *call = (AmCall){
        .refs = 2,
        .task = {.run = call_on_task, .label = {"reply to binder call", (LooperCode)callback, true, (int32_t)code}},
        .looper = am_looper_ref(looper),
        .callback = callback,
        .userdata = userdata,
        .destroy = destroy,
    };

    const int r = call_start(call, binder, code, request, error);
    if (r < 0)
        atomic_fetch_sub(&call->refs, 1);
    else if (ret)
        *ret = AM_TAKE(call);
    return r;
}
