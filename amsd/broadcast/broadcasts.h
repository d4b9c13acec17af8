#pragma once

/* The broadcasts that are under way, the registered receivers and the sticky broadcasts. broadcast.h has the records.
 */

#include "amsd/BroadcastOptions.h"
#include "amsd/ComponentStatus.h"
#include "amsd/Failure.h"
#include "amsd/ReceiverFilter.h"
#include "amsd/process/manager.h"

typedef struct Broadcasts Broadcasts;

/* Takes up what an earlier amsd still owed, and delivers it once the looper runs. */
int broadcasts_new(Context *context, ProcessManager *processes, Broadcasts **ret, AmError *error);
/* While no manifest receiver is in on_receive. What is still owed stays in the store. */
void broadcasts_free(Broadcasts *broadcasts);
AM_DEFINE_CLEANUP(Broadcasts, broadcasts_free);

/* Every receiver that the broadcast waits for has had its turn. `error` is the first that failed, or NULL. It must not
 * call into a manager. */
typedef void (*BroadcastDoneFn)(void *userdata, const BroadcastResult *result, const AmError *error);

typedef struct Sending {
    const RequestId *id; /* or NULL */
    const AmIntent *intent;
    BroadcastOptions options;
    bool transient;             /* nothing is promised before `done`, so no delivery is stored */
    bool awaits_registered;     /* `done` waits for registered receivers even though it is not ordered */
    bool automatic;             /* amsd's own: no sender's limit refuses it, and it lifts no bad mark */
    const char *except_package; /* its manifest receivers are left out */
    AmStringArray *remarks;     /* for `options.explain`; filled before `done` is called */
    BroadcastDoneFn done;       /* optional; called only if the sending succeeds, and possibly before that returns */
    void *userdata;
} Sending;

int broadcasts_send(Broadcasts *broadcasts, const Caller *caller, const Sending *sending, AmError *error);
void broadcasts_finish_delivery(Broadcasts *broadcasts, const Caller *caller, int64_t ticket,
                                const BroadcastResult *result, const Failure *failure);

/* Returns whether there was one. */
int broadcasts_remove_sticky(Broadcasts *broadcasts, const Caller *caller, const AmIntent *intent, AmError *error);
/* `*ret` is borrowed, and NULL if none matches. */
int broadcasts_peek_sticky(const Broadcasts *broadcasts, const Caller *caller, const AmIntentFilter *filter,
                           const AmIntent **ret, AmError *error);

/* `receiver` is an IIntentReceiver of the caller's own. `ret_sticky` is borrowed, and NULL if none matches. */
int broadcasts_register(Broadcasts *broadcasts, const Caller *caller, AmBinder *receiver, const ReceiverFilter *filter,
                        const AmIntent **ret_sticky, AmError *error);
int broadcasts_restate(Broadcasts *broadcasts, const Caller *caller, AmBinder *receiver, ReceiverFilterArray filters,
                       AmError *error);
void broadcasts_unregister(Broadcasts *broadcasts, AmBinder *receiver, int64_t begun_ticket);
void broadcasts_acknowledge(Broadcasts *broadcasts, AmBinder *receiver, int64_t progress);

/* amsd's own broadcasts. The first does nothing if this boot has been announced. */
void broadcasts_announce_boot(Broadcasts *broadcasts);
void broadcasts_on_package(Broadcasts *broadcasts, PackageEvent event, const Package *package);
/* Calls `then` when the receivers have finished or their time is up, and before it returns if there are none. */
void broadcasts_announce_shutdown(Broadcasts *broadcasts, AmRunFn then, void *userdata);
/* Calls `then` now, if that is still to come. */
void broadcasts_cut_shutdown_short(Broadcasts *broadcasts);

/* Appends a status for each manifest receiver that is owed a delivery, each registered one, and each sticky. */
int broadcasts_list(const Broadcasts *broadcasts, ComponentStatusArray *statuses);

/* IBroadcasts. */
AmBinder *broadcasts_new_binder(Broadcasts *broadcasts);
