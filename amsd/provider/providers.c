/* The requests, and the references that they leave. */

#include "amsd/grants/grants.h"
#include "amsd/process/status.h"
#include "amsd/provider/provider.h"
#include "base/text.h"
#include "base/util.h"

/* The provider that the process's main looper waits for, or NULL. */
static const Provider *providers_awaited_by(const Providers *providers, const Process *process) {
    for (const Holder *holder = providers->blocking; holder; holder = holder->blocking_next)
        if (holder->blocked_sequence == process->sequence)
            return holder->provider;
    return NULL;
}

/* A provider is created on its host's main looper, which may be waiting for another provider, and so on. */
static bool providers_would_deadlock(const Providers *providers, const Process *host, const Process *client) {
    for (size_t n_left = HASH_COUNT(providers->by_name); host && n_left > 0; n_left--) {
        if (host == client)
            return true;

        const Provider *awaited = providers_awaited_by(providers, host);
        host = awaited && awaited->state != PROVIDER_PUBLISHED ? awaited->use.process : NULL;
    }
    return false;
}

/* The record, and its process if there is one. A provider_settle() must follow. */
static int providers_open(Providers *providers, const Caller *caller, const char *authority, Provider **ret,
                          Process **ret_host, AmError *error) {
    const Component *component;

    int r = provider_require(providers->context->registry, authority, &component, error);
    if (r >= 0)
        r = grants_check_any(providers->context->grants, caller, component, error);
    if (r < 0)
        return r;

    Provider *provider = provider_obtain(providers, component);
    if (!provider)
        return am_error_set_errno(error, ENOMEM, "%m");
    *ret = provider;
    *ret_host = provider->use.process ?: process_manager_find(providers->processes, component->process);
    return 0;
}

int providers_acquire(Providers *providers, const Caller *caller, const ProviderRequest *request, AmError *error) {
    const Process *client = process_manager_find_caller(providers->processes, caller);
    Provider *provider = NULL;
    Process *host = NULL;
    Holder *holder;

    int r = providers_open(providers, caller, request->authority, &provider, &host, error);
    if (r < 0)
        return r;

    if (request->on_main_looper && provider->state != PROVIDER_PUBLISHED &&
        providers_would_deadlock(providers, host, client))
        r = am_error_set_errno(error, EDEADLK,
                               "%s cannot be created while the main looper of %s waits for it; use it after on_create, "
                               "or from another thread",
                               provider->name, client->name);
    else if ((r = holder_new(provider, caller, request->holder, &holder, error)) >= 0)
        holder_wait(holder, request);
    provider_settle(provider);
    return r;
}

int providers_restate(Providers *providers, const Caller *caller, const char *authority, AmBinder *binder,
                      AmError *error) {
    Provider *provider = NULL;
    Process *host = NULL;
    Holder *holder;

    if (holder_find(providers, binder))
        return 0;
    int r = providers_open(providers, caller, authority, &provider, &host, error);
    if (r < 0)
        return r;

    if (host && provider->state == PROVIDER_DOWN)
        provider_use_process(provider, host);
    if (!host)
        r = am_error_set_errno(error, ESRCH, "the process of %s has ended", provider->name);
    else if ((r = holder_new(provider, caller, binder, &holder, error)) >= 0)
        holder_linger(holder);
    provider_settle(provider);
    return r;
}

void providers_keep(Providers *providers, AmBinder *binder) {
    Holder *holder = holder_find(providers, binder);

    if (holder && !holder->acquired)
        holder_linger(holder);
}

void providers_release(Providers *providers, AmBinder *binder) {
    Holder *holder = holder_find(providers, binder);
    AM_AUTO_ERROR(cause);

    if (!holder)
        return;
    Provider *provider = holder->provider;
    am_error_set_errno(&cause, ECANCELED, "the request for %s was withdrawn", provider->name);
    holder_end(holder, &cause);
    provider_retain(provider, providers->context->config.provider_retain_time);
    provider_settle(provider);
}

int providers_list(const Providers *providers, ComponentStatusArray *statuses) {
    for (const Provider *provider = providers->by_name; provider; provider = provider->hh.next) {
        ComponentStatus *status = status_append(statuses, "provider", provider->name,
                                                provider_state_name(provider->state), process_use_pid(&provider->use));

        if (!status)
            return -ENOMEM;
        status->pending = (int32_t)provider->n_waiting;
        for (const Holder *holder = provider->holders; holder; holder = holder->next)
            if (status_add_client(status, holder->pid, holder->loan.client,
                                  holder->acquired ? "requested" : "connected", true) < 0)
                return -ENOMEM;
    }
    return 0;
}

/* With no memory for a record, the provider is created when it is first asked for. */
static void providers_on_attaching(ProcessListener *listener, Process *process) {
    Providers *providers = CONTAINER_OF(listener, Providers, listener);

    for (size_t i = 0; i < process->package->n_components; i++) {
        const Component *component = process->package->components[i];

        if (component->kind != COMPONENT_PROVIDER || !component->enabled ||
            !text_equal(component->process, process->name))
            continue;

        Provider *provider = provider_obtain(providers, component);
        if (!provider)
            continue;
        if (provider->state == PROVIDER_DOWN)
            provider_use_process(provider, process);
        /* It has outlived an amsd, and its clients may not have restated their use yet. */
        if (process->ready)
            provider_retain(provider, providers->context->config.restate_timeout);
        provider_settle(provider);
    }
}

static void providers_on_stopping(ProcessListener *listener, const char *package, const AmError *cause) {
    const Providers *providers = CONTAINER_OF(listener, Providers, listener);

    for (Provider *provider = providers->by_name; provider; provider = provider->hh.next)
        if (!package || text_equal(package, am_component_name_get_package(provider->component)))
            provider_fail_waiters(provider, cause);
}

Providers *providers_new(Context *context, ProcessManager *processes) {
    Providers *providers = malloc(sizeof(*providers));

    if (!providers)
        return NULL;
    *providers = (Providers){
        .context = context,
        .processes = processes,
        .listener = {.attaching = providers_on_attaching, .stopping = providers_on_stopping},
        .observers = {.context = context},
    };
    process_manager_add_listener(processes, &providers->listener);
    return providers;
}

void providers_free(Providers *providers) {
    if (!providers)
        return;
    assert(!providers->by_name);

    observers_deinit(&providers->observers);
    process_manager_remove_listener(providers->processes, &providers->listener);
    free(providers);
}
