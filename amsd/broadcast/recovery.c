/* After a restart of amsd: what the store says is owed to manifest receivers is sent again, flagged as a repeat. */

#include <libapp/log.h>

#include "amsd/broadcast/broadcast.h"
#include "base/text.h"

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

    int r = message_from_row(row, &message, error);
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

int broadcasts_restore(Broadcasts *broadcasts, AmError *error) {
    return broadcast_table_sift(broadcasts->context->store, restore_broadcast, broadcasts, error);
}
