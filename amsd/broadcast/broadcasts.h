#pragma once

/* The broadcasts that are under way. broadcast.h has the records. */

#include "amsd/BroadcastResult.h"
#include "amsd/ComponentStatus.h"
#include "amsd/process/manager.h"

typedef struct Broadcasts Broadcasts;

/* NULL when out of memory. */
Broadcasts *broadcasts_new(Context *context, ProcessManager *processes);
/* After the last process's exit, or before the first broadcast. */
void broadcasts_free(Broadcasts *broadcasts);

/* Every receiver has had its turn. `error` is the first that failed, or NULL. */
typedef void (*BroadcastDoneFn)(void *userdata, const BroadcastResult *result, const AmError *error);

/* With `initial` it is ordered. `done`, which may be NULL, is called only if this succeeds, and possibly before it
 * returns. */
int broadcasts_send(Broadcasts *broadcasts, const Caller *caller, const AmIntent *intent,
                    const BroadcastResult *initial, BroadcastDoneFn done, void *userdata, AmError *error);

/* Appends a status for each receiver that is owed a delivery. */
int broadcasts_list(const Broadcasts *broadcasts, ComponentStatusArray *statuses);

/* IBroadcasts. */
AmBinder *broadcasts_new_binder(Broadcasts *broadcasts);
