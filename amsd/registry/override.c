/* Enable, disable, grant and revoke. To switch something off is always recorded, so that no later manifest can undo
 * it. To switch it on is recorded only where it is off by default; otherwise the default rules again. */

#include "amsd/package/package-builder.h"
#include "amsd/registry/registry-private.h"

static Override override_for(bool wanted, bool by_default) {
    if (!wanted)
        return OVERRIDE_OFF;
    return by_default ? OVERRIDE_NONE : OVERRIDE_ON;
}

static Component *component_to_change(Package *package, ComponentKind kind, const char *class_name) {
    const Component *found = package_find_component(package, kind, class_name);

    return found ? package->components[found->position] : NULL;
}

/* Ends the transaction either way. */
static int commit_for_package(Registry *registry, const Package *package, bool takes_away, StoreTransaction *begun,
                              AmError *error) {
    AM_AUTO(StoreTransaction) transaction = begun;
    const int r = takes_away ? package_table_outdate_processes(registry->store, package, NULL, error) : 0;

    return r < 0 ? r : store_commit(AM_TAKE(transaction), error);
}

static int set_package_enabled(Registry *registry, Package *package, bool enabled, AmError *error) {
    const Override override = override_for(enabled, package->enablement.declared);
    const bool takes_away = package->enabled && !enabled;
    AM_AUTO(StoreTransaction) transaction = NULL;
    int r = store_begin(registry->store, STORE_DURABLE, &transaction, error);

    if (r >= 0)
        r = package_table_save_override(registry->store, package, override, error);
    if (r >= 0)
        r = commit_for_package(registry, package, takes_away, AM_TAKE(transaction), error);
    if (r < 0)
        return r;
    package->enablement.override = override;
    return takes_away;
}

/* One class may be declared as several kinds. */
static int set_class_enabled(Registry *registry, Package *package, const char *class_name, bool enabled,
                             AmError *error) {
    AM_AUTO(StoreTransaction) transaction = NULL;
    Component *components[COMPONENT_KIND_COUNT];
    size_t count = 0;
    bool takes_away = false;

    for (ComponentKind kind = 0; kind < COMPONENT_KIND_COUNT; kind++)
        if ((components[count] = component_to_change(package, kind, class_name)))
            count++;
    if (count == 0)
        return am_error_set_errno(error, ENOENT, "%s declares no component %s; see `amctl list services`",
                                  package->name, class_name);

    int r = store_begin(registry->store, STORE_DURABLE, &transaction, error);
    for (size_t i = 0; r >= 0 && i < count; i++) {
        const Component *component = components[i];

        r = package_table_save_component_override(registry->store, component,
                                                  override_for(enabled, component->enablement.declared), error);
        if (r >= 0 && component->enabled && !enabled) {
            takes_away = true;
            r = package_table_outdate_processes(registry->store, package, component->process, error);
        }
    }
    if (r >= 0)
        r = store_commit(AM_TAKE(transaction), error);
    if (r < 0)
        return r;
    for (size_t i = 0; i < count; i++)
        components[i]->enablement.override = override_for(enabled, components[i]->enablement.declared);
    return takes_away;
}

int registry_set_enabled(Registry *registry, Package *package, const char *class_name, bool enabled, AmError *error) {
    const int r = class_name ? set_class_enabled(registry, package, class_name, enabled, error)
                             : set_package_enabled(registry, package, enabled, error);

    if (r < 0)
        return r;
    package_update_enabled(package);
    registry_notify(registry, PACKAGE_CHANGED, package);
    return r;
}

