#include "amsd/provider/access.h"

#include "content/intent-filter-rules.h"

int provider_require(const Registry *registry, const char *authority, const Component **ret, AmError *error) {
    const Component *provider = authority ? registry_find_provider(registry, authority) : NULL;

    if (!provider)
        return am_error_set_errno(error, ENOENT, "no provider has the authority \"%s\"; see `amctl list providers`",
                                  authority ?: "");
    if (!provider->enabled)
        return am_error_set_errno(error, ENOENT, "%s, the provider of %s, is disabled", provider->name, authority);
    *ret = provider;
    return 0;
}

static int caller_check(const Registry *registry, const Caller *caller, const Component *provider,
                        const char *permission, AmError *error) {
    return registry_check_access(registry, caller->uid, caller->package, provider, permission, error);
}

static bool caller_passes(const Registry *registry, const Caller *caller, const Component *provider,
                          const char *permission) {
    return permission && caller_check(registry, caller, provider, permission, NULL) >= 0;
}

int provider_check_any_access(const Registry *registry, const Caller *caller, const Component *provider,
                              AmError *error) {
    const ProviderInfo *info = &provider->provider;

    for (size_t i = 0; i < info->n_path_permissions; i++)
        if (caller_passes(registry, caller, provider, info->path_permissions[i].read_permission) ||
            caller_passes(registry, caller, provider, info->path_permissions[i].write_permission))
            return 0;
    if (caller_check(registry, caller, provider, info->write_permission, NULL) >= 0)
        return 0;
    return caller_check(registry, caller, provider, info->read_permission, error);
}

int provider_check_access(const Registry *registry, const Caller *caller, const Component *provider, const AmUri *uri,
                          bool write, AmError *error) {
    const ProviderInfo *info = &provider->provider;
    const char *needed = write ? info->write_permission : info->read_permission;
    const char *path = am_uri_get_path(uri) ?: "";

    if (caller_passes(registry, caller, provider, needed))
        return 0;

    for (size_t i = 0; i < info->n_path_permissions; i++) {
        const PathPermission *rule = &info->path_permissions[i];
        const char *permission = write ? rule->write_permission : rule->read_permission;

        if (!permission || !pattern_matches(rule->path.text, rule->path.kind, path))
            continue;
        if (caller_passes(registry, caller, provider, permission))
            return 0;
        needed = permission;
    }
    return caller_check(registry, caller, provider, needed, error);
}
