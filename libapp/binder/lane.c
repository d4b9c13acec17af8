#include "binder/lane.h"

#include <sys/mman.h>

#include "base/fd.h"
#include "binder/bell.h"
#include "binder/peer.h"
#include "binder/process.h"
#include "binder/shm.h"
#include "binder/spare.h"
#include "binder/stats.h"

/* A process that calls only once should not pay for a lane. */
#define MISSES_PER_LANE 2

typedef enum LaneState {
    LANE_OFFERED, /* the peer has not mapped it yet */
    LANE_IDLE,
    LANE_TAKEN,
    LANE_TAKEN_AND_RETIRED,
} LaneState;

struct Lane {
    uint64_t id;
    LaneState state;
    LaneMemory *memory;
    bool grown;
    Spin spin;
    Lane *prev, *next;
};

bool lane_can_carry(const AmParcel *parcel) {
    return parcel->size <= LANE_CAPACITY && !parcel_has_attachments(parcel);
}

void lane_note_size(bool *grown, size_t size) {
    if (*grown || size < SPARE_MIN_SIZE)
        return;
    *grown = true;
    spare_start_keeping();
}

int lane_copy_out(const LaneMemory *memory, uint32_t size, AmParcel **ret) {
    return size > LANE_CAPACITY ? -EBADMSG : parcel_new_from_bytes(memory->parcel, size, ret);
}

static void lane_free(Lane *lane, Peer *peer) {
    DL_DELETE(peer->lanes.lanes, lane);
    binder_stats.lanes--;
    if (lane->grown)
        spare_stop_keeping();
    munmap(lane->memory, sizeof(*lane->memory));
    free(lane);
}

/* A lane only saves time, so failing to make one is no error. */
static void lane_offer(Peer *peer) {
    AUTO_FD fd = shm_create("amsd-lane", sizeof(LaneMemory));
    Lane *lane = fd < 0 ? NULL : calloc(1, sizeof(*lane));

    if (!lane || !(lane->memory = shm_map(fd, sizeof(LaneMemory)))) {
        free(lane);
        return;
    }
    lane->id = ++peer->lanes.last_id;
    DL_APPEND(peer->lanes.lanes, lane);
    binder_stats.lanes++;

    Frame frame = {.header = {.type = FRAME_LANE_OPEN, .n_fds = 1, .lane = lane->id}, .fds = &fd};
    if (channel_send(&peer->channel, &frame) < 0)
        lane_free(lane, peer);
}

Lane *lane_take(Peer *peer) {
    unsigned count = 0;
    Lane *lane;

    if (peer->channel.broken || channel_is_congested(&peer->channel))
        return NULL;

    DL_FOREACH(peer->lanes.lanes, lane) {
        if (lane->state == LANE_IDLE ||
            (lane->state == LANE_OFFERED && atomic_load(&lane->memory->request_bell) & BELL_PARKED)) {
            lane->state = LANE_TAKEN;
            return lane;
        }
        count++;
    }

    if (!peer_is_hub(peer) && count < LANE_MAX_PER_PEER && ++peer->lanes.misses >= MISSES_PER_LANE) {
        peer->lanes.misses = 0;
        lane_offer(peer);
    }
    return NULL;
}

void lane_give_back(Lane *lane, Peer *peer, bool reusable) {
    if (lane->state == LANE_TAKEN && reusable) {
        lane->state = LANE_IDLE;
        return;
    }
    if (lane->state == LANE_TAKEN)
        peer_post(peer, (FrameHeader){.type = FRAME_LANE_CLOSE, .lane = lane->id});
    lane_free(lane, peer);
}

static void lane_end(Lane *lane, Peer *peer) {
    if (lane->state == LANE_OFFERED || lane->state == LANE_IDLE)
        lane_free(lane, peer);
    else
        lane->state = LANE_TAKEN_AND_RETIRED;
}

void lane_retire(Peer *peer, uint64_t id) {
    Lane *lane;

    DL_SEARCH_SCALAR(peer->lanes.lanes, lane, id, id);
    if (lane)
        lane_end(lane, peer);
}

void lane_retire_all(Peer *peer) {
    Lane *lane, *next;

    DL_FOREACH_SAFE(peer->lanes.lanes, lane, next)
        lane_end(lane, peer);
}

Bell *lane_reply_bell(Lane *lane) {
    return &lane->memory->reply_bell;
}

bool lane_send(Lane *lane, Peer *peer, const WireCall *call, const AmParcel *request) {
    LaneMemory *memory = lane->memory;

    lane_note_size(&lane->grown, request->size);
    parcel_flatten(request, memory->parcel);
    memory->call = *call;
    atomic_store_explicit(&memory->size, request->size, memory_order_relaxed);
    atomic_store_explicit(&memory->caller_cpu, bell_cpu(), memory_order_relaxed);
    atomic_store_explicit(&memory->reply_bell, 0, memory_order_relaxed);

    const uint32_t seen = bell_ring(&memory->request_bell, &lane->spin);
    if (seen & BELL_RETIRED)
        return false;
    if (seen & BELL_PARKED) {
        BINDER_LOCKED;

        peer_post(peer, (FrameHeader){.type = FRAME_LANE_RING, .lane = lane->id});
    }
    return true;
}

void lane_spin(Lane *lane) {
    LaneMemory *memory = lane->memory;

    bell_spin(&memory->reply_bell, &lane->spin, atomic_load_explicit(&memory->server_cpu, memory_order_relaxed));
}

int lane_receive(Lane *lane, bool rung, AmParcel **ret, bool *ret_failed) {
    if (!rung && !(atomic_load(&lane->memory->reply_bell) & BELL_RUNG))
        return -EAGAIN;

    const uint32_t size = atomic_load_explicit(&lane->memory->size, memory_order_relaxed);
    *ret_failed = size & LANE_FAILED;
    lane_note_size(&lane->grown, size & ~LANE_FAILED);
    return lane_copy_out(lane->memory, size & ~LANE_FAILED, ret);
}
