/* A service's outlets, and the clients' bindings to them. */

#include <libapp/log.h>

#include "amsd/IServiceConnection.h"
#include "amsd/service/service.h"
#include "base/text.h"
#include "base/util.h"
#include "protocol/failure.h"

/* A client cannot take back an intent that it no longer binds with, so those must not use up its budget. */
#define SPARE_WEIGHT(config) ((uint64_t)(config)->max_held_kib * 1024 / 16)

const char *binding_state_name(BindingState state) {
    static const char *const names[] = {
        [BINDING_NEW] = "requested",   [BINDING_CONNECTED] = "connected",
        [BINDING_NULL] = "null",       [BINDING_DISCONNECTED] = "disconnected",
        [BINDING_FAILED] = "failed",   [BINDING_DIED] = "died",
        [BINDING_UNBOUND] = "unbound",
    };

    return names[state];
}

/* Tells the client too. `cause` goes with BINDING_FAILED and BINDING_DIED. */
static void binding_set_state(Binding *binding, BindingState state, const AmError *cause) {
    const Service *service = binding->outlet->service;
    const Failure failure = cause ? failure_from_error(cause) : (Failure){0};
    AM_AUTO_ERROR(error);
    int r = 0;

    if (state == BINDING_CONNECTED || state == BINDING_NULL)
        r = iservice_connection_connected(binding->endpoint, service->name, binding->outlet->binder, &error);
    else if (state == BINDING_DISCONNECTED)
        r = iservice_connection_disconnected(binding->endpoint, service->name, &error);
    else if (state == BINDING_FAILED)
        r = iservice_connection_failed(binding->endpoint, service->name, &failure, &error);
    else if (state == BINDING_DIED)
        r = iservice_connection_died(binding->endpoint, service->name, &failure, &error);
    if (r < 0 && r != -EPIPE)
        am_log(AM_LOG_WARNING, "cannot tell pid %d of its binding to %s: %s", binding->client_pid, service->name,
               am_error_message(&error));

    binding->state = state;
    event_log_emit(service->services->context->events, "binding", service->name, binding_state_name(state),
                   binding->client_pid, cause ? am_error_message(cause) : NULL);
}

static void binding_on_client_death(void *userdata, AmBinder *endpoint) {
    active_services_unbind(userdata, endpoint);
}

Binding *binding_find(const ActiveServices *services, const AmBinder *endpoint) {
    Binding *binding;

    HASH_FIND_PTR(services->by_endpoint, &endpoint, binding);
    return binding;
}

static void binding_release(Binding *binding) {
    Service *service = binding->outlet->service;

    if (HASH_ADDED(hh, binding))
        HASH_DEL(service->services->by_endpoint, binding);
    if (binding->flags & AM_BIND_AUTO_CREATE)
        service->n_auto_create--;
    DL_DELETE(binding->outlet->bindings, binding);
    loan_deinit(&binding->loan);
    charge_release(&binding->charge);
    am_death_link_free(binding->death);
    am_binder_unref(binding->endpoint);
    free(binding->client_package);
    free(binding);
}
AM_DEFINE_CLEANUP(Binding, binding_release);

void binding_free(Binding *binding) {
    binding_set_state(binding, BINDING_UNBOUND, NULL);
    binding_release(binding);
}

static int best_adj_for(AmBindFlags flags) {
    if (flags & AM_BIND_WAIVE_PRIORITY)
        return ADJ_NONE;
    return flags & (AM_BIND_IMPORTANT | AM_BIND_ABOVE_CLIENT) ? ADJ_UNCAPPED : ADJ_VISIBLE;
}

/* A later client is asked only for room for the callbacks that it can cause. */
static int outlet_charge(Outlet *outlet, const Caller *caller, AmError *error) {
    AUTO_CHARGE charge = {0};

    const int r = budget_charge(outlet->service->services->context, &charge, caller, outlet->weight, error);
    if (r < 0)
        return r;
    charge_release(&outlet->payer);
    charge_follow(&outlet->payer, &charge, 0);
    if (!outlet->held.owner && !outlet->requested)
        outlet->held = charge_take(&charge);
    return 0;
}

