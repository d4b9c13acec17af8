#include "amsd/registry/registry-private.h"

void registry_set_listener(Registry *registry, RegistryListener listener, void *userdata) {
    registry->listener = listener;
    registry->listener_userdata = userdata;
}

void registry_notify(const Registry *registry, PackageEvent event, Package *package) {
    if (registry->listener)
        registry->listener(event, package, registry->listener_userdata);
}

Version *registry_find_version(const Registry *registry, const char *name) {
    const Claim *claim = registry_find_claim(registry, CLAIM_PACKAGE, name);

    return claim ? claim->owner : NULL;
}

Package *registry_find_package(const Registry *registry, const char *name) {
    const Version *version = registry_find_version(registry, name);

    return version ? version->package : NULL;
}

const Component *registry_find_component(const Registry *registry, ComponentKind kind, const AmComponentName *name) {
    const Package *package = registry_find_package(registry, am_component_name_get_package(name));

    return package ? package_find_component(package, kind, am_component_name_get_class(name)) : NULL;
}

const Component *registry_find_provider(const Registry *registry, const char *authority) {
    const Claim *claim = registry_find_claim(registry, CLAIM_AUTHORITY, authority);

    return claim ? claim->owner->package->components[claim->index] : NULL;
}

int registry_require_package(const Registry *registry, const char *name, Package **ret, AmError *error) {
    Package *package = registry_find_package(registry, name);

    if (!package)
        return am_error_set_errno(error, ENOENT, "the package %s is not installed; see `amctl list packages`",
                                  name ?: "(none)");
    *ret = package;
    return 0;
}

int registry_require_component(const Registry *registry, ComponentKind kind, const AmComponentName *name,
                               const Component **ret, AmError *error) {
    const Component *component = registry_find_component(registry, kind, name);
    const char *kind_name = component_kind_name(kind);
    Package *package = NULL;

    if (component && component->enabled) {
        *ret = component;
        return 0;
    }
    if (component)
        return am_error_set_errno(error, ENOENT, "the %s %s is %s", kind_name, component->name,
                                  component_describe_disabled(component));

    const int r = registry_require_package(registry, am_component_name_get_package(name), &package, error);
    if (r < 0)
        return r;
    for (ComponentKind other = 0; other < COMPONENT_KIND_COUNT; other++)
        if (registry_find_component(registry, other, name))
            return am_error_set_errno(error, ENOENT, "%s is declared as <%s>, not as <%s>",
                                      am_component_name_to_string(name), component_kind_name(other), kind_name);
    return am_error_set_errno(error, ENOENT, "there is no %s %s; see `amctl list %s`", kind_name,
                              am_component_name_to_string(name), component_kind_plural(kind));
}

Package *registry_next_package(const Registry *registry, const Package *previous) {
    const Claim *claim = registry->claims[CLAIM_PACKAGE];

    if (previous) {
        claim = registry_find_claim(registry, CLAIM_PACKAGE, previous->name);
        claim = claim ? claim->hh.next : NULL;
    }
    while (claim && !claim->owner)
        claim = claim->hh.next;
    return claim ? claim->owner->package : NULL;
}

size_t registry_count_packages(const Registry *registry) {
    return registry->n_installed;
}

int registry_resolve(const Registry *registry, ComponentKind kind, const AmIntent *intent, ResolveFlags flags,
                     Resolution **ret) {
    const char *named = resolve_named_package(intent);

    if (named)
        return resolve_in_package(registry_find_package(registry, named), kind, intent, flags, ret);
    return resolve_in_index(registry->filters, kind, intent, flags, ret);
}

int registry_set_stopped(Registry *registry, Package *package, bool stopped, AmError *error) {
    if (package->retired || package->stopped == stopped)
        return 0;
    package->stopped = stopped;
    return package_table_save_stopped(registry->store, package, error);
}
