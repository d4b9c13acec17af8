#pragma once

/* A peer that the test plays by hand, frame by frame, so that it can break the rules. It lives in the test's process
 * under an id of its own. These fail the test where they cannot do their job. */

#include "binder/channel.h"
#include "tests/integration/binder/cast.h"

/* One end of a socket. */
typedef struct Wire {
    int fd;
    uint32_t sequence;
    PeerId self;
    ObjectKey key; /* of the object that it was made to call */
} Wire;

void wire_free(Wire *wire);
AM_DEFINE_CLEANUP(Wire, wire_free);

/* Connects to the daemon and says nothing. */
Wire *wire_connect(Testbed *bed);
/* The same, with a HELLO. */
Wire *wire_to_hub(Testbed *bed);
/* Has the daemon introduce a new rogue to the owner of `target`. */
Wire *wire_to(Testbed *bed, AmBinder *target);
/* The other way round: `*ret` is a proxy for an object of the rogue's. */
Wire *wire_from_proxy(Testbed *bed, AmBinder **ret);
/* A proxy as if a third process had passed it on. */
AmBinder *proxy_forge(const PeerId *owner, const ObjectKey *key);

/* Sends the frame as one packet, with `n_fds` descriptors whatever its header says. False if the peer has hung up. */
bool wire_try_send(Wire *wire, Frame frame, size_t n_fds);
void wire_send(Wire *wire, FrameHeader header, int fd);
/* A call with the request's bytes, which it frees. */
bool wire_call(Wire *wire, FrameType type, uint32_t code, AmParcel *request);

/* Skips to the next frame of that type, which must be one packet. Either `ret` may be NULL. */
FrameHeader wire_expect(Wire *wire, FrameType type, AmParcel **ret, int *ret_fd);
/* The result of the call that the next reply answers. */
int wire_expect_result(Wire *wire);
/* Waits for the hang-up without reading. */
void wire_expect_cut(Wire *wire);

/* Offers new shared memory in that frame, and maps it. */
void *wire_share(Wire *wire, FrameHeader header, size_t size);
/* Rings for a call on lane 1, whose request is in place. */
void lane_start_call(Wire *wire, LaneMemory *lane, uint32_t code, uint32_t size);
