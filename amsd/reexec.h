#pragma once

/* `amctl daemon-reexec`. Once the new program has passed a trial, amsd executes it with no teardown at all, so the new
 * one recovers as it would from a kill. There is then no second way of recovery, no state that two releases must agree
 * on beyond the database, and an exec that fails leaves the old one as it was. */

#include <libapp/looper.h>

#include "amsd/core/context.h"
#include "amsd/handover.h"

typedef struct Reexec Reexec;
typedef int (*ReexecPrepareFn)(void *userdata, AmError *error);

/* `prepare` runs just before the exec, and can refuse it. NULL when out of memory. */
Reexec *reexec_new(Context *context, const Handover *handover, ReexecPrepareFn prepare, void *userdata);
void reexec_free(Reexec *reexec);

/* amsd is stopping. */
void reexec_forbid(Reexec *reexec);

/* IDaemon. */
AmBinder *reexec_new_binder(Reexec *reexec);
