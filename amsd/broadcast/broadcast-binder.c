/* IBroadcasts. */

#include "amsd/IBroadcasts.h"
#include "amsd/IFinalReceiver.h"
#include "amsd/broadcast/broadcast.h"
#include "base/util.h"
#include "protocol/failure.h"

typedef struct WaitingSender {
    AmReply *reply;
    AmStringArray remarks;
} WaitingSender;

static Sending sending_of(const RequestId *id, const AmIntent *intent, const BroadcastOptions *options,
                          AmStringArray *remarks) {
    return (Sending){
        .id = id, .intent = intent, .options = options ? *options : (BroadcastOptions){0}, .remarks = remarks};
}

/* If the call cannot be sent, letting go of the receiver tells it that. */
static void tell_final_receiver(void *userdata, const BroadcastResult *result, const AmError *error) {
    AM_AUTO(AmBinder) receiver = userdata;
    const Failure failure = error ? failure_from_error(error) : (Failure){0};

    (void)ifinal_receiver_completed(receiver, result, error ? &failure : NULL, NULL);
}

static int send_broadcast(void *self, const RequestId *id, const AmIntent *intent, const BroadcastOptions *options,
                          AmBinder *final_receiver, AmStringArray *ret, AmError *error) {
    const Caller caller = caller_current();
    Sending sending = sending_of(id, intent, options, ret);

    int r = final_receiver ? caller_require_owner(&caller, final_receiver, error) : 0;
    if (r < 0)
        return r;

    sending.done = final_receiver ? tell_final_receiver : NULL;
    sending.userdata = am_binder_ref(final_receiver);
    r = broadcasts_send(self, &caller, &sending, error);
    if (r < 0)
        am_binder_unref(final_receiver);
    return r;
}

/* `result` is NULL if the broadcast was not sent. */
static void waiting_sender_answer(void *userdata, const BroadcastResult *result, const AmError *error) {
    WaitingSender *sender = userdata;
    Failure failure = error ? failure_from_error(error) : (Failure){0};
    const BroadcastReport report = {
        .result = (BroadcastResult *)result, .failure = error ? &failure : NULL, .remarks = sender->remarks};

    if (!result)
        (void)am_reply_fail(sender->reply, error);
    else
        (void)ibroadcasts_send_broadcast_and_wait_reply(sender->reply, &report);
    am_string_array_clear(&sender->remarks);
    free(sender);
}

static int send_broadcast_and_wait(void *self, const RequestId *id, const AmIntent *intent,
                                   const BroadcastOptions *options, UNUSED BroadcastReport **ret, AmError *error) {
    const Caller caller = caller_current();
    WaitingSender *sender = calloc(1, sizeof(*sender));

    if (!sender || !(sender->reply = am_binder_defer_reply())) {
        free(sender);
        return -ENOMEM;
    }

    Sending sending = sending_of(id, intent, options, &sender->remarks);
    sending.transient = true;
    sending.done = waiting_sender_answer;
    sending.userdata = sender;
    if (broadcasts_send(self, &caller, &sending, error) < 0)
        waiting_sender_answer(sender, NULL, error);
    return 0;
}

static int remove_sticky(void *self, const RequestId *id, const AmIntent *intent, bool *ret, AmError *error) {
    const Broadcasts *broadcasts = self;
    const Caller caller = caller_current();
    Receipt receipt;

    int r = receipt_open(&receipt, broadcasts->context->receipts, &caller, id, error);
    if (r >= 0)
        r = receipt.issued ? (int)receipt.result : broadcasts_remove_sticky(self, &caller, intent, error);
    if (r < 0)
        return r;

    receipt_issue(&receipt, r);
    *ret = r > 0;
    return 0;
}

static int peek_sticky(void *self, const AmIntentFilter *filter, AmIntent **ret, AmError *error) {
    const Caller caller = caller_current();
    const AmIntent *sticky = NULL;

    const int r = broadcasts_peek_sticky(self, &caller, filter, &sticky, error);
    return r < 0 ? r : am_intent_copy(sticky, ret);
}

static int register_receiver(void *self, AmBinder *receiver, const ReceiverFilter *filter, AmIntent **ret,
                             AmError *error) {
    const Caller caller = caller_current();
    const AmIntent *sticky = NULL;

    int r = caller_require_owner(&caller, receiver, error);
    if (r >= 0)
        r = broadcasts_register(self, &caller, receiver, filter, &sticky, error);
    return r < 0 ? r : am_intent_copy(sticky, ret);
}

static int restate_receiver(void *self, AmBinder *receiver, ReceiverFilterArray filters, AmError *error) {
    const Caller caller = caller_current();
    const int r = caller_require_owner(&caller, receiver, error);

    return r < 0 ? r : broadcasts_restate(self, &caller, receiver, filters, error);
}

static int unregister_receiver(void *self, AmBinder *receiver, int64_t begun, AmError *error) {
    const Caller caller = caller_current();
    const int r = caller_require_owner(&caller, receiver, error);

    if (r >= 0)
        broadcasts_unregister(self, receiver, begun);
    return r;
}

static int acknowledge(void *self, AmBinder *receiver, int64_t progress, AmError *error) {
    const Caller caller = caller_current();
    const int r = caller_require_owner(&caller, receiver, error);

    if (r >= 0)
        broadcasts_acknowledge(self, receiver, progress);
    return r;
}

static int finish_delivery(void *self, int64_t ticket, const BroadcastResult *result, const Failure *failure,
                           UNUSED AmError *error) {
    const Caller caller = caller_current();

    broadcasts_finish_delivery(self, &caller, ticket, result, failure);
    return 0;
}

AmBinder *broadcasts_new_binder(Broadcasts *broadcasts) {
    static const IBroadcastsOps ops = {
        .send_broadcast = send_broadcast,
        .send_broadcast_and_wait = send_broadcast_and_wait,
        .remove_sticky = remove_sticky,
        .peek_sticky = peek_sticky,
        .register_receiver = register_receiver,
        .restate_receiver = restate_receiver,
        .unregister_receiver = unregister_receiver,
        .acknowledge = acknowledge,
        .finish_delivery = finish_delivery,
    };

    return ibroadcasts_new(&ops, broadcasts);
}