int registry_set_granted(Registry *registry, Package *package, const char *permission, bool granted, AmError *error) {
    const PermissionState state = registry_permission_state(registry, package, permission);

    if (state == PERMISSION_UNASKED)
        return am_error_set_errno(
            error, EINVAL, "%s does not ask for the permission %s with <uses-permission>; see `amctl permissions %s`",
            package->name, permission, package->name);
    if (state == PERMISSION_UNDEFINED)
        return am_error_set_errno(error, ENOENT,
                                  "no installed package defines the permission %s; install the one that does first",
                                  permission);

    const Override grant = override_for(granted, !registry_permission_needs_grant(registry, permission));
    const bool takes_away = state == PERMISSION_HELD && !granted;
    AM_AUTO(StoreTransaction) transaction = NULL;
    int r = store_begin(registry->store, STORE_DURABLE, &transaction, error);
    if (r >= 0)
        r = package_table_save_grant(registry->store, package, permission, grant, error);
    if (r >= 0)
        r = commit_for_package(registry, package, takes_away, AM_TAKE(transaction), error);
    if (r < 0)
        return r;

    package_find_used_permission(package, permission)->grant = grant;
    registry_notify(registry, PACKAGE_CHANGED, package);
    return takes_away;
}

bool package_has_losses(const Package *package) {
    for (size_t i = 0; i < package->n_components; i++)
        if (package->components[i]->enablement.override == OVERRIDE_OFF)
            return true;
    for (size_t i = 0; i < package->n_used_permissions; i++)
        if (package->used_permissions[i].grant == OVERRIDE_OFF)
            return true;
    return package->enablement.override == OVERRIDE_OFF;
}

int registry_set_group_granted(Registry *registry, Package *package, gid_t gid, bool granted, AmError *error) {
    GroupList groups = package->groups;

    if (granted && registry->own_uid != 0)
        return am_error_set_errno(
            error, EPERM,
            "only an amsd that runs as root can give a package a group; here apps have the groups of uid %u",
            registry->own_uid);
    if (gid == (gid_t)-1)
        return am_error_set_errno(error, EINVAL, "%u is no group's number", gid);
    int r = group_list_set(&groups, gid, granted);
    if (r <= 0)
        return r == 0 ? 0
                      : am_error_set_errno(error, r, "%s is at its limit of %d groups; revoke one first", package->name,
                                           GROUP_LIST_MAX);

    AM_AUTO(StoreTransaction) transaction = NULL;
    r = store_begin(registry->store, STORE_DURABLE, &transaction, error);
    if (r >= 0)
        r = package_table_save_group_grant(registry->store, package, gid, granted, error);
    if (r >= 0)
        r = commit_for_package(registry, package, true, AM_TAKE(transaction), error);
    if (r < 0)
        return r;
    package->groups = groups;
    return 1;
}

void overrides_inherit(Package *package, const Package *old) {
    package->groups = old->groups;
    package->enablement.override = old->enablement.override;
    for (size_t i = 0; i < old->n_components; i++) {
        const Component *before = old->components[i];
        Component *after = component_to_change(package, before->kind, before->class_name);

        if (after)
            after->enablement.override = before->enablement.override;
    }
    for (size_t i = 0; i < old->n_used_permissions; i++) {
        UsedPermission *after = package_find_used_permission(package, old->used_permissions[i].name);

        if (after)
            after->grant = old->used_permissions[i].grant;
    }
    package_update_enabled(package);
}

int overrides_delete_undefined(Registry *registry, const Package *old, AmError *error) {
    int r = 0;

    for (size_t i = 0; r >= 0 && i < old->n_defined_permissions; i++)
        r = package_table_delete_grants_if_undefined(registry->store, old->defined_permissions[i].name, error);
    return r;
}

void overrides_forget_undefined(Registry *registry, const Package *old) {
    for (size_t i = 0; i < old->n_defined_permissions; i++) {
        const char *name = old->defined_permissions[i].name;

        if (registry_find_claim(registry, CLAIM_PERMISSION, name))
            continue;
        for (const Version *version = registry->versions; version; version = version->next) {
            UsedPermission *used = package_find_used_permission(version->package, name);

            if (used && used->grant == OVERRIDE_ON)
                used->grant = OVERRIDE_NONE;
        }
    }
}
