#include "amsd/IProviderHolder.h"
#include "amsd/provider/provider.h"
#include "base/util.h"

Holder *holder_find(const Providers *providers, const AmBinder *binder) {
    Holder *holder;

    HASH_FIND_PTR(providers->by_holder, &binder, holder);
    return holder;
}

static void holder_stop_waiting(Holder *holder, const AmError *error) {
    Provider *provider = holder->provider;

    if (holder->blocked_sequence)
        DL_DELETE2(provider->providers->blocking, holder, blocking_prev, blocking_next);
    holder->blocked_sequence = 0;
    provider->n_waiting--;
    watchdog_stop(&holder->watchdog);
    am_binder_unref(AM_TAKE(holder->stale));
    AM_TAKE(holder->acquired)(holder->userdata, error ? NULL : provider->binder, error);
}

void holder_end(Holder *holder, const AmError *cause) {
    if (holder->acquired)
        holder_stop_waiting(holder, cause);
    if (HASH_ADDED(hh, holder))
        HASH_DEL(holder->provider->providers->by_holder, holder);
    DL_DELETE(holder->provider->holders, holder);
    timer_stop(&holder->linger_timer);
    loan_deinit(&holder->loan);
    charge_release(&holder->charge);
    am_death_link_free(holder->death);
    am_binder_unref(holder->binder);
    free(holder);
}

void holder_linger(Holder *holder) {
    timer_start(&holder->linger_timer, holder->provider->providers->context->config.provider_linger_time);
}

void holder_connect(Holder *holder) {
    holder_stop_waiting(holder, NULL);
    holder_linger(holder);
}

static void holder_on_linger_timer(Timer *timer) {
    Holder *holder = CONTAINER_OF(timer, Holder, linger_timer);
    const int r = iprovider_holder_recall(holder->binder, NULL);

    if (r == -ENOBUFS || r == -ENOMEM)
        timer_start(timer, RESEND_DELAY);
}

static void holder_on_watchdog(Watchdog *watchdog) {
    Holder *holder = CONTAINER_OF(watchdog, Holder, watchdog);
    Provider *provider = holder->provider;
    AM_AUTO_ERROR(cause);

    am_error_set_errno(&cause, ETIME, "%s was not published within %s", provider->name,
                       duration_text(provider->providers->context->config.provider_wait_timeout).text);
    holder_end(holder, &cause);
    provider_settle(provider);
}

void holder_wait(Holder *holder, const ProviderRequest *request) {
    Providers *providers = holder->provider->providers;

    holder->stale = am_binder_ref(request->stale);
    holder->acquired = request->acquired;
    holder->userdata = request->userdata;
    holder->provider->n_waiting++;
    watchdog_start(&holder->watchdog, providers->context->config.provider_wait_timeout);

    if (request->on_main_looper && holder->loan.client) {
        holder->blocked_sequence = holder->loan.client->sequence;
        DL_APPEND2(providers->blocking, holder, blocking_prev, blocking_next);
    }
}

static void holder_on_death(void *userdata, AmBinder *binder) {
    providers_release(userdata, binder);
}

static int holder_enter(Holder *holder, const Caller *caller, AmError *error) {
    Providers *providers = holder->provider->providers;

    int r = quota_charge(&providers->quota, &holder->charge, caller, providers->context->config.max_providers,
                         "providers", error);
    if (r < 0)
        return r;
    HASH_ADD_PTR(providers->by_holder, binder, holder);
    r = HASH_ADDED(hh, holder) ? am_binder_link_to_death(holder->binder, am_looper_current(), holder_on_death,
                                                         providers, NULL, &holder->death)
                               : -ENOMEM;
    return r < 0 ? am_error_set_errno(error, r, "%m") : 0;
}

int holder_new(Provider *provider, const Caller *caller, AmBinder *binder, Holder **ret, AmError *error) {
    Providers *providers = provider->providers;

    if (holder_find(providers, binder))
        return am_error_set(error, AM_EX_ILLEGAL_STATE, "the holder holds a provider already");

    Holder *holder = malloc(sizeof(*holder));
    if (!holder)
        return am_error_set_errno(error, ENOMEM, "%m");
    *holder = (Holder){
        .provider = provider,
        .pid = caller->pid,
        .by_admin = caller_is_admin(caller),
        .binder = am_binder_ref(binder),
    };
    watchdog_init(&holder->watchdog, providers->context->clock, holder_on_watchdog);
    timer_init(&holder->linger_timer, providers->context->clock, holder_on_linger_timer);
    DL_APPEND(provider->holders, holder);

    const int r = holder_enter(holder, caller, error);
    if (r < 0) {
        holder_end(holder, NULL);
        return r;
    }
    loan_init(&holder->loan, process_manager_find_caller(providers->processes, caller), ADJ_FOREGROUND);
    loan_set_host(&holder->loan, provider->use.process);
    *ret = holder;
    return 0;
}
