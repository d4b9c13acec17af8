/* Sending broadcasts. */

#include "amsd/IBroadcasts.h"
#include "amsd/IFinalReceiver.h"
#include "app/broadcast.h"
#include "app/callback-looper.h"
#include "app/daemon-link.h"
#include "app/intent-type.h"
#include "base/sized.h"
#include "base/util.h"
#include "protocol/failure.h"

/* A final receiver. Its endpoint goes when amsd lets go of it or dies, so that is the one moment at which it is run,
 * with whatever it has been told by then. */
typedef struct FinalReceiver {
    AmBroadcastOptions options; /* only the callback's fields are still valid */
    bool accepted;              /* the sender was told that the broadcast is on its way */
    bool told;
    BroadcastResult *result;
    AmError error;
} FinalReceiver;

static int on_completed(void *self, const BroadcastResult *result, const Failure *failure, UNUSED AmError *error) {
    FinalReceiver *final = self;

    if (final->told || (final->options.ordered && broadcast_result_copy(result, &final->result) < 0))
        return 0;
    if (failure)
        failure_to_error(failure, &final->error);
    final->told = true;
    return 0;
}

static void final_receiver_run(void *userdata) {
    FinalReceiver *final = userdata;

    if (!final->told)
        am_error_set_errno(&final->error, EPIPE,
                           "the broadcast's outcome is lost: amsd went away, or this process was too far behind");
    final->options.on_result(final->options.userdata, &(AmBroadcast){.result = final->result},
                             am_error_is_set(&final->error) ? &final->error : NULL);
}

static void final_receiver_free(void *userdata) {
    FinalReceiver *final = userdata;

    if (final->accepted && final->options.destroy)
        final->options.destroy(final->options.userdata);
    am_looper_unref(final->options.looper);
    broadcast_result_free(final->result);
    am_error_clear(&final->error);
    free(final);
}

/* Posted, since the last reference may be the sender's own, inside am_send_broadcast_with(). */
static void final_receiver_on_release(void *userdata) {
    FinalReceiver *final = userdata;

    if (!final->accepted || am_looper_post(final->options.looper, final_receiver_run, final, final_receiver_free) < 0)
        final_receiver_free(final);
}

static int final_receiver_new(const AmBroadcastOptions *options, AmBinder **ret, AmError *error) {
    static const IFinalReceiverOps ops = {.completed = on_completed};
    AmLooper *looper = options->looper;

    const int r = callback_looper_choose(&looper, "on_result", error);
    if (r < 0)
        return r;

    FinalReceiver *final = calloc(1, sizeof(*final));
    AM_AUTO(AmBinder) endpoint = final ? ifinal_receiver_new(&ops, final) : NULL;
    if (!endpoint || am_binder_serve_on(endpoint, looper) < 0 ||
        am_binder_add_finalizer(endpoint, final_receiver_on_release, final) < 0) {
        free(final);
        return am_error_set_errno(error, ENOMEM, "%m");
    }
    final->options = *options;
    final->options.looper = am_looper_ref(looper);
    *ret = AM_TAKE(endpoint);
    return 0;
}

int am_send_broadcast_with(const AmIntent *intent, const AmBroadcastOptions *options, AmError *error) {
    AM_AUTO(AmBinder) endpoint = NULL;
    AM_AUTO_CLEAR(AmStringArray) remarks = {0};
    AmBroadcastOptions whole;

    int r = SIZED_COPY(&whole, options, "AM_BROADCAST_OPTIONS()", error);
    if (r < 0)
        return r;
    if (!whole.ordered && (whole.code || whole.data || whole.extras))
        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "only an ordered broadcast has a result; set `ordered`");

    BroadcastResult initial = {.code = whole.code, .data = (char *)whole.data, .extras = (AmBundle *)whole.extras};
    const BroadcastOptions stated = {
        .permission = (char *)whole.permission,
        .sticky = whole.sticky,
        .initial = whole.ordered ? &initial : NULL,
    };

    RESOLVE_TYPE(intent);
    r = am_intent_check_size(intent, error);
    if (r >= 0 && whole.on_result)
        r = final_receiver_new(&whole, &endpoint, error);
    if (r >= 0)
        r = DAEMON_CALL_ONCE(SLOT_BROADCASTS, error, ibroadcasts_send_broadcast, intent, options ? &stated : NULL,
                             endpoint, &remarks);
    if (r < 0)
        return r;

    FinalReceiver *final = ifinal_receiver_get_self(endpoint);
    if (final)
        final->accepted = true;
    else if (whole.destroy)
        whole.destroy(whole.userdata);
    return 0;
}

int am_send_broadcast(const AmIntent *intent, AmError *error) {
    return am_send_broadcast_with(intent, NULL, error);
}

int am_send_broadcast_and_wait(const AmIntent *intent, AmError *error) {
    AM_AUTO(BroadcastReport) report = NULL;

    if (am_application() && am_looper_current() == am_looper_main())
        return am_error_set_errno(error, EDEADLK,
                                  "an app's main looper cannot wait for receivers, which may need it; use "
                                  "am_send_broadcast(), or another thread");

    RESOLVE_TYPE(intent);
    int r = am_intent_check_size(intent, error);
    if (r >= 0)
        r = DAEMON_CALL_ONCE(SLOT_BROADCASTS, error, ibroadcasts_send_broadcast_and_wait, intent, NULL, &report);
    return r >= 0 && report->failure ? failure_to_error(report->failure, error) : r;
}

int am_remove_sticky_broadcast(const AmIntent *intent, AmError *error) {
    bool found = false;
    RESOLVE_TYPE(intent);
    int r = am_intent_check_size(intent, error);

    if (r >= 0)
        r = DAEMON_CALL_ONCE(SLOT_BROADCASTS, error, ibroadcasts_remove_sticky, intent, &found);
    return r < 0 ? r : found;
}

int am_peek_sticky_broadcast(const AmIntentFilter *filter, AmIntent **ret, AmError *error) {
    if (!filter || !ret)
        return am_error_set(error, AM_EX_NULL_POINTER, "the filter, or the place for the intent, is NULL");
    return DAEMON_CALL_AGAIN(SLOT_BROADCASTS, error, ibroadcasts_peek_sticky, filter, ret);
}
