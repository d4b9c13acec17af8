#pragma once

#include <libapp/binder.h>

/* Who asks, as the kernel and the process records say. */
typedef struct Caller {
    pid_t pid;
    uid_t uid;
    const char *package; /* NULL for a program that is no app */
} Caller;

/* The caller of the running method. */
Caller caller_current(void);

/* Root or amsd's own user, and no app. */
bool caller_is_admin(const Caller *caller);
/* `deed` completes "only ... may". */
int caller_require_admin(const Caller *caller, const char *deed, AmError *error);
/* Any binder that amsd is going to call, or to take for the caller's life, must pass this first: otherwise a caller
 * could aim amsd at a third process, or at amsd itself. */
int caller_require_owner(const Caller *caller, const AmBinder *binder, AmError *error);
