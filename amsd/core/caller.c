#include "amsd/core/caller.h"

#include <unistd.h>

#include "amsd/registry/registry.h"
#include "binder/hub.h"

Caller caller_current(void) {
    return (Caller){
        .pid = am_binder_calling_pid(),
        .uid = am_binder_calling_uid(),
        .package = am_binder_calling_package(),
        .standing = binder_calling_standing(),
    };
}

bool caller_is_admin(const Caller *caller) {
    if (caller->package || caller->standing == STANDING_ISOLATED)
        return false;
    return caller->uid == 0 || caller->uid == geteuid() || caller->standing == STANDING_ADMIN_GROUP;
}

int caller_require_admin(const Caller *caller, const char *deed, AmError *error) {
    if (caller_is_admin(caller))
        return 0;
    if (caller->package)
        return am_error_set(error, AM_EX_SECURITY, "an app may not %s", deed);
    return am_error_set(error, AM_EX_SECURITY,
                        "only root, the user that runs amsd and the group that is [users] admin_group in amsd.conf may "
                        "%s, and you are uid %u",
                        deed, caller->uid);
}

int caller_get_bounds(const Caller *caller, Credentials **ret, AmError *error) {
    const int r = caller->uid == 0 || geteuid() != 0 ? 0 : credentials_of_peer(hub_caller_socket(), ret);

    return r < 0 ? am_error_set_errno(error, r, "cannot learn the groups of uid %u: %m", caller->uid) : 0;
}

int caller_require_owner(const Caller *caller, const AmBinder *binder, AmError *error) {
    if (am_binder_is_local(binder) || hub_owner_pid(binder) != caller->pid)
        return am_error_set(error, AM_EX_SECURITY, "the binder is not one of the caller's own objects");
    return 0;
}

bool caller_has_permission(const Caller *caller, const Registry *registry, const char *permission) {
    if (caller->standing == STANDING_ISOLATED)
        return false;
    return caller_is_admin(caller) || registry_has_permission(registry, caller->uid, caller->package, permission);
}

int caller_check_access(const Caller *caller, const Registry *registry, const Component *component,
                        const char *permission, AmError *error) {
    if (caller->standing == STANDING_ISOLATED)
        return am_error_set(error, AM_EX_SECURITY, "an isolated process may not use %s", component->name);
    if (caller_is_admin(caller))
        return 0;
    return registry_check_access(registry, caller->uid, caller->package, component, permission, error);
}
