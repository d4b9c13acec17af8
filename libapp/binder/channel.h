#pragma once

/* A channel sends and receives frames on one SOCK_SEQPACKET socket, and never waits: what the socket does not take is
 * queued, as is all that is sent before there is a socket. */

#include "binder/disposal.h"
#include "binder/parcel.h"
#include "binder/pool.h"
#include "binder/quota.h"

/* A frame to be sent. The header says how much there is of the rest, which is borrowed. */
typedef struct Frame {
    FrameHeader header;
    const WireRef *refs;
    const uint8_t *bytes;
    const int *fds;
} Frame;

/* A frame that was received. Its handler takes what it wants to keep. */
typedef struct Incoming {
    FrameHeader header;
    int damage; /* a negative errno if this process lacked the means to take all but the header */
    WireRef *refs;
    AmParcel *parcel;
    int *fds;
    size_t n_fds, n_bytes; /* so far */
} Incoming;

typedef struct QueuedFrame QueuedFrame;

typedef struct Channel {
    Source source;
    int fd;
    bool broken; /* nothing more can be sent, and reading will come to an end */
    Account *account;
    uint32_t next_sent, next_received;
    QueuedFrame *queue;
    size_t backlog;
    Incoming partial;
    Disposal *pause; /* reading waits for it */
} Channel;

/* Takes over `fd` on success. */
int channel_open(Channel *channel, int fd, SourceFn on_ready);
void channel_close(Channel *channel);
/* The same in a forked child, whose parent goes on using the socket. */
void channel_forget(Channel *channel);
/* Hangs up. What the peer has sent so far can still be read. */
void channel_break(Channel *channel);

/* Sends or queues all of a frame, or fails and sends none. */
int channel_send(Channel *channel, Frame *frame);
/* For a frame that the peer must get: failing that, the channel breaks. */
void channel_post(Channel *channel, Frame *frame);
void channel_flush(Channel *channel);
bool channel_is_congested(const Channel *channel);

/* Reads one packet. Returns 1 if that completed a frame and 0 if not; -EAGAIN if there is none, -EPIPE at the end,
 * and -EPROTO for what is no frame. */
int channel_receive(Channel *channel, Incoming *ret);
void incoming_deinit(Incoming *incoming);
/* The frame's only descriptor, which stays the frame's; -1 unless it has exactly one. */
int incoming_fd(const Incoming *incoming);
/* How many of the frame's references can be read. */
size_t incoming_count_refs(const Incoming *incoming);
