#pragma once

/* A lane is shared memory through which one blocking call at a time goes to a peer, and its reply comes back. The
 * caller makes it. Each side copies what the other wrote before it looks at it. Lane is the caller's end (lane.c), and
 * ServedLane the other (served-lane.c). */

#include "binder/wire.h"

#define LANE_MAX_PER_PEER 16U

typedef struct Lane Lane;
typedef struct Peer Peer;
typedef struct ServedLane ServedLane;

typedef struct LaneSet {
    Lane *lanes;
    uint64_t last_id;
    unsigned misses; /* calls that found no lane, since the last was made */
} LaneSet;

/* Needs no lock. */
bool lane_can_carry(const AmParcel *parcel);
/* Notes that a lane has carried `size` bytes. One that has grown keeps spare buffers about until it is freed. */
void lane_note_size(bool *grown, size_t size);
/* Copies out what the other side wrote, `size` bytes by its word. Needs no lock. */
int lane_copy_out(const LaneMemory *memory, uint32_t size, AmParcel **ret);

/* A lane for the caller alone; NULL if this call has to take the socket. */
Lane *lane_take(Peer *peer);
void lane_give_back(Lane *lane, Peer *peer, bool reusable);
void lane_retire(Peer *peer, uint64_t id);
void lane_retire_all(Peer *peer);

/* These four are called without the lock, by the thread that took the lane. */
Bell *lane_reply_bell(Lane *lane);
/* False if the peer has retired the lane, and will never see the request. */
bool lane_send(Lane *lane, Peer *peer, const WireCall *call, const AmParcel *request);
void lane_spin(Lane *lane);
/* -EAGAIN if there is no reply. `rung` if the bell has been seen so, which the peer cannot take back. */
int lane_receive(Lane *lane, bool rung, AmParcel **ret, bool *ret_failed);

void served_lane_open(Peer *peer, uint64_t id, int fd);
void served_lane_ring(Peer *peer, uint64_t id);
void served_lane_close(Peer *peer, uint64_t id);
void served_lane_close_all(Peer *peer);
/* Makes the threads that watch lanes look whether the pool needs them back. */
void served_lane_evict_all(void);
/* In a forked child. */
void served_lane_forget_all(void);
/* The lane's call is about to be answered, with `size` bytes of the lane. */
void served_lane_finish(ServedLane *lane, size_t size);

/* The rest need no lock. This one parks the lane if this thread watches it: a method that defers its reply may go on
 * running after its caller has had the answer and called again. */
void served_lane_stop_watching(ServedLane *lane);
void served_lane_answer(ServedLane *lane, const AmParcel *reply, bool failed);
ServedLane *served_lane_ref(ServedLane *lane);
void served_lane_unref(ServedLane *lane);
