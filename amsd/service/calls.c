/* A service's callbacks on their way to the app and back. A call carries all that it needs to be sent, since it may
 * outlive the instance's place in the record. */

#include "amsd/IApplicationThread.h"
#include "amsd/service/service.h"
#include "base/util.h"
#include "protocol/failure.h"

typedef enum CallKind {
    CALL_CREATE,
    CALL_START,
    CALL_BIND,
    CALL_REBIND,
    CALL_UNBIND,
    CALL_FORGET,
    CALL_DESTROY,
} CallKind;

struct ServiceCall {
    Work work;
    CallKind kind;
    int64_t token;
    const Component *component; /* of the process's package, which outlives the call */
    AmIntent *intent;
    AmStartFlags flags;
    int32_t start_id;
    bool foreground;
    Charge charge; /* or a client that starts and stops, or binds and unbinds, could queue any number */

    Service *service; /* NULL once it is disowned */
    Outlet *outlet;   /* NULL once it is forgotten */
    ServiceCall *prev, *next;
};

static int call_send(Work *work, AmBinder *thread, AmError *error) {
    const ServiceCall *call = CONTAINER_OF(work, ServiceCall, work);
    const ComponentInfo info = work_component_info(call->component);

    switch (call->kind) {
    case CALL_CREATE:
        return iapplication_thread_create_service(thread, work->id, call->token, &info, error);
    case CALL_START:
        return iapplication_thread_start_service(thread, work->id, call->token, call->intent, (int32_t)call->flags,
                                                 call->start_id, call->foreground, error);
    case CALL_BIND:
        return iapplication_thread_bind_service(thread, work->id, call->token, call->intent, error);
    case CALL_REBIND:
        return iapplication_thread_rebind_service(thread, work->id, call->token, call->intent, error);
    case CALL_UNBIND:
        return iapplication_thread_unbind_service(thread, work->id, call->token, call->intent, error);
    case CALL_FORGET:
        return iapplication_thread_forget_binding(thread, work->id, call->token, call->intent, error);
    case CALL_DESTROY:
        break;
    }
    return iapplication_thread_destroy_service(thread, work->id, call->token, error);
}

static void call_on_interrupted(const ServiceCall *call, Service *service) {
    service->died_busy = true;
    if (call->kind == CALL_CREATE || call->kind == CALL_BIND)
        service->died_starting = true;
    if (call->kind == CALL_START)
        starts_on_interrupted(service, call->start_id);
}

static void call_on_finished(const ServiceCall *call, Service *service, const WorkResult *result) {
    if (result->failure) {
        AM_AUTO_ERROR(cause);

        am_error_prefix(&cause, failure_to_error(result->failure, &cause), "%s of %s failed", call->work.callback,
                        service->name);
        service_on_failure(service, &cause);
        return;
    }

    switch (call->kind) {
    case CALL_CREATE:
        service->worker = result->value != 0;
        service_on_created(service);
        break;
    case CALL_START:
        starts_on_finished(service, call->start_id,
                           (uint32_t)result->value <= AM_START_REDELIVER_INTENT ? (AmStartMode)result->value
                                                                                : AM_START_NOT_STICKY);
        break;
    case CALL_BIND:
        if (!call->outlet)
            break;
        call->outlet->published = true;
        call->outlet->binder = am_binder_ref(result->binder);
        break;
    case CALL_UNBIND:
        if (call->outlet)
            call->outlet->wants_rebind = result->value != 0;
        break;
    case CALL_REBIND:
    case CALL_FORGET:
    case CALL_DESTROY:
        break;
    }
    service_settle(service);
}

static void call_done(Work *work, UNUSED Process *process, const WorkResult *result) {
    ServiceCall *call = CONTAINER_OF(work, ServiceCall, work);
    Service *service = call->service;

    if (service)
        DL_DELETE(service->calls, call);
    if (service && result)
        call_on_finished(call, service, result);
    else if (service && work->begun)
        call_on_interrupted(call, service);

    charge_release(&call->charge);
    am_intent_free(call->intent);
    free(call);
}

/* The draft's charge is borrowed. With no memory for a call, the app and the record would disagree from then on, so the
 * process goes. */
static void call_submit(Service *service, const ServiceCall *draft, const AmIntent *intent) {
    static const WorkOps ops = {.send = call_send, .done = call_done};
    static const char *const callbacks[] = {
        [CALL_CREATE] = "on_create",
        [CALL_START] = "on_start",
        [CALL_BIND] = "on_bind",
        [CALL_REBIND] = "on_rebind",
        [CALL_UNBIND] = "on_unbind",
        [CALL_DESTROY] = "on_destroy",
        [CALL_FORGET] = "the release of a binder",
    };
    Process *process = service->use.process;
    AM_AUTO(AmIntent) copy = NULL;

    if (!process)
        return;
    ServiceCall *call = am_intent_copy(intent, &copy) < 0 ? NULL : malloc(sizeof(*call));
    if (!call) {
        process_end(process, EXIT_REASON_RESOURCES, ENOMEM, "was ended, since amsd is out of memory");
        return;
    }

    *call = *draft;
    charge_follow(&call->charge, &draft->charge, draft->charge.amount);
    call->token = service->token;
    call->component = service_component_in(service, process);
    call->intent = AM_TAKE(copy);
    call->service = service;
    DL_APPEND(service->calls, call);
    work_submit(&call->work, &ops, process, callbacks[call->kind], call->component->name,
                service->services->context->config.service_timeout);
}

void call_create(Service *service) {
    call_submit(service, &(ServiceCall){.kind = CALL_CREATE}, NULL);
}

void call_start(Service *service, const Start *start) {
    const AmStartFlags flags = (start->completions > 0 ? AM_START_FLAG_REDELIVERY : 0) |
                               (start->attempts > 0 || start->doubtful ? AM_START_FLAG_RETRY : 0);
    const ServiceCall draft = {.kind = CALL_START,
                               .flags = flags,
                               .start_id = start->id,
                               .foreground = start->foreground,
                               .charge = start->held};

    call_submit(service, &draft, start->intent);
}

static void call_submit_for(const Outlet *outlet, ServiceCall draft) {
    draft.charge = outlet->payer;
    draft.charge.amount = outlet->weight;
    call_submit(outlet->service, &draft, outlet->intent);
}

void call_bind(Outlet *outlet) {
    call_submit_for(outlet, (ServiceCall){.kind = CALL_BIND, .outlet = outlet});
}

void call_rebind(Outlet *outlet) {
    call_submit_for(outlet, (ServiceCall){.kind = CALL_REBIND});
}

void call_unbind(Outlet *outlet) {
    call_submit_for(outlet, (ServiceCall){.kind = CALL_UNBIND, .outlet = outlet});
}

void call_forget(const Outlet *outlet) {
    for (ServiceCall *call = outlet->service->calls; call; call = call->next)
        if (call->outlet == outlet)
            call->outlet = NULL;
    call_submit_for(outlet, (ServiceCall){.kind = CALL_FORGET});
}

void call_destroy(Service *service) {
    call_submit(service, &(ServiceCall){.kind = CALL_DESTROY}, NULL);
}

void calls_disown(Service *service) {
    for (ServiceCall *call = AM_TAKE(service->calls); call; call = call->next)
        call->service = NULL;
}
