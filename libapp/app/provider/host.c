/* Creates providers, on the main looper. */

#include "app/provider/host.h"

#include <stdatomic.h>

#include "amsd/IProviders.h"
#include "app/daemon-link.h"
#include "app/host.h"
#include "base/text.h"
#include "base/util.h"

/* It only ever grows at its head, so any thread may walk it. */
static AmProvider *_Atomic created;
/* Those that are in on_create, the innermost first. */
static AmProvider *creating;

bool provider_serves(const AmProvider *provider, const char *authority) {
    for (size_t i = 0; i < provider->info->authorities.count; i++)
        if (text_equal(provider->info->authorities.items[i], authority))
            return true;
    return false;
}

static AmProvider *providers_find(AmProvider *list, const char *authority) {
    while (list && !provider_serves(list, authority))
        list = list->next;
    return list;
}

AmBinder *provider_host_find(const char *authority) {
    const AmProvider *provider = providers_find(created, authority);

    return provider ? provider->binder : NULL;
}

static void provider_free(AmProvider *provider) {
    if (provider->destroy_backend)
        provider->destroy_backend(provider->backend);
    am_binder_unref(provider->binder);
    component_info_free(provider->info);
    free(provider);
}
AM_DEFINE_CLEANUP(AmProvider, provider_free);

static int provider_new(const ComponentInfo *info, AmProvider **ret, AmError *error) {
    AM_AUTO(AmProvider) provider = calloc(1, sizeof(*provider));

    if (!provider || component_info_copy(info, &provider->info) < 0 ||
        !(provider->binder = provider_new_binder(provider)))
        return -ENOMEM;

    int r = application_find_class(info->symbol, &provider->callbacks, sizeof(provider->callbacks), error);
    if (r >= 0 && provider->callbacks.on_create) {
        provider->next = creating;
        creating = provider;
        r = provider->callbacks.on_create(provider, error);
        creating = provider->next;
    }
    if (r < 0)
        return r;

    *ret = AM_TAKE(provider);
    return 0;
}

int provider_host_create(const ComponentInfo *info, AmBinder **ret, AmError *error) {
    AmProvider *provider = providers_find(created, info->authorities.items[0]);

    if (!provider) {
        const int r = provider_new(info, &provider, error);
        if (r < 0)
            return r;
        provider->next = created;
        created = provider;
    }
    *ret = provider->binder;
    return 0;
}

int provider_host_create_early(const char *authority, AmBinder **ret, AmError *error) {
    const AmProvider *unfinished = providers_find(creating, authority);
    AM_AUTO(ComponentInfo) info = NULL;
    AmBinder *binder;

    if (unfinished)
        return am_error_set_errno(error, EDEADLK, "%s is needed by its own on_create; use it after on_create",
                                  unfinished->info->name);
    if (DAEMON_CALL_AGAIN(SLOT_PROVIDERS, NULL, iproviders_find_own_provider, authority, &info) < 0 || !info)
        return -EDEADLK;

    am_error_clear(error);
    const int r = provider_host_create(info, &binder, error);
    /* To a client, -EPIPE would say that amsd or the provider has died. */
    if (r < 0)
        return am_error_set_errno(error, r == -EPIPE ? EREMOTEIO : r, "on_create of %s failed: %s", info->name,
                                  am_error_is_set(error) ? am_error_message(error) : strerrordesc_np(-r));
    *ret = am_binder_ref(binder);
    return 0;
}

void am_provider_set_userdata(AmProvider *provider, void *userdata) {
    if (provider)
        provider->userdata = userdata;
}

void *am_provider_get_userdata(const AmProvider *provider) {
    return provider ? provider->userdata : NULL;
}

const char *am_provider_get_name(const AmProvider *provider) {
    return provider ? provider->info->name : NULL;
}
