/* The stored copy of what is owed to manifest receivers. Only a new broadcast fails when the store does: for the rest,
 * a stale row costs no more than a delivery that is repeated, and flagged, by the next amsd. */

#include <libapp/log.h>

#include "amsd/broadcast/broadcast.h"
#include "amsd/store/broadcast-table.h"
#include "base/text.h"

static void warn_if_unsaved(const AmError *error) {
    if (am_error_is_set(error))
        am_log(AM_LOG_WARNING, "the next amsd may repeat a broadcast: %s", am_error_message(error));
}

int ledger_add(Broadcast *broadcast, AmError *error) {
    Store *store = broadcast->broadcasts->context->store;
    BroadcastRow row = {
        .sender = broadcast->message->sender, .intent = broadcast->message->intent, .result = broadcast->result};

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

static int restore_delivery(void *userdata, uint32_t position, const char *receiver, AmError *error) {
    Broadcast *broadcast = userdata;
    Broadcasts *broadcasts = broadcast->broadcasts;
    AM_AUTO(AmComponentName) name = NULL;

    const int r = am_component_name_parse(receiver, &name, NULL);
    if (r == -ENOMEM)
        return am_error_set_errno(error, r, "%m");
    const Component *component =
        r < 0 ? NULL : registry_find_component(broadcasts->context->registry, COMPONENT_RECEIVER, name);
    if (!component) {
        am_log(AM_LOG_WARNING, "a broadcast is owed to %s, which is no longer installed", receiver);
        return 0;
    }

    Queue *queue = manifest_queue_obtain(broadcasts, component->name, component->process);
    Delivery *delivery = queue ? delivery_new(broadcast, queue, NULL) : NULL;
    if (!delivery)
        return am_error_set_errno(error, ENOMEM, "%m");
    delivery->position = position;
    broadcast->n_stored++;
    return 0;
}

static int restore_broadcast(void *userdata, const BroadcastRow *row, AmError *error) {
    static const BroadcastResult blank;
    Broadcasts *broadcasts = userdata;
    AM_AUTO(Message) message = NULL;
    AM_AUTO(Broadcast) broadcast = NULL;

    /* This boot's is about to be sent. */
    if (*broadcasts->new_boot && text_equal(am_intent_get_action(row->intent), AM_ACTION_BOOT_COMPLETED))
        return 0;

    int r = message_new(&row->sender, row->intent, NULL, &message, error);
    if (r >= 0)
        r = broadcast_new(broadcasts, message, row->result ? &blank : NULL, &broadcast, error);
    if (r < 0)
        return r;

    /* The limit on results may have been lowered, which must not keep amsd from starting. */
    if (row->result && broadcast_set_result(broadcast, row->result, error) < 0) {
        am_log(AM_LOG_WARNING, "an ordered broadcast goes on without its result: %s", am_error_message(error));
        am_error_clear(error);
    }
    broadcast->row = row->id;
    broadcast->repeat = true;
    r = broadcast_table_list_deliveries(broadcasts->context->store, row->id, restore_delivery, broadcast, error);
    if (r < 0 || !broadcast->deliveries)
        return r;

    broadcast_launch(AM_TAKE(broadcast));
    return 1;
}

int ledger_restore(Broadcasts *broadcasts, AmError *error) {
    return broadcast_table_sift(broadcasts->context->store, restore_broadcast, broadcasts, error);
}
