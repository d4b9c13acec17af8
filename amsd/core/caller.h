#pragma once

#include <libapp/binder.h>

#include "amsd/package/package.h"
#include "binder/standing.h"

typedef struct Registry Registry;

/* Who asks, as the kernel and the process records say. A record that judges its caller again later keeps the standing
 * too. */
typedef struct Caller {
    pid_t pid;
    uid_t uid;
    const char *package; /* NULL for a program that is no app, and for an isolated process */
    Standing standing;
} Caller;

/* The caller of the running method. */
Caller caller_current(void);

/* Root, amsd's own user or a member of the administrators' group, and no app. */
bool caller_is_admin(const Caller *caller);
/* `deed` completes "only ... may". */
int caller_require_admin(const Caller *caller, const char *deed, AmError *error);
/* What bounds an administrator where root's amsd acts for it on files and groups: the running method's caller's own
 * credentials. `*ret` stays NULL for root, and where amsd has no more rights than any user. */
int caller_get_bounds(const Caller *caller, Credentials **ret, AmError *error);
/* Any binder that amsd is going to call, or to take for the caller's life, must pass this first: otherwise a caller
 * could aim amsd at a third process, or at amsd itself. */
int caller_require_owner(const Caller *caller, const AmBinder *binder, AmError *error);

/* As registry_has_permission() and registry_check_access(), which know nothing of standing: an administrator always
 * passes, and an isolated process never. Managers judge callers through these two. */
bool caller_has_permission(const Caller *caller, const Registry *registry, const char *permission);
int caller_check_access(const Caller *caller, const Registry *registry, const Component *component,
                        const char *permission, AmError *error);
