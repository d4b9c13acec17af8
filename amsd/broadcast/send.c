/* Sending. All that can fail comes first and can be taken back; only then does anything leave amsd. */

#include "amsd/broadcast/broadcast.h"
#include "base/array.h"
#include "base/util.h"

/* They lie among records that stay, so amsd never gets back all the memory that they took. */
#define MAX_RECENT 1000

#define AUTO_AUDIENCE __attribute__((cleanup(audience_deinit))) Audience

int protected_action_check(const Caller *caller, const AmIntent *intent, AmError *error) {
    const char *action = am_intent_get_action(intent);

    if (!action_is_protected(action) || caller_is_admin(caller))
        return 0;
    return am_error_set(error, AM_EX_SECURITY, "%s is a protected action: only amsd and administrators may send it",
                        action);
}

static int sending_check(const Broadcasts *broadcasts, const Caller *caller, const Sending *sending, AmError *error) {
    const int r = protected_action_check(caller, sending->intent, error);

    if (r < 0 || !sending->options.sticky)
        return r;
    if (sending->options.permission)
        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "a sticky broadcast cannot demand a permission");
    if (am_intent_get_component(sending->intent))
        return am_error_set(error, AM_EX_SECURITY, "a sticky broadcast cannot name a component");
    return sticky_check_right(broadcasts, caller, error);
}

/* A chain can take only the place of one with the same receivers in the same order: any other could come to wait for a
 * third chain that waits for it. */
static bool audience_follows_chain(const Audience *audience, const Broadcast *other) {
    const Delivery *delivery = other->deliveries;
    size_t i = 0;

    for (; delivery && i < audience->count && delivery->queue == audience->targets[i].queue; i++)
        delivery = delivery->chain_next;
    return !other->begun && !delivery && i == audience->count;
}

static void audience_find_twins(Audience *audience, const Broadcast *broadcast) {
    if (audience->count == 0 || !(am_intent_get_flags(broadcast->message->intent) & AM_FLAG_RECEIVER_REPLACE_PENDING))
        return;

    if (!broadcast->result) {
        for (size_t i = 0; i < audience->count; i++)
            audience->targets[i].twin = queue_find_twin(audience->targets[i].queue, broadcast);
        return;
    }

    Delivery *twin = queue_find_twin(audience->targets[0].queue, broadcast);
    if (!twin || !audience_follows_chain(audience, twin->broadcast))
        return;
    for (size_t i = 0; i < audience->count; i++, twin = twin->chain_next)
        audience->targets[i].twin = twin;
}

/* While some receiver keeps up, those that do not are the ones at fault, and their inboxes bound them. Against an app
 * the sender's own receivers prove nothing: with one of those it could have any ended that is slower than it. */
static int audience_admit(const Audience *audience, const Broadcast *broadcast, AmError *error) {
    const Config *config = &broadcast->broadcasts->context->config;
    const Message *message = broadcast->message;
    const Target *full = NULL;
    bool own_has_room = false, other_has_room = false;

    for (const Target *target = audience->targets; target < audience->targets + audience->count; target++) {
        const bool held = broadcast->result || (target->twin ? target->twin->siding != NULL
                                                             : queue_holds_back(target->queue, message->sender.pid));

        if (inbox_admits(target->queue, message, held, target->twin)) {
            own_has_room |= target->own;
            other_has_room |= !target->own;
            continue;
        }
        if (held || !full || target->in_app)
            full = target;
        if (held) {
            own_has_room = other_has_room = false;
            break;
        }
    }
    if (!full || other_has_room || (own_has_room && !full->in_app))
        return 0;
    return am_error_set_errno(error, EDQUOT,
                              "%s is at its limit of %u broadcasts or %u KiB that wait for receiver %s ([limits] "
                              "broadcasts and broadcast_kib in amsd.conf)",
                              message->account, config->max_broadcasts, config->max_broadcast_kib, full->queue->name);
}

/* A sender has a share in each process's inbox, and can have as many processes of its own as it likes. */
static int audience_charge_own(const Audience *audience, const Broadcast *broadcast, AmError *error) {
    Message *message = broadcast->message;

    for (size_t i = 0; i < audience->count; i++)
        if (audience->targets[i].own)
            return budget_charge(broadcast->broadcasts->context, &message->held, &message->sender,
                                 RECORD_WEIGHT + message->size, error);
    return 0;
}

/* A direct offer goes out before any queue runs, so behind the first Delivery all have one, to keep their order. */
static int audience_enqueue(Audience *audience, Broadcast *broadcast, AmError *error) {
    for (size_t i = 0; i < audience->count; i++) {
        Target *target = &audience->targets[i];

        target->direct =
            target->queue->ops->offer && !broadcast->awaits_registered && !target->twin && !broadcast->deliveries;
        if (!target->direct && !delivery_new(broadcast, target->queue, target->twin))
            return am_error_set_errno(error, ENOMEM, "%m");
    }
    return 0;
}

static bool broadcast_owes_manifest_receiver(const Broadcast *broadcast) {
    for (const Delivery *delivery = broadcast->deliveries; delivery; delivery = delivery->chain_next)
        if (!delivery->queue->ops->offer)
            return true;
    return false;
}

