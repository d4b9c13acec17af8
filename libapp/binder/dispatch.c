#include "binder/dispatch.h"

#include <unistd.h>

#include "base/text.h"
#include "binder/process.h"
#include "binder/trace.h"

/* Each level is a method's stack frames and a few KiB of ours. */
#define MAX_DEPTH 256U

/* What a thread knows of the call that it is serving. Each call saves the one that it interrupts. */
typedef struct Context {
    Transaction *transaction;
    Peer *caller; /* NULL for this process */
    uint64_t deadline;
    unsigned depth;
    bool unknown_code;
} Context;

HubGateFn dispatch_gate;

static __thread Context context = {.deadline = AM_FOREVER};
static AmIdentity own_identity;

static int dispatch_ping(AmParcel *request, AmParcel *reply) {
    const uint8_t *bytes;
    size_t size;

    const int r = am_parcel_read_bytes(request, &bytes, &size);
    return r < 0 ? r : am_parcel_write_bytes(reply, bytes, size);
}

static int dispatch_describe(const AmBinderClass *methods, AmParcel *reply) {
    const int r = am_parcel_write_string(reply, methods->descriptor);

    return r < 0 ? r : am_parcel_write_string(reply, methods->description);
}

static int dispatch_method(const Transaction *transaction, AmParcel *reply, AmError *error) {
    const AmBinderClass *methods = &transaction->object->methods;
    const uint32_t code = transaction->code;
    const char *token = NULL;

    if (context.depth > MAX_DEPTH)
        return am_error_set_errno(error, ELOOP, "calls nest past the limit of %u on one thread", MAX_DEPTH);
    if (dispatch_gate && binder_calling_standing() == STANDING_ISOLATED) {
        const int r = dispatch_gate(methods, transaction->object->userdata, code, error);

        if (r < 0)
            return r;
    }
    if (code == WIRE_CODE_PING)
        return dispatch_ping(transaction->request, reply);
    if (code == WIRE_CODE_DESCRIBE)
        return dispatch_describe(methods, reply);
    if (!methods->on_transact || code < AM_FIRST_CALL_CODE || code > AM_LAST_CALL_CODE)
        return am_binder_unknown_code(code, error);

    if (am_parcel_read_string(transaction->request, &token) < 0 ||
        (methods->descriptor && !text_equal(token, methods->descriptor)))
        return am_error_set(error, AM_EX_SECURITY, "the request is for %.200s, but the object implements %s",
                            token ?: "no interface", methods->descriptor ?: "another");
    return methods->on_transact(transaction->object->userdata, code, transaction->request, reply, error);
}

/* The method may take the route away, so the call's id is noted first. */
static int dispatch_traced(const Transaction *transaction, uint64_t begin, AmParcel *reply, AmError *error) {
    TraceSpan span = {TRACE_SERVE, begin, transaction->route.call_id, transaction->caller, 0};

    span.result = dispatch_method(transaction, reply, error);
    trace_end(&span, transaction->code, transaction->request);
    return span.result;
}

/* Every call that this process serves passes through here. */
static void dispatch(Transaction *transaction, Peer *caller, uint64_t deadline) {
    AM_AUTO(AmParcel) reply = am_parcel_new();
    const Context outer = context;
    AM_AUTO_ERROR(error);

    context = (Context){.transaction = transaction, .caller = caller, .deadline = deadline, .depth = outer.depth + 1};
    const uint64_t begin = trace_begin();
    const int r = !reply  ? -ENOMEM
                  : begin ? dispatch_traced(transaction, begin, reply, &error)
                          : dispatch_method(transaction, reply, &error);
    const bool unknown_code = context.unknown_code;
    context = outer;

    /* They count against the caller, whose next call may follow the reply at once. */
    if (transaction->caller && transaction->request->n_fds > 0)
        parcel_truncate(transaction->request, 0);
    if (r >= 0) {
        route_answer(&transaction->route, &reply);
        return;
    }

    if (!am_error_is_set(&error))
        am_error_set_errno(&error, r, "%m");
    if (transaction->oneway)
        binder_warn("oneway call %u to %s failed: %s", transaction->code,
                    transaction->object->methods.descriptor ?: "an object", am_error_message(&error));
    else if (unknown_code && error.result == -ENOSYS)
        route_fail(&transaction->route, &error);
    else
        route_fail_method(&transaction->route, &error, reply);
}

void dispatch_incoming(Transaction *transaction) {
    dispatch(transaction, transaction->caller, AM_FOREVER);
}

void dispatch_inline(Transaction *transaction) {
    dispatch(transaction, context.caller, context.deadline);
}

Peer *dispatch_caller(void) {
    return context.caller;
}

uint64_t dispatch_chain(void) {
    return context.transaction ? context.transaction->chain : 0;
}

void dispatch_set_own_package(char *package) {
    free(own_identity.package);
    own_identity.package = package;
}

int am_binder_unknown_code(uint32_t code, AmError *error) {
    const char *descriptor = context.transaction ? context.transaction->object->methods.descriptor : NULL;

    context.unknown_code = true;
    return am_error_set_errno(error, ENOSYS, "%s has no method with code %u", descriptor ?: "the object", code);
}

AmReply *am_binder_defer_reply(void) {
    Transaction *transaction = context.transaction;

    if (!transaction || transaction->route.kind == ROUTE_NONE)
        return NULL;
    return reply_new(&transaction->route, transaction->object->methods.descriptor ?: "", transaction->code);
}

uint64_t am_binder_set_deadline(uint64_t deadline) {
    const uint64_t old = context.deadline;

    context.deadline = deadline;
    return old;
}

uint64_t am_binder_get_deadline(void) {
    return context.deadline;
}

pid_t am_binder_calling_pid(void) {
    return context.caller ? context.caller->identity.pid : getpid();
}

uid_t am_binder_calling_uid(void) {
    return context.caller ? context.caller->identity.uid : geteuid();
}

const char *am_binder_calling_package(void) {
    return context.caller ? context.caller->identity.package : own_identity.package;
}

Standing binder_calling_standing(void) {
    return context.caller ? context.caller->identity.standing : STANDING_ORDINARY;
}

const AmIdentity *am_binder_clear_calling_identity(void) {
    Peer *caller = AM_TAKE(context.caller);

    return caller ? &caller->identity : &own_identity;
}

void am_binder_restore_calling_identity(const AmIdentity *identity) {
    if (identity)
        context.caller = identity == &own_identity ? NULL : CONTAINER_OF(identity, Peer, identity);
}
