/* A lane is either parked, and then its caller sends a frame after each request, or watched by a pool thread that waits
 * on its bell and runs its calls. The watcher parks the lane when that has been quiet for a while, and at once when
 * other calls wait for a thread. A lane that has carried much is retired then, which frees its memory. */

#include <libapp/clock.h>
#include <sys/mman.h>

#include "binder/bell.h"
#include "binder/process.h"
#include "binder/shm.h"
#include "binder/spare.h"
#include "binder/stats.h"
#include "binder/throng.h"
#include "binder/transaction.h"

/* Longer than a scheduler tick, so that the kernel need not reprogram its timer for each sleep. */
#define LINGER_TIME (50 * AM_MSEC)

struct ServedLane {
    atomic_uint refs;
    uint64_t id;
    Peer *peer;
    LaneMemory *memory;
    atomic_bool closed;
    bool watched; /* or about to be */
    bool busy;    /* its last call is not answered */
    bool grown;
    Spin spin;
    LooperTask watch;
    ServedLane *prev, *next;
    ServedLane *watched_prev, *watched_next;
};

static ServedLane *watched_lanes;
static __thread ServedLane *watched_here;
static unsigned n_watched;

ServedLane *served_lane_ref(ServedLane *lane) {
    if (lane)
        atomic_fetch_add_explicit(&lane->refs, 1, memory_order_relaxed);
    return lane;
}

void served_lane_unref(ServedLane *lane) {
    if (!lane || atomic_fetch_sub(&lane->refs, 1) > 1)
        return;
    if (lane->grown)
        spare_stop_keeping();
    munmap(lane->memory, sizeof(*lane->memory));
    peer_unref(lane->peer);
    free(lane);
}

AM_DEFINE_CLEANUP(ServedLane, served_lane_unref);

static ServedLane *served_lane_find(Peer *peer, uint64_t id) {
    ServedLane *lane;

    DL_SEARCH_SCALAR(peer->served_lanes, lane, id, id);
    return lane;
}

static void served_lane_unlist(ServedLane *lane) {
    if (atomic_exchange(&lane->closed, true))
        return;
    if (lane->watched)
        bell_poke(&lane->memory->request_bell);
    DL_DELETE(lane->peer->served_lanes, lane);
    binder_stats.lanes--;
    served_lane_unref(lane);
}

static void served_lane_send_retire(Peer *peer, uint64_t id) {
    peer_post(peer, (FrameHeader){.type = FRAME_LANE_RETIRE, .lane = id});
}

/* Retires a parked lane that has grown, unless a request comes first. */
static void served_lane_trim(ServedLane *lane) {
    uint32_t parked = BELL_PARKED;

    if (lane->grown && !lane->busy && !lane->watched && !atomic_load(&lane->closed) &&
        atomic_compare_exchange_strong(&lane->memory->request_bell, &parked, BELL_RETIRED)) {
        served_lane_send_retire(lane->peer, lane->id);
        served_lane_unlist(lane);
    }
}

/* Takes the request that the bell has announced. Returns it if any pool thread may run it. With or without the lock. */
static Transaction *served_lane_take(ServedLane *lane) {
    const LaneMemory *memory = lane->memory;
    Incoming incoming = {0};
    Transaction *transaction = NULL;

    /* The last reply may have been written by another thread of this process. The caller's ring orders that before the
     * reading here; this load says so to a race detector, which sees one process only. */
    (void)atomic_load(&memory->reply_bell);
    const uint32_t size = atomic_load_explicit(&memory->size, memory_order_relaxed);
    incoming.header.call = memory->call;
    incoming.damage = lane_copy_out(memory, size, &incoming.parcel);
    incoming.header.size = (uint32_t)am_parcel_size(incoming.parcel);
    /* Keeps the compiler from reading the shared copy again in place of this one. */
    __asm__ volatile("" : "+m"(incoming) : : "memory");

    BINDER_LOCKED;
    if (lane->busy) {
        served_lane_unlist(lane);
    } else if (!atomic_load(&lane->closed)) {
        lane->busy = true;
        lane_note_size(&lane->grown, size);
        transaction = transaction_admit(lane->peer, &incoming, lane);
    }
    incoming_deinit(&incoming);
    return transaction && !transaction_hand_over(transaction) ? transaction : NULL;
}

static void served_lane_park(ServedLane *lane) {
    AM_AUTO(ServedLane) held = served_lane_ref(lane);

    if (atomic_exchange(&lane->memory->request_bell, BELL_PARKED) & BELL_RUNG) {
        Transaction *transaction = served_lane_take(lane);

        if (transaction)
            transaction_submit(transaction);
    }
    served_lane_trim(lane);
}

static void served_lane_spin(ServedLane *lane) {
    LaneMemory *memory = lane->memory;
    const uint16_t caller_cpu = atomic_load_explicit(&memory->caller_cpu, memory_order_relaxed);
    const uint16_t advice = throng_advise(MIN(caller_cpu, BELL_THRONG_SLEEPS));
    const uint64_t start = advice == BELL_THRONG_YIELDS ? am_now() : 0;

    bell_spin(&memory->request_bell, &lane->spin, advice);
    if (advice == BELL_THRONG_YIELDS)
        throng_note_yield(am_now() - start);
}

