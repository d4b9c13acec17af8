/* Runs a manifest receiver for one delivery. */

#include "app/broadcast.h"
#include "app/host.h"

static __thread bool in_receiver;

int receiver_host_deliver(const ComponentInfo *info, const BroadcastDelivery *delivery, AmBroadcast **ret,
                          AmError *error) {
    AmReceiverClass callbacks;

    const int r = application_find_class(info->symbol, &callbacks, sizeof(callbacks), error);
    if (r < 0)
        return r;
    AmBroadcast *broadcast = broadcast_open(delivery);
    if (!broadcast)
        return am_error_set_errno(error, ENOMEM, "%m");

    in_receiver = true;
    if (callbacks.on_receive)
        callbacks.on_receive(broadcast, delivery->intent);
    in_receiver = false;

    *ret = broadcast;
    return 0;
}

int receiver_host_forbid(const char *deed, AmError *error) {
    if (!in_receiver)
        return 0;
    return am_error_set(error, AM_EX_ILLEGAL_STATE,
                        "a manifest receiver may not %s, since its process may end once on_receive returns; start a "
                        "service that does",
                        deed);
}
