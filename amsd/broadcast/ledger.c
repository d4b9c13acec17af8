/* The stored copy of what is owed to manifest receivers. Only a new broadcast fails when the store does: for the rest,
 * a stale row costs no more than a delivery that is repeated, and flagged, by the next amsd. */

#include <libapp/log.h>

#include "amsd/broadcast/broadcast.h"

static void warn_if_unsaved(const AmError *error) {
    if (am_error_is_set(error))
        am_log(AM_LOG_WARNING, "the next amsd may repeat a broadcast: %s", am_error_message(error));
}

int ledger_add(Broadcast *broadcast, AmError *error) {
    Store *store = broadcast->broadcasts->context->store;
    BroadcastRow row = message_to_row(broadcast->message);

    row.result = broadcast->result;
    int r = broadcast_table_add(store, &row, error);
    broadcast->row = row.id;
    for (Delivery *delivery = broadcast->deliveries; r >= 0 && delivery; delivery = delivery->chain_next) {
        if (delivery->queue->ops->offer)
            continue;
        delivery->position = ++broadcast->n_stored;
        r = broadcast_table_add_delivery(store, row.id, delivery->position, delivery->queue->name, error);
    }
    return r;
}

void ledger_begin_batch(Broadcasts *broadcasts) {
    broadcasts->batch_depth++;
}

void ledger_end_batch(Broadcasts *broadcasts) {
    AM_AUTO_ERROR(error);

    if (--broadcasts->batch_depth == 0 && broadcasts->batch)
        (void)store_commit(AM_TAKE(broadcasts->batch), &error);
    warn_if_unsaved(&error);
}

static int ledger_write_end(const Delivery *delivery, Store *store, AmError *error) {
    const Broadcast *broadcast = delivery->broadcast;
    int r = 0;

    if (broadcast->n_stored == 0)
        return broadcast_table_delete(store, broadcast->row, error);
    if (delivery->position)
        r = broadcast_table_delete_delivery(store, broadcast->row, delivery->position, error);
    if (r >= 0 && broadcast->result && delivery->state == DELIVERY_FINISHED)
        r = broadcast_table_set_result(store, broadcast->row, broadcast->result, error);
    return r;
}

void ledger_note_end(const Delivery *delivery) {
    Broadcast *broadcast = delivery->broadcast;
    Broadcasts *broadcasts = broadcast->broadcasts;
    Store *store = broadcasts->context->store;
    AM_AUTO_ERROR(error);

    assert(broadcasts->batch_depth > 0);
    if (broadcast->n_stored == 0 || (!delivery->position && !broadcast->result))
        return;
    /* What an orderly stop cuts off is the next amsd's to deliver. */
    if (broadcasts->stopping && delivery->state == DELIVERY_FAILED)
        return;

    broadcast->n_stored -= delivery->position != 0;
    if (broadcasts->batch || store_begin(store, STORE_LAZY, &broadcasts->batch, &error) >= 0)
        (void)ledger_write_end(delivery, store, &error);
    /* SQLite may have rolled the transaction back by itself. */
    if (am_error_is_set(&error))
        store_rollback(AM_TAKE(broadcasts->batch));
    warn_if_unsaved(&error);
}
