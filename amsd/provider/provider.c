#include "amsd/provider/provider.h"

#include "amsd/IApplicationThread.h"
#include "amsd/logs/own.h"
#include "base/util.h"
#include "protocol/failure.h"

const char *provider_state_name(ProviderState state) {
    static const char *const names[] = {
        [PROVIDER_DOWN] = "down",
        [PROVIDER_WAITING] = "waiting",
        [PROVIDER_CREATING] = "creating",
        [PROVIDER_PUBLISHED] = "published",
    };

    return names[state];
}

static void provider_set_state(Provider *provider, ProviderState state, const char *detail) {
    provider->state = state;
    event_log_emit(provider->providers->context->events, "provider", provider->name, provider_state_name(state),
                   process_use_pid(&provider->use), detail);
}

void provider_fail_waiters(Provider *provider, const AmError *cause) {
    Holder *holder, *next;

    provider->retries = 0;
    DL_FOREACH_SAFE(provider->holders, holder, next)
        if (holder->acquired)
            holder_end(holder, cause);
}

static void provider_set_host(Provider *provider, Process *host) {
    for (Holder *holder = provider->holders; holder; holder = holder->next)
        loan_set_host(&holder->loan, host);
}

static void provider_lose(Provider *provider, const AmError *cause, bool fail_waiters) {
    Holder *holder, *next;

    provider_set_state(provider, PROVIDER_DOWN, am_error_message(cause));
    provider_set_host(provider, NULL);
    process_use_end(&provider->use);
    am_binder_unref(AM_TAKE(provider->binder));
    provider->died_creating = false;
    DL_FOREACH_SAFE(provider->holders, holder, next)
        if (!holder->acquired)
            holder_end(holder, NULL);
    if (fail_waiters)
        provider_fail_waiters(provider, cause);
}

static int provider_send_create(Work *work, AmBinder *thread, AmError *error) {
    const ComponentInfo info = work_component_info(CONTAINER_OF(work, Provider, work)->creating);

    return iapplication_thread_create_provider(thread, work->id, &info, error);
}

static void provider_on_created(Work *work, UNUSED Process *process, const WorkResult *result) {
    Provider *provider = CONTAINER_OF(work, Provider, work);
    AM_AUTO_ERROR(cause);

    provider->creating = NULL;
    if (!result) {
        provider->died_creating = work->begun;
        return;
    }

    if (result->binder && !result->failure) {
        provider->binder = am_binder_ref(result->binder);
        provider->retries = 0;
        provider_set_state(provider, PROVIDER_PUBLISHED, NULL);
    } else {
        am_error_prefix(&cause, result->failure ? failure_to_error(result->failure, &cause) : -EPROTO,
                        "on_create of %s failed", provider->name);
        log_about(AM_LOG_WARNING, am_component_name_get_package(provider->component), NULL, 0, "%s",
                  am_error_message(&cause));
        provider_lose(provider, &cause, true);
    }
    provider_settle(provider);
}

static void provider_create(Provider *provider) {
    static const WorkOps ops = {.send = provider_send_create, .done = provider_on_created};
    Process *process = provider->use.process;

    provider->creating =
        package_find_component(process->package, COMPONENT_PROVIDER, am_component_name_get_class(provider->component));
    assert(provider->creating);
    provider_set_state(provider, PROVIDER_CREATING, NULL);
    work_submit(&provider->work, &ops, process, "on_create", provider->creating->name,
                provider->providers->context->config.publish_timeout);
}

static void provider_on_death(ProcessUse *use, const Process *process) {
    Provider *provider = CONTAINER_OF(use, Provider, use);
    const bool failed =
        process_failed_to_start(process) || (provider->died_creating && process_exit_is_failure(process));
    /* A launch that amsd itself gave up, for a timeout or a library that cannot be loaded, would go the same way. */
    const bool hopeless = process->exit.reason == EXIT_REASON_ANR || process->exit.reason == EXIT_REASON_INIT_FAILURE;
    const uint32_t max_retries = provider->providers->context->config.max_provider_retries;

    provider_lose(provider, &process->exit.cause, failed && (hopeless || provider->retries++ >= max_retries));
    provider_settle(provider);
}

void provider_use_process(Provider *provider, Process *process) {
    static const ProcessUseOps ops = {.rank = USE_RANK_OTHER, .died = provider_on_death};

    process_use_begin(&provider->use, &ops, process, ADJ_NONE);
    provider_set_host(provider, process);
    provider_set_state(provider, PROVIDER_WAITING, NULL);
}

static void provider_launch(Provider *provider) {
    const Component *component;
    Process *process;
    bool by_admin = false;
    AM_AUTO_ERROR(error);

    for (const Holder *holder = provider->holders; holder; holder = holder->next)
        by_admin |= holder->by_admin;
    if (registry_require_component(provider->providers->context->registry, COMPONENT_PROVIDER, provider->component,
                                   &component, &error) < 0 ||
        process_manager_obtain(provider->providers->processes, component, by_admin, &process, &error) < 0)
        provider_fail_waiters(provider, &error);
    else
        provider_use_process(provider, process);
}

static void provider_free(Provider *provider) {
    assert(!provider->holders);

    timer_stop(&provider->retain_timer);
    HASH_DEL(provider->providers->by_name, provider);
    am_component_name_free(provider->component);
    free(provider);
}

void provider_settle(Provider *provider) {
    if (provider->state == PROVIDER_DOWN && provider->n_waiting > 0)
        provider_launch(provider);
    if (provider->state == PROVIDER_DOWN) {
        provider_free(provider);
        return;
    }

    process_use_set_adj(&provider->use, provider->retain_timer.armed ? ADJ_PREVIOUS : ADJ_NONE);
    if (!process_use_is_running(&provider->use))
        return;
    if (provider->state == PROVIDER_WAITING)
        provider_create(provider);

    /* One who has seen this binder die waits for amsd to see that too. */
    for (Holder *holder = provider->holders; holder && provider->binder && provider->n_waiting > 0;
         holder = holder->next)
        if (holder->acquired && holder->stale != provider->binder)
            holder_connect(holder);
}

static void provider_on_retain_timer(Timer *timer) {
    provider_settle(CONTAINER_OF(timer, Provider, retain_timer));
}

void provider_retain(Provider *provider, uint64_t time) {
    if (!provider->retain_timer.armed || (uint64_t)timer_remaining(&provider->retain_timer) < time)
        timer_start(&provider->retain_timer, time);
}

Provider *provider_obtain(Providers *providers, const Component *component) {
    AM_AUTO(AmComponentName) name = NULL;
    Provider *provider;

    HASH_FIND_STR(providers->by_name, component->name, provider);
    if (provider)
        return provider;
    if (am_component_name_new(component->package->name, component->class_name, &name, NULL) < 0 ||
        !(provider = malloc(sizeof(*provider))))
        return NULL;

    *provider = (Provider){.providers = providers, .component = name, .name = am_component_name_to_string(name)};
    timer_init(&provider->retain_timer, providers->context->clock, provider_on_retain_timer);
    HASH_ADD_KEYPTR(hh, providers->by_name, provider->name, strlen(provider->name), provider);
    if (!HASH_ADDED(hh, provider)) {
        free(provider);
        return NULL;
    }
    name = NULL;
    return provider;
}
