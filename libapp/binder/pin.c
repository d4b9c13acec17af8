/* The pins from one sender for one receiver make a set. If either of the two dies, no UNPIN will come, though an
 * ACQUIRE still may. The set is then an orphan: it lasts until the receiver says that it has caught up with the sender,
 * or is itself read to the end. */

#include "binder/pin.h"

#include "binder/object.h"
#include "binder/process.h"
#include "binder/stats.h"

#define PIN_WEIGHT 128

typedef struct Pin {
    Object *object;
    UT_hash_handle hh;
} Pin;

struct PinSet {
    PeerId receiver;
    Account *account; /* the sender's */
    Pin *pins;
    uint64_t inquiry; /* an orphan's key */
    UT_hash_handle hh;
};

static int pin_add(PinSet *set, Object *object) {
    Pin *pin;

    HASH_FIND_PTR(set->pins, &object, pin);
    if (pin)
        return 0;
    pin = malloc(sizeof(*pin));
    if (!pin)
        return -ENOMEM;
    *pin = (Pin){.object = object};
    HASH_ADD_PTR(set->pins, object, pin);
    if (!HASH_ADDED(hh, pin)) {
        free(pin);
        return -ENOMEM;
    }
    am_binder_ref(&object->binder);
    set->account->weight += PIN_WEIGHT;
    binder_stats.pins++;
    return 0;
}

static void pin_free(PinSet *set, Pin *pin) {
    HASH_DELETE(hh, set->pins, pin);
    set->account->weight -= PIN_WEIGHT;
    binder_stats.pins--;
    am_binder_unref(&pin->object->binder);
    free(pin);
}

static PinSet *pin_set_find(Peer *sender, const PeerId *receiver) {
    PinSet *set;

    HASH_FIND(hh, sender->pin_sets, receiver, sizeof(*receiver), set);
    return set;
}

static PinSet *pin_set_new(Peer *sender, const PeerId *receiver) {
    PinSet *set = malloc(sizeof(*set));

    if (!set)
        return NULL;
    *set = (PinSet){.receiver = *receiver};
    HASH_ADD(hh, sender->pin_sets, receiver, sizeof(*receiver), set);
    if (!HASH_ADDED(hh, set)) {
        free(set);
        return NULL;
    }
    set->account = account_ref(sender->channel.account);
    set->account->weight += QUOTA_INQUIRY_WEIGHT;
    return set;
}

/* Once it is in no table or list. */
static void pin_set_free(PinSet *set) {
    while (set->pins)
        pin_free(set, set->pins);
    set->account->weight -= QUOTA_INQUIRY_WEIGHT;
    account_unref(set->account);
    free(set);
}

static void pin_set_orphan(PinSet *set, Peer *sender, const PeerId *awaited) {
    static uint64_t last_inquiry;
    AM_AUTO(Peer) receiver = NULL;

    HASH_DELETE(hh, sender->pin_sets, set);
    if (!set->pins || peer_resolve(&set->receiver, false, &receiver) < 0 || receiver->state == PEER_DEAD) {
        pin_set_free(set);
        return;
    }
    set->inquiry = ++last_inquiry;
    HASH_ADD(hh, receiver->orphans, inquiry, sizeof(set->inquiry), set);
    if (!HASH_ADDED(hh, set)) {
        pin_set_free(set);
        return;
    }
    peer_post(receiver, (FrameHeader){.type = FRAME_INQUIRE, .inquiry = {set->inquiry, *awaited}});
}

static void orphan_free(Peer *receiver, PinSet *set) {
    HASH_DELETE(hh, receiver->orphans, set);
    pin_set_free(set);
}

int pin_receive(Peer *sender, const Incoming *incoming) {
    const PeerId *receiver = &incoming->header.peer;

    if (account_exceeds(sender->channel.account, QUOTA_USER_HARD))
        return -EPROTO;

    PinSet *set = pin_set_find(sender, receiver) ?: pin_set_new(sender, receiver);
    int r = set ? incoming->damage : -ENOMEM;
    for (size_t i = 0; r >= 0 && i < incoming->header.n_refs; i++) {
        Object *object = object_find(&incoming->refs[i].key);

        if (object)
            r = pin_add(set, object);
    }
    if (r < 0)
        binder_warn("cannot keep objects alive that process %d passes on: %s", sender->id.pid, strerrordesc_np(-r));
    return 0;
}

void pin_receive_unpin(Peer *sender, const ObjectKey *key, const PeerId *receiver) {
    PinSet *set = pin_set_find(sender, receiver);
    Object *object = object_find(key);
    Pin *pin;

    if (!set)
        return;
    HASH_FIND_PTR(set->pins, &object, pin);
    if (pin)
        pin_free(set, pin);
    if (!set->pins) {
        HASH_DELETE(hh, sender->pin_sets, set);
        pin_set_free(set);
    }
}

/* The sender lives, so the receiver, if it lives too, must not wait for its death. */
void pin_receive_forsake(Peer *sender, const PeerId *receiver) {
    PinSet *set = pin_set_find(sender, receiver);

    if (set)
        pin_set_orphan(set, sender, &(PeerId){0});
}

void pin_receive_acquire(Peer *receiver, Incoming *incoming) {
    Frame answer = {.header = {.type = FRAME_ACQUIRED, .n_refs = incoming_count_refs(incoming)},
                    .refs = incoming->refs};

    for (size_t i = 0; i < answer.header.n_refs; i++) {
        WireRef *ref = &incoming->refs[i];
        Object *object = object_find(&ref->key);
        ObjectKey key;

        ref->kind = object && hold_add(receiver, object, QUOTA_HOLDS, &key) >= 0 ? REF_SENDER : REF_DEAD;
    }
    channel_post(&receiver->channel, &answer);
}

void pin_receive_caught_up(Peer *receiver, uint64_t id) {
    PinSet *set;

    HASH_FIND(hh, receiver->orphans, &id, sizeof(id), set);
    if (set)
        orphan_free(receiver, set);
}

void pin_on_death(Peer *peer) {
    while (peer->pin_sets)
        pin_set_orphan(peer->pin_sets, peer, &peer->id);
    while (peer->orphans)
        orphan_free(peer, peer->orphans);
}
