#pragma once

/* What amsd's package and its peers have in common, so that they do the same work. */

#include <libapp/macros.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <time.h>

#define NS_PER_US UINT64_C(1000)
#define NS_PER_MS UINT64_C(1000000)
#define NS_PER_SEC UINT64_C(1000000000)

#define SMALL_MESSAGE_SIZE 64
#define BROADCAST_ACTION "bench.TICK"
#define BROADCAST_EXTRA "sequence"

static inline uint64_t timespec_to_ns(struct timespec time) {
    return (uint64_t)time.tv_sec * NS_PER_SEC + (uint64_t)time.tv_nsec;
}

static inline uint64_t now_ns(void) {
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return timespec_to_ns(now);
}

/* A oneway message starts with the number of those before it, and counts only if it is whole and in its place. */
static inline void tally_add(uint64_t *tally, const void *message, size_t size) {
    *tally += size == SMALL_MESSAGE_SIZE && memcmp(message, tally, sizeof(*tally)) == 0;
}

/* Shared memory in which the receivers of a broadcast say that they have it. */
typedef struct Board {
    _Atomic size_t missing;
    uint64_t last_arrival;
    sem_t complete;
    _Atomic uint32_t bell; /* for the futex peer */
} Board;

/* `*seen` is the receiver's own count. After a broadcast that is lost, the board is never complete again. */
static inline void board_mark(Board *board, int64_t *seen, int64_t sequence) {
    if (sequence != *seen + 1)
        return;
    *seen = sequence;
    if (atomic_fetch_sub(&board->missing, 1) > 1)
        return;
    board->last_arrival = now_ns();
    sem_post(&board->complete);
}
