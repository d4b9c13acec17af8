#include "amsd/core/durable.h"

#include "base/util.h"

#define UNSYNCED "the change is in force, but a power loss may undo it"

typedef struct DurableReply {
    StoreWaiter waiter;
    AmReply *reply;
    DurableAnswerFn answer;
    int32_t value;
} DurableReply;

void durable_reply_fail(AmReply *reply, const AmError *failure) {
    AM_AUTO_ERROR(error);

    const int r = am_error_copy(&error, failure);
    am_error_prefix(&error, r, "%s", r == -EUCLEAN ? "the change may be lost, so make it again" : UNSYNCED);
    (void)am_reply_fail(reply, &error);
}

static void durable_on_synced(StoreWaiter *waiter, const AmError *failure) {
    DurableReply *durable = CONTAINER_OF(waiter, DurableReply, waiter);

    if (failure)
        durable_reply_fail(durable->reply, failure);
    else
        (void)durable->answer(durable->reply, durable->value);
    free(durable);
}

int durable_reply(Store *store, DurableAnswerFn answer, int32_t value, AmError *error) {
    DurableReply *durable = malloc(sizeof(*durable));
    AmReply *reply = durable ? am_binder_defer_reply() : NULL;

    if (!reply) {
        free(durable);
        return am_error_set_errno(error, ENOMEM, UNSYNCED ": %m");
    }
    *durable = (DurableReply){.waiter.synced = durable_on_synced, .reply = reply, .answer = answer, .value = value};
    store_await_sync(store, &durable->waiter);
    return 0;
}
