#include "binder/pin.h"

#include <fcntl.h>

#include "base/fd.h"
#include "binder/object.h"
#include "binder/process.h"
#include "binder/stats.h"

#define MAX_PINNED_OBJECTS (4 * (size_t)PARCEL_MAX_BINDERS)

typedef struct Pin {
    Source source;
    int fd;
    Account *account;
    struct Pin *prev, *next;
    size_t n_charged, n_objects;
    Object *objects[];
} Pin;

/* The oldest first. */
static Pin *pins;

static void pin_free(Pin *pin) {
    source_remove(&pin->source);
    fd_close(&pin->fd);
    DL_DELETE(pins, pin);
    binder_stats.pins--;
    pin->account->pins--;
    pin->account->pinned_objects -= pin->n_charged;
    account_unref(pin->account);
    for (size_t i = 0; i < pin->n_objects; i++)
        am_binder_unref(&pin->objects[i]->binder);
    free(pin);
}

static void pin_on_hang_up(Source *source, UNUSED uint32_t events) {
    pin_free(CONTAINER_OF(source, Pin, source));
}

/* The oldest go, not the newest: a receiver that sits on its tethers then cannot spoil transfers to others. */
static void pin_enforce_quota(const Account *account) {
    const size_t limit = quota_descriptors();
    Pin *pin, *next;

    DL_FOREACH_SAFE(pins, pin, next) {
        if (account->pins <= limit && account->pinned_objects <= MAX_PINNED_OBJECTS)
            return;
        if (pin->account == account)
            pin_free(pin);
    }
}

void pin_receive(Peer *peer, Incoming *incoming) {
    Account *account = peer->channel.account;
    const int fd = incoming_fd(incoming);

    /* Polling any other kind of file could run code of the peer's choosing, through FUSE. */
    if (incoming->damage < 0 || fcntl(fd, F_GETPIPE_SZ) < 0)
        return;

    Pin *pin = calloc(1, sizeof(*pin) + incoming->header.n_refs * sizeof(Object *));
    if (!pin || source_add(&pin->source, fd, 0, pin_on_hang_up) < 0) {
        free(pin);
        return;
    }
    pin->fd = fd_take(&incoming->fds[0]);
    pin->account = account_get(account->uid);
    for (size_t i = 0; i < incoming->header.n_refs; i++) {
        Object *object = object_find(&incoming->refs[i].key);

        if (object) {
            am_binder_ref(&object->binder);
            pin->objects[pin->n_objects++] = object;
        }
    }
    DL_APPEND(pins, pin);
    binder_stats.pins++;
    account->pins++;
    account->pinned_objects += incoming->header.n_refs;
    pin->n_charged = incoming->header.n_refs;
    pin_enforce_quota(account);
}

void pin_free_all(void) {
    while (pins)
        pin_free(pins);
}

/* The objects stay, since their finalizers are the parent's to run. */
void pin_forget_all(void) {
    while (pins) {
        pins->n_objects = 0;
        pin_free(pins);
    }
}
