#pragma once

/* An instance of an activity. host.c takes it through its lifecycle, activity.c has what it may ask for, and
 * window.c its windows. */

#include <libapp/activity.h>
#include <libapp/binder.h>
#include <stdatomic.h>

#include "amsd/ActivityStage.h"
#include "app/owner.h"
#include "base/collections.h"

struct AmActivity {
    atomic_size_t n_refs;
    int64_t id;
    int64_t task;
    char *name;
    char *calling_package;
    AmIntent *intent;
    AmActivityClass callbacks;
    void *userdata;
    AmDestroyFn destroy;
    atomic_bool finishing;
    AmBinder *token; /* under activity.c's mutex, once the package's code has run */
    Owner owner;

    /* The main looper's. */
    ActivityStage stage;
    AmBundle *state; /* to be restored; or while it is stopped, what it has saved */
    int64_t last_delivery;
    UT_hash_handle hh;
};

/* The token that the running amsd knows it by. Where that amsd knows none, a dead one, which it takes as stale. */
int activity_ref_token(AmActivity *activity, AmBinder **ret, AmError *error);