/* False when it is time to park. */
static bool served_lane_await(ServedLane *lane) {
    LaneMemory *memory = lane->memory;

    served_lane_spin(lane);
    while (!atomic_load(&lane->closed)) {
        const uint32_t seen = atomic_load(&memory->request_bell);

        if (seen & BELL_RUNG) {
            atomic_store_explicit(&memory->request_bell, 0, memory_order_relaxed);
            return true;
        }
        if (pool_is_crowded() || atomic_load(&lane->closed) || !bell_sleep(&memory->request_bell, seen, LINGER_TIME))
            break;
    }
    return false;
}

static void served_lane_set_watched(ServedLane *lane, bool watched) {
    n_watched = watched ? n_watched + 1 : n_watched - 1;
    throng_note_watched(n_watched);
    lane->watched = watched;
    if (watched)
        DL_APPEND2(watched_lanes, lane, watched_prev, watched_next);
    else
        DL_DELETE2(watched_lanes, lane, watched_prev, watched_next);
}

void served_lane_stop_watching(ServedLane *lane) {
    if (!lane || lane != watched_here)
        return;

    BINDER_LOCKED;
    watched_here = NULL;
    served_lane_set_watched(lane, false);
    served_lane_park(lane);
}

static bool served_lane_watch_again(ServedLane *lane) {
    BINDER_LOCKED;

    if (lane->watched || atomic_load(&lane->closed))
        return false;
    watched_here = lane;
    served_lane_set_watched(lane, true);
    atomic_fetch_and(&lane->memory->request_bell, ~(uint32_t)BELL_PARKED);
    return true;
}

static void served_lane_watch(LooperTask *task, UNUSED bool dropped) {
    AM_AUTO(ServedLane) lane = CONTAINER_OF(task, ServedLane, watch);

    watched_here = lane;
    while (served_lane_await(lane)) {
        Transaction *transaction = served_lane_take(lane);

        if (transaction)
            transaction_run(transaction);
        if (pool_is_crowded() || (!watched_here && !served_lane_watch_again(lane)))
            break;
    }
    served_lane_stop_watching(lane);
}

void served_lane_open(Peer *peer, uint64_t id, int fd) {
    ServedLane *lane;
    unsigned count;

    DL_COUNT(peer->served_lanes, lane, count);
    lane = pool_host() || count >= LANE_MAX_PER_PEER ? NULL : calloc(1, sizeof(*lane));
    if (!lane || !(lane->memory = shm_map_foreign(fd, sizeof(LaneMemory)))) {
        free(lane);
        served_lane_send_retire(peer, id);
        return;
    }
    lane->refs = 1;
    lane->id = id;
    lane->peer = peer_ref(peer);
    lane->watch.run = served_lane_watch;
    DL_APPEND(peer->served_lanes, lane);
    binder_stats.lanes++;
    atomic_store(&lane->memory->request_bell, BELL_PARKED);
}

void served_lane_ring(Peer *peer, uint64_t id) {
    ServedLane *lane = served_lane_find(peer, id);

    if (!lane || lane->watched)
        return;

    /* With no thread to spare, the call may still be one for a looper or for a thread that waits. */
    if (!pool_has_room()) {
        served_lane_park(lane);
        return;
    }
    served_lane_set_watched(lane, true);
    pool_submit(&served_lane_ref(lane)->watch);
}

void served_lane_close(Peer *peer, uint64_t id) {
    ServedLane *lane = served_lane_find(peer, id);

    if (lane)
        served_lane_unlist(lane);
}

void served_lane_close_all(Peer *peer) {
    ServedLane *lane, *next;

    DL_FOREACH_SAFE(peer->served_lanes, lane, next)
        served_lane_unlist(lane);
}

void served_lane_evict_all(void) {
    ServedLane *lane;

    DL_FOREACH2(watched_lanes, lane, watched_next)
        if (!(atomic_load(&lane->memory->request_bell) & BELL_POKED))
            bell_poke(&lane->memory->request_bell);
}

void served_lane_forget_all(void) {
    watched_lanes = NULL;
    n_watched = 0;
}

void served_lane_finish(ServedLane *lane, size_t size) {
    lane->busy = false;
    lane_note_size(&lane->grown, size);
    served_lane_trim(lane);
}

void served_lane_answer(ServedLane *lane, const AmParcel *reply, bool failed) {
    LaneMemory *memory = lane->memory;

    parcel_flatten(reply, memory->parcel);
    atomic_store_explicit(&memory->size, reply->size | (failed ? LANE_FAILED : 0), memory_order_relaxed);
    atomic_store_explicit(&memory->server_cpu, throng_advise(bell_cpu()), memory_order_relaxed);
    bell_ring(&memory->reply_bell, &lane->spin);
}
