#include "app/broadcast.h"

#include <libapp/log.h>

#include "amsd/IBroadcasts.h"
#include "app/daemon-link.h"
#include "base/text.h"
#include "protocol/failure.h"

AmBroadcast *broadcast_open(const BroadcastDelivery *delivery) {
    AmBroadcast *broadcast = malloc(sizeof(*broadcast));

    if (!broadcast)
        return NULL;
    *broadcast = (AmBroadcast){
        .n_refs = 1,
        .n_open = 1,
        .ticket = delivery->ticket,
        .repeat = delivery->repeat,
        .initial_sticky = delivery->initial_sticky,
    };
    if (delivery->result && broadcast_result_copy(delivery->result, &broadcast->result) < 0)
        free(AM_TAKE(broadcast));
    return broadcast;
}

/* A ticket means nothing to a later amsd, which delivers again what is still owed. */
void broadcast_report(int64_t ticket, const BroadcastResult *result, const AmError *error) {
    AM_AUTO(AmBinder) manager = ticket ? daemon_link_peek(SLOT_BROADCASTS) : NULL;
    const bool failed = am_error_is_set(error);
    const Failure failure = failed ? failure_from_error(error) : (Failure){0};
    AM_AUTO_ERROR(unsent);

    if (!manager)
        return;
    const int r = ibroadcasts_finish_delivery(manager, ticket, result, failed ? &failure : NULL, &unsent);
    if (r < 0 && r != -EPIPE && result)
        broadcast_report(ticket, NULL, &unsent);
}

static void broadcast_let_finish(AmBroadcast *broadcast) {
    if (--broadcast->n_open == 0)
        broadcast_report(broadcast->ticket, broadcast->result, &broadcast->failure);
}

static void broadcast_unref(AmBroadcast *broadcast) {
    if (--broadcast->n_refs > 0)
        return;
    broadcast_result_free(broadcast->result);
    am_error_clear(&broadcast->failure);
    free(broadcast);
}

void broadcast_close(AmBroadcast *broadcast) {
    broadcast_let_finish(broadcast);
    broadcast_unref(broadcast);
}

AmBroadcast *am_broadcast_go_async(AmBroadcast *broadcast) {
    if (!broadcast || atomic_exchange(&broadcast->async, true))
        return NULL;
    broadcast->n_refs++;
    broadcast->n_open++;
    return broadcast;
}

int am_broadcast_finish(AmBroadcast *broadcast, AmError *error) {
    if (!broadcast)
        return am_error_set(error, AM_EX_NULL_POINTER, "the broadcast is NULL");
    if (!broadcast->async)
        return am_error_set(error, AM_EX_ILLEGAL_STATE,
                            "without am_broadcast_go_async(), a broadcast is finished when on_receive returns");
    if (atomic_exchange(&broadcast->finished, true))
        return am_error_set(error, AM_EX_ILLEGAL_STATE, "the broadcast is finished already");
    broadcast_let_finish(broadcast);
    return 0;
}

void am_broadcast_free(AmBroadcast *broadcast) {
    if (!broadcast || !broadcast->async)
        return;
    (void)am_broadcast_finish(broadcast, NULL);
    broadcast_unref(broadcast);
}

bool am_broadcast_is_ordered(const AmBroadcast *broadcast) {
    return broadcast && broadcast->result;
}

bool am_broadcast_is_repeat(const AmBroadcast *broadcast) {
    return broadcast && broadcast->repeat;
}

bool am_broadcast_is_initial_sticky(const AmBroadcast *broadcast) {
    return broadcast && broadcast->initial_sticky;
}

int32_t am_broadcast_get_result_code(const AmBroadcast *broadcast) {
    return am_broadcast_is_ordered(broadcast) ? broadcast->result->code : 0;
}

const char *am_broadcast_get_result_data(const AmBroadcast *broadcast) {
    return am_broadcast_is_ordered(broadcast) ? broadcast->result->data : NULL;
}

const AmBundle *am_broadcast_get_result_extras(const AmBroadcast *broadcast) {
    return am_broadcast_is_ordered(broadcast) ? broadcast->result->extras : NULL;
}

static int broadcast_require_ordered(const AmBroadcast *broadcast, const char *attempt) {
    if (!broadcast)
        return -EINVAL;
    if (broadcast->result && !broadcast->finished)
        return 0;
    am_log(AM_LOG_WARNING, "a receiver tried to %s a broadcast that is %s", attempt,
           broadcast->result ? "finished" : "not ordered");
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
    if (broadcast->finished)
        return -EBADFD;
    am_error_copy(&broadcast->failure, error);
    return 0;
}