static int broadcast_store(Broadcast *broadcast, const Sending *sending, const Receipt *receipt, AmError *error) {
    Broadcasts *broadcasts = broadcast->broadcasts;
    const bool owed =
        !sending->transient && broadcast->message->storable && broadcast_owes_manifest_receiver(broadcast);
    AM_AUTO(StoreTransaction) transaction = NULL;
    AM_AUTO(Sticky) sticky = NULL;

    if (!owed && !sending->options.sticky)
        return 0;

    int r = store_begin(broadcasts->context->store, STORE_LAZY, &transaction, error);
    if (r >= 0 && sending->options.sticky)
        r = sticky_new(broadcasts, broadcast->message, &sticky, error);
    if (r >= 0 && owed)
        r = ledger_add(broadcast, error);
    if (r >= 0)
        r = receipt_store(receipt, 0, error);
    if (r >= 0)
        r = store_commit(AM_TAKE(transaction), error);
    if (r >= 0 && sticky)
        sticky_keep(broadcasts, AM_TAKE(sticky));
    return r;
}

void recent_forget(Broadcasts *broadcasts) {
    timer_stop(&broadcasts->recent_timer);
    for (size_t i = 0; i < broadcasts->recent_load.count; i++)
        message_unref(broadcasts->recent[i]);
    free(AM_TAKE(broadcasts->recent));
    broadcasts->recent_load = (Load){0};
}

/* A receiver that restates itself is told in any case that it may have missed some. */
static void recent_add(Broadcasts *broadcasts, Message *message) {
    const Config *config = &broadcasts->context->config;
    const Load load = {broadcasts->recent_load.count + 1, broadcasts->recent_load.bytes + message->size};

    if (am_intent_get_component(message->intent) ||
        load_exceeds(load, MIN(config->max_broadcasts, MAX_RECENT), config->max_broadcast_kib) ||
        !ARRAY_MAKE_ROOM(broadcasts->recent, load.count - 1))
        return;
    broadcasts->recent[load.count - 1] = message_ref(message);
    broadcasts->recent_load = load;
}

static void audience_launch(const Audience *audience, Broadcast *broadcast) {
    Broadcasts *broadcasts = broadcast->broadcasts;

    if (broadcasts->recent_timer.armed && !broadcast->result)
        recent_add(broadcasts, broadcast->message);

    ledger_begin_batch(broadcasts);
    for (size_t i = 0; i < audience->count; i++) {
        const Target *target = &audience->targets[i];

        if (target->twin)
            delivery_end(target->twin, DELIVERY_SKIPPED, "a newer broadcast has replaced it");
        if (target->direct)
            registered_queue_post(target->queue, broadcast);
    }
    ledger_end_batch(broadcasts);
    broadcast_launch(broadcast);
}

static int sending_run(Broadcasts *broadcasts, const Caller *caller, const Sending *sending, const Receipt *receipt,
                       AmError *error) {
    AM_AUTO(Message) message = NULL;
    AM_AUTO(Broadcast) broadcast = NULL;
    AUTO_AUDIENCE audience = {0};

    int r = sending_check(broadcasts, caller, sending, error);
    if (r >= 0)
        r = message_new(caller, sending->intent, sending->options.permission, &message, error);
    if (r >= 0)
        r = broadcast_new(broadcasts, message, sending->options.initial, &broadcast, error);
    if (r >= 0)
        r = audience_gather(&audience, broadcasts, message, sending->except_package, error);
    if (r < 0)
        return r;
    if (sending->options.explain && audience_explain(&audience, message, broadcasts->context, sending->remarks) < 0)
        return am_error_set_errno(error, ENOMEM, "%m");

    broadcast->awaits_registered |= sending->awaits_registered;
    broadcast->lifts_bad_mark = caller_is_admin(caller) && !sending->automatic;
    audience_find_twins(&audience, broadcast);
    r = sending->automatic ? 0 : audience_admit(&audience, broadcast, error);
    if (r >= 0)
        r = audience_charge_own(&audience, broadcast, error);
    if (r >= 0)
        r = audience_enqueue(&audience, broadcast, error);
    if (r >= 0)
        r = broadcast_store(broadcast, sending, receipt, error);
    if (r < 0)
        return r;

    receipt_issue(receipt, 0);
    broadcast->done = sending->done;
    broadcast->userdata = sending->userdata;
    audience_launch(&audience, AM_TAKE(broadcast));
    return 0;
}

/* What is stored goes on without its sender, but nobody knows how far the rest has got. */
static int sending_resume(const Sending *sending, AmError *error) {
    AM_AUTO_ERROR(lost);

    if (sending->transient)
        return am_error_set_errno(error, ENOTRECOVERABLE,
                                  "amsd went away while the broadcast was under way; some receivers may have got it");
    am_error_set_errno(&lost, EPIPE, "the broadcast's outcome is lost: amsd went away");
    if (sending->done)
        sending->done(sending->userdata, sending->options.initial ?: &(BroadcastResult){0}, &lost);
    return 0;
}

int broadcasts_send(Broadcasts *broadcasts, const Caller *caller, const Sending *sending, AmError *error) {
    Receipt receipt;

    int r = receipt_open(&receipt, broadcasts->context->receipts, caller, sending->id, error);
    if (r >= 0)
        r = receipt.issued ? sending_resume(sending, error) : sending_run(broadcasts, caller, sending, &receipt, error);
    queues_run(broadcasts);
    return r;
}