int binding_new(Service *service, const Caller *caller, const AmIntent *intent, AmBindFlags flags, AmBinder *endpoint,
                Binding **ret, AmError *error) {
    ActiveServices *services = service->services;
    Outlet *outlet = outlet_obtain(service, intent);
    AM_AUTO(Binding) binding = outlet ? malloc(sizeof(*binding)) : NULL;

    if (!binding)
        return am_error_set_errno(error, ENOMEM, "%m");
    *binding = (Binding){.outlet = outlet,
                         .flags = flags,
                         .client_pid = caller->pid,
                         .client_uid = caller->uid,
                         .client_standing = caller->standing,
                         .endpoint = am_binder_ref(endpoint)};
    DL_APPEND(outlet->bindings, binding);
    if (flags & AM_BIND_AUTO_CREATE)
        service->n_auto_create++;

    if (text_replace(&binding->client_package, caller->package) < 0)
        return am_error_set_errno(error, ENOMEM, "%m");
    int r = quota_charge(&services->binding_quota, &binding->charge, caller, services->context->config.max_bindings,
                         "bindings", error);
    if (r >= 0)
        r = outlet_charge(outlet, caller, error);
    if (r < 0)
        return r;
    HASH_ADD_PTR(services->by_endpoint, endpoint, binding);
    r = HASH_ADDED(hh, binding) ? am_binder_link_to_death(endpoint, am_looper_current(), binding_on_client_death,
                                                          services, NULL, &binding->death)
                                : -ENOMEM;
    if (r < 0)
        return am_error_set_errno(error, r, "%m");

    loan_init(&binding->loan, process_manager_find_caller(services->processes, caller), best_adj_for(flags));
    loan_set_host(&binding->loan, service->use.process);
    binding_set_state(binding, BINDING_NEW, NULL);
    *ret = AM_TAKE(binding);
    return 0;
}

Outlet *outlet_obtain(Service *service, const AmIntent *intent) {
    const uint32_t hash = am_intent_hash(intent);
    Outlet *outlet;

    DL_FOREACH(service->outlets, outlet)
        if (outlet->hash == hash && am_intent_equivalent(outlet->intent, intent))
            return outlet;

    outlet = calloc(1, sizeof(*outlet));
    if (!outlet || am_intent_copy(intent, &outlet->intent) < 0) {
        free(outlet);
        return NULL;
    }
    outlet->service = service;
    outlet->hash = hash;
    outlet->weight = intent_weigh(intent);
    DL_APPEND(service->outlets, outlet);
    return outlet;
}

static void outlet_free(Outlet *outlet) {
    assert(!outlet->bindings);

    DL_DELETE(outlet->service->outlets, outlet);
    charge_release(&outlet->held);
    charge_release(&outlet->payer);
    am_binder_unref(outlet->binder);
    am_intent_free(outlet->intent);
    free(outlet);
}

static void outlet_send_callback(Outlet *outlet) {
    if (outlet->bindings && !outlet->requested) {
        outlet->requested = outlet->bound = true;
        call_bind(outlet);
    } else if (outlet->bindings && outlet->wants_rebind) {
        outlet->wants_rebind = false;
        outlet->bound = true;
        call_rebind(outlet);
    } else if (!outlet->bindings && outlet->bound && !outlet->service->restate_timer.armed) {
        outlet->bound = false;
        call_unbind(outlet);
    }
}

static bool binding_has_answer(const Binding *binding) {
    return binding->state == BINDING_CONNECTED || binding->state == BINDING_NULL;
}

/* All of an outlet's bindings are answered together, so those that wait are the newest. */
static void outlet_answer_bindings(const Outlet *outlet) {
    if (!outlet->bindings || binding_has_answer(outlet->bindings->prev))
        return;

    Binding *binding = outlet->bindings->prev;
    while (binding != outlet->bindings && !binding_has_answer(binding->prev))
        binding = binding->prev;
    for (; binding; binding = binding->next)
        binding_set_state(binding, outlet->binder ? BINDING_CONNECTED : BINDING_NULL, NULL);
}

