#include <libapp/window.h>

#include "amsd/registry/registry-private.h"
#include "base/text.h"
#include "base/util.h"

/* What amsd itself defines. It wins over a package that defined the name before amsd did. */
static const Permission builtin_permissions[] = {
    {.name = AM_PERMISSION_BROADCAST_STICKY, .normal = true},
    {.name = AM_PERMISSION_START_ACTIVITIES_FROM_BACKGROUND},
    {.name = AM_PERMISSION_WATCH_WINDOWS},
};

static const char *const protected_actions[] = {
    AM_ACTION_BOOT_COMPLETED,   AM_ACTION_SHUTDOWN,        AM_ACTION_PACKAGE_ADDED,
    AM_ACTION_PACKAGE_REPLACED, AM_ACTION_PACKAGE_REMOVED, AM_ACTION_MY_PACKAGE_REPLACED,
};

bool action_is_protected(const char *action) {
    for (size_t i = 0; i < ARRAY_SIZE(protected_actions); i++)
        if (text_equal(action, protected_actions[i]))
            return true;
    return false;
}

static bool caller_is_system(const Registry *registry, uid_t uid, const char *package) {
    return !package && (uid == 0 || uid == registry->own_uid);
}

/* The installed package whose rights the caller has, or NULL. A name with the wrong uid has none: that is an isolated
 * process, or one that has outlived an uninstall. */
static const Package *caller_package(const Registry *registry, uid_t uid, const char *name) {
    if (name) {
        const Package *package = registry_find_package(registry, name);
        return package && package->uid == uid ? package : NULL;
    }

    const Tenancy *tenancy = tenancy_find(registry, uid);
    return tenancy ? tenancy->package : NULL;
}

const Permission *permission_find_builtin(const char *name) {
    for (size_t i = 0; i < ARRAY_SIZE(builtin_permissions); i++)
        if (text_equal(name, builtin_permissions[i].name))
            return &builtin_permissions[i];
    return NULL;
}

static const Permission *find_permission(const Registry *registry, const char *name) {
    const Claim *claim = registry_find_claim(registry, CLAIM_PERMISSION, name);

    return permission_find_builtin(name) ?: claim ? &claim->owner->package->defined_permissions[claim->index] : NULL;
}

bool registry_permission_needs_grant(const Registry *registry, const char *permission) {
    const Permission *found = find_permission(registry, permission);

    return found && !found->normal;
}

/* Worked out on each question, so that it does not matter which of two packages was installed first. */
PermissionState registry_permission_state(const Registry *registry, const Package *package, const char *permission) {
    const UsedPermission *used = permission ? package_find_used_permission(package, permission) : NULL;
    const Permission *defined = find_permission(registry, permission);

    if (!used)
        return PERMISSION_UNASKED;
    if (!defined)
        return PERMISSION_UNDEFINED;
    if (override_apply(used->grant, defined->normal))
        return PERMISSION_HELD;
    return used->grant == OVERRIDE_OFF ? PERMISSION_REVOKED : PERMISSION_UNGRANTED;
}

static bool package_holds(const Registry *registry, const Package *package, const char *permission) {
    return package && registry_permission_state(registry, package, permission) == PERMISSION_HELD;
}

bool registry_has_permission(const Registry *registry, uid_t uid, const char *package, const char *permission) {
    return caller_is_system(registry, uid, package) ||
           package_holds(registry, caller_package(registry, uid, package), permission);
}

static int fail_permission(const Registry *registry, uid_t uid, const Package *caller, const Component *component,
                           const char *permission, AmError *error) {
    const PermissionState state = caller ? registry_permission_state(registry, caller, permission) : PERMISSION_UNASKED;

    if (!caller)
        am_error_set(error, AM_EX_SECURITY, "uid %u holds none", uid);
    else if (state == PERMISSION_UNASKED)
        am_error_set(error, AM_EX_SECURITY, "add <uses-permission name=\"%s\"/> to the manifest of %s", permission,
                     caller->name);
    else if (state == PERMISSION_UNDEFINED)
        am_error_set(error, AM_EX_SECURITY, "%s asks for it, but no installed package defines it", caller->name);
    else
        am_error_set(error, AM_EX_SECURITY, "an administrator has %s %s; see `amctl grant`",
                     state == PERMISSION_REVOKED ? "revoked it from" : "not granted it to", caller->name);
    return am_error_prefix(error, -EPERM, "%s needs the permission %s", component->name, permission);
}

int registry_check_access(const Registry *registry, uid_t uid, const char *package, const Component *component,
                          const char *permission, AmError *error) {
    const Package *caller = caller_package(registry, uid, package);
    const Package *owner = component->package;

    if (caller_is_system(registry, uid, package) ||
        (caller && caller->uid == owner->uid && strcmp(caller->name, owner->name) == 0))
        return 0;
    if (!component->exported)
        return am_error_set(error, AM_EX_SECURITY,
                            "%s is not exported, so only %s may use it; it needs exported=\"true\"", component->name,
                            owner->name);
    if (permission && !package_holds(registry, caller, permission))
        return fail_permission(registry, uid, caller, component, permission, error);
    return 0;
}
