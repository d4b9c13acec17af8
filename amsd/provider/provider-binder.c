/* IProviders. */

#include "amsd/IProviders.h"
#include "amsd/provider/access.h"
#include "amsd/provider/provider.h"
#include "base/text.h"
#include "base/util.h"

static void acquire_reply(void *userdata, AmBinder *provider, const AmError *error) {
    if (error)
        (void)am_reply_fail(userdata, error);
    else
        (void)iproviders_acquire_provider_reply(userdata, provider);
}

static int acquire_provider(void *self, const char *authority, AmBinder *holder, AmBinder *stale, UNUSED AmBinder **ret,
                            AmError *error) {
    const Caller caller = caller_current();

    const int r = caller_require_owner(&caller, holder, error);
    if (r < 0)
        return r;
    AmReply *reply = am_binder_defer_reply();
    if (!reply)
        return -ENOMEM;

    const ProviderRequest request = {
        .authority = authority, .holder = holder, .stale = stale, .acquired = acquire_reply, .userdata = reply};
    if (providers_acquire(self, &caller, &request, error) < 0)
        acquire_reply(reply, NULL, error);
    return 0;
}

static int release_provider(void *self, AmBinder *holder, AmError *error) {
    const Caller caller = caller_current();
    const int r = caller_require_owner(&caller, holder, error);

    if (r >= 0)
        providers_release(self, holder);
    return r;
}

static int check_access(void *self, const AmUri *uri, bool write, int32_t uid, const char *package, AmError *error) {
    const Providers *providers = self;
    const Caller client = {.uid = (uid_t)uid, .package = package};
    const Component *provider;

    const int r = provider_require(providers->context->registry, am_uri_get_authority(uri), &provider, error);
    if (r < 0)
        return r;
    if (!text_equal(am_binder_calling_package(), provider->package->name))
        return am_error_set(error, AM_EX_SECURITY, "only its own package may ask who can use %s", provider->name);
    return provider_check_access(providers->context->registry, &client, provider, uri, write, error);
}

AmBinder *providers_new_binder(Providers *providers) {
    static const IProvidersOps ops = {
        .acquire_provider = acquire_provider,
        .release_provider = release_provider,
        .check_access = check_access,
    };

    return iproviders_new(&ops, providers);
}
