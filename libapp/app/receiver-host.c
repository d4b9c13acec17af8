/* Runs a manifest receiver for one delivery. */

#include <libapp/log.h>
#include <libapp/receiver.h>

#include "app/host.h"
#include "base/text.h"

struct AmBroadcast {
    const char *receiver;
    BroadcastResult *result; /* NULL unless it is ordered */
    AmError *failure;
};

int receiver_host_deliver(const ComponentInfo *info, const AmIntent *intent, BroadcastResult *result, AmError *error) {
    AmBroadcast broadcast = {.receiver = info->name, .result = result, .failure = error};
    AmReceiverClass callbacks;

    const int r = application_find_class(info->symbol, &callbacks, sizeof(callbacks), error);
    if (r < 0)
        return r;

    if (callbacks.on_receive)
        callbacks.on_receive(&broadcast, intent);
    return error->result;
}

bool am_broadcast_is_ordered(const AmBroadcast *broadcast) {
    return broadcast && broadcast->result;
}

int32_t am_broadcast_result_code(const AmBroadcast *broadcast) {
    return am_broadcast_is_ordered(broadcast) ? broadcast->result->code : 0;
}

const char *am_broadcast_result_data(const AmBroadcast *broadcast) {
    return am_broadcast_is_ordered(broadcast) ? broadcast->result->data : NULL;
}

const AmBundle *am_broadcast_result_extras(const AmBroadcast *broadcast) {
    return am_broadcast_is_ordered(broadcast) ? broadcast->result->extras : NULL;
}

static int broadcast_require_ordered(const AmBroadcast *broadcast, const char *attempt) {
    if (!broadcast)
        return -EINVAL;
    if (broadcast->result)
        return 0;
    am_log(AM_LOG_WARNING, "%s tried to %s a broadcast that is not ordered", broadcast->receiver, attempt);
    return -EBADFD;
}

int am_broadcast_set_result(AmBroadcast *broadcast, int32_t code, const char *data, const AmBundle *extras) {
    AM_AUTO(AmBundle) copy = NULL;
    int r = broadcast_require_ordered(broadcast, "set the result of");

    if (r >= 0)
        r = am_bundle_copy(extras, &copy);
    if (r >= 0)
        r = text_replace(&broadcast->result->data, data);
    if (r < 0)
        return r;

    am_bundle_free(broadcast->result->extras);
    broadcast->result->extras = AM_TAKE(copy);
    broadcast->result->code = code;
    return 0;
}

int am_broadcast_abort(AmBroadcast *broadcast) {
    const int r = broadcast_require_ordered(broadcast, "abort");

    if (r < 0)
        return r;
    broadcast->result->aborted = true;
    return 0;
}

int am_broadcast_fail(AmBroadcast *broadcast, const AmError *error) {
    if (!broadcast || !am_error_is_set(error))
        return -EINVAL;
    am_error_copy(broadcast->failure, error);
    return 0;
}
