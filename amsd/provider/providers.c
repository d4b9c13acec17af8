/* The requests, and the references that they leave. */

#include "amsd/process/status.h"
#include "amsd/provider/access.h"
#include "amsd/provider/provider.h"
#include "base/text.h"
#include "base/util.h"

void holder_free(Holder *holder) {
    if (HASH_ADDED(hh, holder))
        HASH_DEL(holder->provider->providers->by_holder, holder);
    DL_DELETE(holder->provider->holders, holder);
    loan_deinit(&holder->loan);
    charge_release(&holder->charge);
    am_death_link_free(holder->death);
    am_binder_unref(holder->binder);
    free(holder);
}
AM_DEFINE_CLEANUP(Holder, holder_free);

static Holder *holder_find(const Providers *providers, const AmBinder *binder) {
    Holder *holder;

    HASH_FIND_PTR(providers->by_holder, &binder, holder);
    return holder;
}

static void holder_on_death(void *userdata, AmBinder *binder) {
    providers_release(userdata, binder);
}

static int provider_add_holder(Provider *provider, const Caller *caller, AmBinder *binder, AmError *error) {
    Providers *providers = provider->providers;
    Holder *earlier = holder_find(providers, binder);

    if (earlier)
        holder_free(earlier);

    AM_AUTO(Holder) holder = malloc(sizeof(*holder));
    if (!holder)
        return am_error_set_errno(error, ENOMEM, "%m");
    *holder = (Holder){.provider = provider, .pid = caller->pid, .binder = am_binder_ref(binder)};
    DL_APPEND(provider->holders, holder);

    int r = quota_charge(&providers->quota, &holder->charge, caller, providers->context->config.max_providers,
                         "providers", error);
    if (r < 0)
        return r;
    HASH_ADD_PTR(providers->by_holder, binder, holder);
    r = HASH_ADDED(hh, holder)
            ? am_binder_link_to_death(binder, am_looper_current(), holder_on_death, providers, NULL, &holder->death)
            : -ENOMEM;
    if (r < 0)
        return am_error_set_errno(error, r, "%m");

    loan_init(&holder->loan, process_manager_find_caller(providers->processes, caller), ADJ_FOREGROUND);
    loan_set_host(&holder->loan, provider->use.process);
    holder = NULL;
    return 0;
}

int providers_acquire(Providers *providers, const Caller *caller, const ProviderRequest *request, AmError *error) {
    const Registry *registry = providers->context->registry;
    const Component *component;

    int r = provider_require(registry, request->authority, &component, error);
    if (r >= 0)
        r = provider_check_any_access(registry, caller, component, error);
    if (r < 0)
        return r;

    Provider *provider = provider_obtain(providers, component);
    if (!provider)
        return am_error_set_errno(error, ENOMEM, "%m");

    r = provider_add_holder(provider, caller, request->holder, error);
    if (r >= 0 && provider_add_waiter(provider, caller, request) < 0)
        r = am_error_set_errno(error, ENOMEM, "%m");
    provider_settle(provider);
    return r;
}

void providers_release(Providers *providers, AmBinder *binder) {
    Holder *holder = holder_find(providers, binder);

    if (!holder)
        return;
    Provider *provider = holder->provider;
    holder_free(holder);
    timer_start(&provider->retain_timer, providers->context->config.provider_retain_time);
    provider_settle(provider);
}

int providers_list(const Providers *providers, ComponentStatusArray *statuses) {
    for (const Provider *provider = providers->by_name; provider; provider = provider->hh.next) {
        ComponentStatus *status = status_append(statuses, "provider", provider->name,
                                                provider_state_name(provider->state), process_use_pid(&provider->use));

        if (!status)
            return -ENOMEM;
        for (const Waiter *waiter = provider->waiters; waiter; waiter = waiter->next)
            status->pending++;
        for (const Holder *holder = provider->holders; holder; holder = holder->next)
            if (status_add_client(status, holder->pid, holder->loan.client,
                                  provider->binder ? "connected" : "requested", true) < 0)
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
        if (provider && provider->state == PROVIDER_DOWN)
            provider_use_process(provider, process);
        if (provider)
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
    };
    process_manager_add_listener(processes, &providers->listener);
    return providers;
}

void providers_free(Providers *providers) {
    if (!providers)
        return;
    assert(!providers->by_name);

    process_manager_remove_listener(providers->processes, &providers->listener);
    free(providers);
}
