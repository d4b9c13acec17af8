/* The floor: one buffer in shared memory, and a futex that says whose move it is. Each side copies the message in and
 * out once, as any must that does not trust the other. Neither spins, and neither wakes a side that is not asleep. */

#include <linux/futex.h>
#include <stdalign.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "base/util.h"
#include "tests/bench/link.h"
#include "tests/bench/spawn.h"

#define CACHE_LINE 64

typedef enum Move {
    MOVE_CLIENT = 0,
    MOVE_SERVER = 1,
} Move;

/* Beside a Move: the side whose move it is not has gone to sleep. */
#define OTHER_ASLEEP 2U

typedef struct Slot {
    _Atomic uint32_t state;
    alignas(CACHE_LINE) uint8_t message[];
} Slot;

typedef struct FutexLink {
    Link link;
    Slot *slot;
    uint8_t *buffer;
} FutexLink;

static void futex_link_send(const FutexLink *self, const uint8_t *message, Move next) {
    memcpy(self->slot->message, message, self->link.size);
    if (atomic_exchange(&self->slot->state, next) & OTHER_ASLEEP)
        syscall(SYS_futex, &self->slot->state, FUTEX_WAKE, 1, NULL, NULL, 0);
}

static void futex_link_receive(const FutexLink *self, Move own) {
    _Atomic uint32_t *word = &self->slot->state;

    for (uint32_t state; ((state = atomic_load(word)) & ~OTHER_ASLEEP) != own;)
        if (atomic_compare_exchange_strong(word, &state, state | OTHER_ASLEEP))
            syscall(SYS_futex, word, FUTEX_WAIT, state | OTHER_ASLEEP, NULL, NULL, 0);
    memcpy(self->buffer, self->slot->message, self->link.size);
}

static int futex_link_serve(Link *link, AmError *error) {
    FutexLink *self = CONTAINER_OF(link, FutexLink, link);

    self->slot = shared_alloc(sizeof(Slot) + link->size);
    self->buffer = malloc(link->size);
    if (!self->slot || !self->buffer)
        return am_error_set_errno(error, ENOMEM, "%m");

    const pid_t server = spawn_fork(error);
    if (server < 0)
        return server;
    if (server > 0) {
        cast_add(&link->cast, server);
        return 0;
    }
    for (;;) {
        futex_link_receive(self, MOVE_SERVER);
        futex_link_send(self, self->buffer, MOVE_CLIENT);
    }
}

static int futex_link_echo(Link *link, Bytes *ret, UNUSED AmError *error) {
    const FutexLink *self = CONTAINER_OF(link, FutexLink, link);

    futex_link_send(self, link->message, MOVE_SERVER);
    futex_link_receive(self, MOVE_CLIENT);
    *ret = (Bytes){self->buffer, link->size};
    return 0;
}

const Transport transport_futex = {
    .name = "shared memory and a futex",
    .link_size = sizeof(FutexLink),
    .serve = futex_link_serve,
    .echo = futex_link_echo,
};
