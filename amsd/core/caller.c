#include "amsd/core/caller.h"

#include <unistd.h>

#include "binder/hub.h"

Caller caller_current(void) {
    return (Caller){
        .pid = am_binder_calling_pid(),
        .uid = am_binder_calling_uid(),
        .package = am_binder_calling_package(),
    };
}

bool caller_is_admin(const Caller *caller) {
    return !caller->package && (caller->uid == 0 || caller->uid == geteuid());
}

int caller_require_admin(const Caller *caller, const char *deed, AmError *error) {
    if (caller_is_admin(caller))
        return 0;
    if (caller->package)
        return am_error_set(error, AM_EX_SECURITY, "an app may not %s", deed);
    return am_error_set(error, AM_EX_SECURITY, "only root and the user that runs amsd may %s, and you are uid %u", deed,
                        caller->uid);
}

int caller_require_owner(const Caller *caller, const AmBinder *binder, AmError *error) {
    if (am_binder_is_local(binder) || hub_owner_pid(binder) != caller->pid)
        return am_error_set(error, AM_EX_SECURITY, "the binder is not one of the caller's own objects");
    return 0;
}
