/* IBroadcasts. */

#include "amsd/IBroadcasts.h"
#include "amsd/broadcast/broadcasts.h"
#include "base/util.h"

static int send_broadcast(void *self, const AmIntent *intent, AmError *error) {
    const Caller caller = caller_current();

    return broadcasts_send(self, &caller, intent, NULL, NULL, NULL, error);
}

static void broadcast_reply(void *userdata, const BroadcastResult *result, const AmError *error) {
    if (error)
        (void)am_reply_fail(userdata, error);
    else
        (void)ibroadcasts_send_broadcast_and_wait_reply(userdata, result);
}

static int send_broadcast_and_wait(void *self, const AmIntent *intent, const BroadcastResult *initial,
                                   UNUSED BroadcastResult **ret, AmError *error) {
    const Caller caller = caller_current();
    AmReply *reply = am_binder_defer_reply();

    if (!reply)
        return -ENOMEM;
    if (broadcasts_send(self, &caller, intent, initial, broadcast_reply, reply, error) < 0)
        broadcast_reply(reply, NULL, error);
    return 0;
}

AmBinder *broadcasts_new_binder(Broadcasts *broadcasts) {
    static const IBroadcastsOps ops = {
        .send_broadcast = send_broadcast,
        .send_broadcast_and_wait = send_broadcast_and_wait,
    };

    return ibroadcasts_new(&ops, broadcasts);
}