static bool outlet_is_spare(const Outlet *outlet) {
    return !outlet->bindings && !outlet->bound;
}

/* A client that binds with ever new intents would otherwise fill amsd and the app for as long as the instance lives. */
static void outlets_forget_excess(Service *service) {
    const Config *config = &service->services->context->config;
    Outlet *outlet, *next;
    uint32_t n_spare = 0;
    uint64_t weight = 0;

    DL_FOREACH(service->outlets, outlet) {
        n_spare += outlet_is_spare(outlet);
        weight += outlet_is_spare(outlet) ? outlet->weight : 0;
    }
    DL_FOREACH_SAFE(service->outlets, outlet, next) {
        if (n_spare <= config->max_bindings && weight <= SPARE_WEIGHT(config))
            return;
        if (!outlet_is_spare(outlet))
            continue;
        weight -= outlet->weight;
        call_forget(outlet);
        outlet_free(outlet);
        n_spare--;
    }
}

void outlets_settle(Service *service) {
    const bool reachable = service_is_live(service) && process_use_is_running(&service->use);
    Outlet *outlet, *next;

    DL_FOREACH_SAFE(service->outlets, outlet, next) {
        if (reachable)
            outlet_send_callback(outlet);
        if (reachable && outlet->published)
            outlet_answer_bindings(outlet);
        if (!outlet->bindings && !outlet->requested)
            outlet_free(outlet);
    }
    if (reachable)
        outlets_forget_excess(service);
}

void outlets_set_host(Service *service, Process *host) {
    for (const Outlet *outlet = service->outlets; outlet; outlet = outlet->next)
        for (Binding *binding = outlet->bindings; binding; binding = binding->next)
            loan_set_host(&binding->loan, host);
}

bool outlets_have_new_demand(const Service *service) {
    for (const Outlet *outlet = service->outlets; outlet; outlet = outlet->next)
        for (const Binding *binding = outlet->bindings; binding; binding = binding->next)
            if (binding->state == BINDING_NEW && (binding->flags & AM_BIND_AUTO_CREATE))
                return true;
    return false;
}

void outlets_unbind(Service *service) {
    for (Outlet *outlet = service->outlets; outlet; outlet = outlet->next) {
        if (outlet->bound)
            call_unbind(outlet);
        outlet->bound = false;
    }
}

void outlets_on_loss(Service *service, const AmError *failure) {
    Outlet *outlet, *next;

    DL_FOREACH_SAFE(service->outlets, outlet, next) {
        outlet->requested = outlet->published = outlet->bound = outlet->wants_rebind = false;
        am_binder_unref(AM_TAKE(outlet->binder));

        for (Binding *binding = outlet->bindings; binding; binding = binding->next)
            if (binding_has_answer(binding))
                binding_set_state(binding, BINDING_DISCONNECTED, NULL);
            else if (failure)
                binding_set_state(binding, BINDING_FAILED, failure);
        if (!outlet->bindings)
            outlet_free(outlet);
    }
}

bool outlets_close_refused(Service *service, const Component *component) {
    const Registry *registry = service->services->context->registry;
    Binding *binding, *next;
    AM_AUTO_ERROR(refusal);

    for (const Outlet *outlet = service->outlets; outlet; outlet = outlet->next)
        DL_FOREACH_SAFE(outlet->bindings, binding, next) {
            const Caller client = {
                .uid = binding->client_uid, .package = binding->client_package, .standing = binding->client_standing};

            if (caller_check_access(&client, registry, component, component->permission, &refusal) >= 0)
                continue;
            binding_set_state(binding, BINDING_DIED, &refusal);
            binding_release(binding);
        }
    return am_error_is_set(&refusal);
}

void outlets_close(Service *service, const AmError *cause) {
    while (service->outlets) {
        Outlet *outlet = service->outlets;

        /* A client that is connected takes the binding's death as its disconnection too. */
        while (outlet->bindings) {
            if (cause)
                binding_set_state(outlet->bindings, BINDING_DIED, cause);
            binding_release(outlet->bindings);
        }
        outlet_free(outlet);
    }
}
