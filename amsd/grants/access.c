#include "amsd/grants/access.h"

#include "content/content-uri.h"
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

int provider_require_for(const Registry *registry, const AmUri *uri, const Component **ret, AmError *error) {
    const int r = content_uri_check(uri, error);

    return r < 0 ? r : provider_require(registry, am_uri_get_authority(uri), ret, error);
}

static bool caller_passes(const Registry *registry, const Caller *caller, const Component *provider,
                          const char *permission) {
    return permission && caller_check_access(caller, registry, provider, permission, NULL) >= 0;
}

int provider_check_any_access(const Registry *registry, const Caller *caller, const Component *provider,
                              AmError *error) {
    const ProviderInfo *info = &provider->provider;

    for (size_t i = 0; i < info->n_path_permissions; i++)
        if (caller_passes(registry, caller, provider, info->path_permissions[i].read_permission) ||
            caller_passes(registry, caller, provider, info->path_permissions[i].write_permission))
            return 0;
    if (caller_check_access(caller, registry, provider, info->write_permission, NULL) >= 0)
        return 0;
    return caller_check_access(caller, registry, provider, info->read_permission, error);
}

static bool path_matches(const PathPattern *pattern, const char *path) {
    return pattern_matches(pattern->text, pattern->kind, path);
}

/* A provider takes /a//b/ for /a/b, so a rule is judged by the latter. It closes a path in either spelling. */
int provider_check_access(const Registry *registry, const Caller *caller, const Component *provider, const AmUri *uri,
                          bool write, AmError *error) {
    const ProviderInfo *info = &provider->provider;
    const char *needed = write ? info->write_permission : info->read_permission;
    const bool guarded = needed;

    if (caller_passes(registry, caller, provider, needed))
        return 0;

    AM_AUTO(char) path = content_uri_plain_path(uri);
    if (!path)
        return am_error_set_errno(error, ENOMEM, "%m");
    for (size_t i = 0; i < info->n_path_permissions; i++) {
        const PathPermission *rule = &info->path_permissions[i];
        const char *permission = write ? rule->write_permission : rule->read_permission;

        if (!permission ||
            !(path_matches(&rule->path, path) || (!guarded && path_matches(&rule->path, am_uri_get_path(uri)))))
            continue;
        if (caller_passes(registry, caller, provider, permission))
            return 0;
        needed = permission;
    }
    return caller_check_access(caller, registry, provider, needed, error);
}

bool provider_opens_every_uri(const Registry *registry, const Caller *caller, const Component *provider, bool write) {
    const ProviderInfo *info = &provider->provider;
    const char *needed = write ? info->write_permission : info->read_permission;

    for (size_t i = 0; !needed && i < info->n_path_permissions; i++) {
        const PathPermission *rule = &info->path_permissions[i];

        if (caller_check_access(caller, registry, provider, write ? rule->write_permission : rule->read_permission,
                                NULL) < 0)
            return false;
    }
    return caller_check_access(caller, registry, provider, needed, NULL) >= 0;
}

bool provider_consents(const Component *provider, const AmUri *uri) {
    const ProviderInfo *info = &provider->provider;
    AM_AUTO(char) path = content_uri_plain_path(uri);

    for (size_t i = 0; path && i < info->n_grant_paths; i++)
        if (path_matches(&info->grant_paths[i], path))
            return true;
    return info->grant_uri_permissions;
}
