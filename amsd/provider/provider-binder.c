/* IProviders. */

#include "amsd/IProviderHolder.h"
#include "amsd/IProviders.h"
#include "amsd/core/durable.h"
#include "amsd/grants/grants.h"
#include "amsd/provider/provider.h"
#include "base/text.h"
#include "base/util.h"

static Context *context_of(const Providers *providers) {
    return providers->context;
}

static Observers *observers_of(Providers *providers) {
    return &providers->observers;
}

static int require_own(const AmBinder *binder, AmError *error) {
    const Caller caller = caller_current();

    return caller_require_owner(&caller, binder, error);
}

static void acquire_reply(void *userdata, AmBinder *provider, const AmError *error) {
    if (error)
        (void)am_reply_fail(userdata, error);
    else
        (void)iproviders_acquire_provider_reply(userdata, provider);
}

static int acquire_provider(void *self, const char *authority, AmBinder *holder, AmBinder *stale, bool on_main_looper,
                            UNUSED AmBinder **ret, AmError *error) {
    const Caller caller = caller_current();

    const int r = require_own(holder, error);
    if (r < 0)
        return r;
    AmReply *reply = am_binder_defer_reply();
    if (!reply)
        return -ENOMEM;

    const ProviderRequest request = {
        .authority = authority,
        .holder = holder,
        .stale = stale,
        .on_main_looper = on_main_looper,
        .acquired = acquire_reply,
        .userdata = reply,
    };
    if (providers_acquire(self, &caller, &request, error) < 0)
        acquire_reply(reply, NULL, error);
    return 0;
}

static int keep_provider(void *self, AmBinder *holder, AmError *error) {
    const int r = require_own(holder, error);

    if (r >= 0)
        providers_keep(self, holder);
    return r;
}

static int release_provider(void *self, AmBinder *holder, AmError *error) {
    const int r = require_own(holder, error);

    if (r >= 0)
        providers_release(self, holder);
    return r;
}

static int restate_provider(void *self, const char *authority, AmBinder *holder, AmError *error) {
    const Caller caller = caller_current();
    const int r = require_own(holder, error);

    if (r >= 0 && providers_restate(self, &caller, authority, holder, NULL) < 0)
        (void)iprovider_holder_refuse(holder, NULL);
    return r;
}

static int add_observer(void *self, const AmUri *uri, int32_t flags, AmBinder *observer, bool restated,
                        AmError *error) {
    const Caller caller = caller_current();
    const int r = require_own(observer, error);

    return r < 0 ? r
                 : observers_add(observers_of(self), &caller, uri, (AmObserverFlags)flags, observer, restated, error);
}

static int remove_observer(void *self, AmBinder *observer, AmError *error) {
    const int r = require_own(observer, error);

    if (r >= 0)
        observers_remove(observers_of(self), observer);
    return r;
}

static int finish_changes(void *self, AmBinder *observer, AmError *error) {
    const int r = require_own(observer, error);

    if (r >= 0)
        observers_resume(observers_of(self), observer);
    return r;
}

static int notify_change(void *self, const AmUri *uri, int32_t flags, AmBinder *origin, AmError *error) {
    const Caller caller = caller_current();

    return observers_notify(observers_of(self), &caller, uri, (AmChangeFlags)flags, origin, error);
}

static int grant_uri_answer(AmReply *reply, UNUSED int32_t value) {
    return iproviders_grant_uri_reply(reply);
}

static int grant_uri(void *self, const AmUri *uri, const char *package, int32_t flags, AmError *error) {
    const Caller caller = caller_current();
    const int r = grants_give(context_of(self)->grants, &caller, uri, package, (uint32_t)flags, error);

    return r < 0 ? r : durable_reply(context_of(self)->store, grant_uri_answer, 0, error);
}

static int revoke_uri(void *self, const AmUri *uri, const char *package, int32_t flags, int32_t *ret, AmError *error) {
    const Caller caller = caller_current();

    *ret = grants_revoke(context_of(self)->grants, &caller, uri, package, (uint32_t)flags, error);
    return *ret < 0 ? *ret : durable_reply(context_of(self)->store, iproviders_revoke_uri_reply, *ret, error);
}

static int find_own_provider(void *self, const char *authority, ComponentInfo **ret, AmError *error) {
    const Providers *providers = self;
    const Caller caller = caller_current();
    const Process *process = process_manager_find_caller(providers->processes, &caller);
    const Component *provider;

    const int r = provider_require(providers->context->registry, authority, &provider, error);
    if (r < 0 || !process || provider->package != process->package || !text_equal(provider->process, process->name))
        return r;

    const ComponentInfo info = work_component_info(provider);
    return component_info_copy(&info, ret);
}

static int check_access(void *self, const AmUri *uri, bool write, int32_t uid, const char *package, AccessVerdict **ret,
                        AmError *error) {
    const Context *context = context_of(self);
    const Caller client = {.uid = (uid_t)uid, .package = package};
    const Component *provider;

    int r = provider_require_for(context->registry, uri, &provider, error);
    if (r < 0)
        return r;
    if (!text_equal(am_binder_calling_package(), provider->package->name) ||
        am_binder_calling_uid() != provider->package->uid)
        return am_error_set(error, AM_EX_SECURITY, "only its own package may ask who can use %s", provider->name);
    r = grants_check(context->grants, &client, provider, uri, write, error);
    if (r < 0)
        return r;

    const AccessVerdict verdict = {
        .epoch = grants_epoch(context->grants)->value,
        .every_uri = provider_opens_every_uri(context->registry, &client, provider, write),
    };
    return access_verdict_copy(&verdict, ret);
}

static int open_rights_epoch(void *self, int *ret, AmError *error) {
    if (!am_binder_calling_package())
        return am_error_set(error, AM_EX_SECURITY, "only an app, which may host a provider, can follow the rights");

    const int fd = epoch_open(grants_epoch(context_of(self)->grants));
    if (fd < 0)
        return fd;
    *ret = fd;
    return 0;
}

AmBinder *providers_new_binder(Providers *providers) {
    static const IProvidersOps ops = {
        .acquire_provider = acquire_provider,
        .keep_provider = keep_provider,
        .release_provider = release_provider,
        .restate_provider = restate_provider,
        .add_observer = add_observer,
        .remove_observer = remove_observer,
        .finish_changes = finish_changes,
        .notify_change = notify_change,
        .post_change = notify_change,
        .grant_uri = grant_uri,
        .revoke_uri = revoke_uri,
        .find_own_provider = find_own_provider,
        .check_access = check_access,
        .open_rights_epoch = open_rights_epoch,
    };

    return iproviders_new(&ops, providers);
}
