/* A frame is its header, its references and its parcel's bytes, cut into packets. Large parcels cross the socket too,
 * and not in a file of their own: a peer could keep such a file, and with it memory that is charged to its sender. */

#include "binder/channel.h"

#include <sys/epoll.h>
#include <sys/socket.h>

#include "base/fd.h"
#include "binder/foreign.h"
#include "binder/headroom.h"
#include "binder/packet.h"
#include "binder/process.h"

#define FRAME_PARTS 3

/* What is left to send of a frame. */
typedef struct Remainder {
    struct iovec parts[FRAME_PARTS];
    size_t position, end;
    const int *fds;
    size_t n_fds;
    bool begun;
} Remainder;

struct QueuedFrame {
    QueuedFrame *prev, *next;
    Remainder remainder;
    size_t weight, n_fds;
    int fds[]; /* and then the bytes */
};

static size_t frame_length(const FrameHeader *header) {
    return sizeof(*header) + header->n_refs * sizeof(WireRef) + header->size;
}

/* Describes `length` bytes from `position` on of the parts' concatenation, and returns how many vectors that took. */
static size_t parts_window(const struct iovec *parts, size_t position, size_t length, struct iovec *ret) {
    size_t n = 0;

    for (size_t i = 0; i < FRAME_PARTS && length > 0; i++) {
        const size_t skipped = MIN(position, parts[i].iov_len), taken = MIN(length, parts[i].iov_len - skipped);

        if (taken > 0)
            ret[n++] = (struct iovec){(uint8_t *)parts[i].iov_base + skipped, taken};
        position -= skipped;
        length -= taken;
    }
    return n;
}

static int remainder_send(Remainder *remainder, int fd) {
    while (remainder->position < remainder->end) {
        const size_t length = remainder->begun ? WIRE_PACKET_MAX : WIRE_FIRST_PACKET_MAX;
        struct iovec window[FRAME_PARTS];
        const size_t n_parts = parts_window(remainder->parts, remainder->position, length, window);

        const ssize_t sent = packet_send(fd, window, n_parts, remainder->fds, remainder->n_fds);
        if (sent < 0)
            return (int)sent;
        remainder->begun = true;
        remainder->position += (size_t)sent;
        remainder->n_fds = 0;
    }
    return 0;
}

static void queued_frame_free(QueuedFrame *frame) {
    for (size_t i = 0; i < frame->n_fds; i++)
        foreign_close(&frame->fds[i]);
    free(frame);
}

static int channel_enqueue(Channel *channel, const Remainder *remainder, size_t weight) {
    const size_t length = remainder->end - remainder->position;
    QueuedFrame *frame = malloc(sizeof(*frame) + remainder->n_fds * sizeof(int) + length);
    struct iovec window[FRAME_PARTS];

    if (!frame)
        return -ENOMEM;

    uint8_t *bytes = (uint8_t *)(frame->fds + remainder->n_fds);
    frame->weight = weight;
    frame->remainder = (Remainder){
        .parts = {{bytes, length}},
        .end = length,
        .fds = frame->fds,
        .n_fds = remainder->n_fds,
        .begun = remainder->begun,
    };
    for (size_t i = 0, n = parts_window(remainder->parts, remainder->position, length, window); i < n; i++)
        bytes = mempcpy(bytes, window[i].iov_base, window[i].iov_len);
    for (frame->n_fds = 0; frame->n_fds < remainder->n_fds; frame->n_fds++) {
        frame->fds[frame->n_fds] = foreign_dup(remainder->fds[frame->n_fds], TENURE_LENT);
        if (frame->fds[frame->n_fds] < 0) {
            queued_frame_free(frame);
            return -EMFILE;
        }
    }

    if (!channel->queue && channel->fd >= 0)
        source_set_events(&channel->source, EPOLLIN | EPOLLOUT);
    DL_APPEND(channel->queue, frame);
    channel->backlog += weight;
    channel->account->weight += weight;
    return 0;
}

static void channel_dequeue(Channel *channel) {
    QueuedFrame *frame = channel->queue;

    DL_DELETE(channel->queue, frame);
    channel->backlog -= frame->weight;
    channel->account->weight -= frame->weight;
    queued_frame_free(frame);
}

static void channel_stop_sending(Channel *channel) {
    channel->broken = true;
    while (channel->queue)
        channel_dequeue(channel);
}

void channel_break(Channel *channel) {
    channel_stop_sending(channel);
    if (channel->fd >= 0)
        shutdown(channel->fd, SHUT_RDWR);
}

void channel_flush(Channel *channel) {
    if (!channel->queue || channel->fd < 0)
        return;

    while (channel->queue) {
        Remainder *remainder = &channel->queue->remainder;
        const int r = remainder_send(remainder, channel->fd);

        if (r == -EAGAIN)
            return;
        if (r >= 0)
            channel_dequeue(channel);
        else if (r != -EPIPE && r != -ECONNRESET && remainder->n_fds > 0)
            remainder->n_fds = 0; /* The receiver misses them, and fails that one call. */
        else
            channel_break(channel);
    }
    source_set_events(&channel->source, EPOLLIN);
}

int channel_send(Channel *channel, Frame *frame) {
    FrameHeader *header = &frame->header;
    Remainder remainder = {
        .parts = {{header, sizeof(*header)},
                  {(void *)frame->refs, header->n_refs * sizeof(WireRef)},
                  {(void *)frame->bytes, header->size}},
        .end = frame_length(header),
        .fds = frame->fds,
        .n_fds = header->n_fds,
    };

    if (channel->backlog > QUOTA_BACKLOG_HARD ||
        (channel->queue && account_exceeds(channel->account, QUOTA_USER_HARD))) {
        binder_warn("cut off a process of user %u that has stopped reading", (unsigned)channel->account->uid);
        channel_break(channel);
    }
    if (channel->broken)
        return -EPIPE;

    header->sequence = channel->next_sent;
    int r = channel->queue || channel->fd < 0 ? -EAGAIN : remainder_send(&remainder, channel->fd);
    if (r == -EAGAIN)
        r = channel_enqueue(channel, &remainder, quota_weight(header));
    if (r >= 0) {
        channel->next_sent++;
        return 0;
    }
    if (r == -EPIPE || r == -ECONNRESET || remainder.begun) {
        channel_break(channel);
        return -EPIPE;
    }
    /* The kernel's limit on descriptors in flight is the sender's limit on open ones. */
    return r == -ETOOMANYREFS ? -EMFILE : r;
}

void channel_post(Channel *channel, Frame *frame) {
    if (channel_send(channel, frame) < 0 && !channel->broken)
        channel_break(channel);
}

bool channel_is_congested(const Channel *channel) {
    return channel->backlog > QUOTA_BACKLOG || account_exceeds(channel->account, QUOTA_USER);
}

void incoming_deinit(Incoming *incoming) {
    for (size_t i = 0; i < incoming->n_fds; i++)
        foreign_close(&incoming->fds[i]);
    free(incoming->fds);
    free(incoming->refs);
    am_parcel_free(incoming->parcel);
}

int incoming_fd(const Incoming *incoming) {
    return incoming->n_fds == 1 ? incoming->fds[0] : -1;
}

size_t incoming_count_refs(const Incoming *incoming) {
    return incoming->damage == -ENOMEM ? 0 : incoming->header.n_refs;
}

static int incoming_allocate(Incoming *incoming) {
    const FrameHeader *header = &incoming->header;
    uint8_t *space;

    if (header->n_fds > 0 && !(incoming->fds = calloc(header->n_fds, sizeof(int))))
        return -ENOMEM;
    if (header->n_refs > 0 && !(incoming->refs = reallocarray(NULL, header->n_refs, sizeof(WireRef))))
        return -ENOMEM;
    incoming->parcel = am_parcel_new();
    return incoming->parcel ? parcel_extend(incoming->parcel, header->size, &space) : -ENOMEM;
}

/* Where the frame's next `length` bytes go. Those of a damaged frame go nowhere. */
static size_t incoming_window(Incoming *incoming, size_t length, struct iovec *ret) {
    if (incoming->damage < 0)
        return 0;

    const struct iovec parts[FRAME_PARTS] = {
        {incoming->refs, incoming->header.n_refs * sizeof(WireRef)},
        {incoming->parcel->bytes, incoming->header.size},
    };
    return parts_window(parts, incoming->n_bytes - sizeof(FrameHeader), length, ret);
}

static int channel_begin_frame(Channel *channel, const uint8_t *packet, size_t length) {
    Incoming *incoming = &channel->partial;
    struct iovec window[FRAME_PARTS];
    FrameHeader header;

    if (length < sizeof(header) || length > WIRE_FIRST_PACKET_MAX)
        return -EPROTO;
    memcpy(&header, packet, sizeof(header));
    if (header.size > AM_PARCEL_MAX_SIZE || header.size % 4 != 0 || header.n_fds > AM_PARCEL_MAX_FDS ||
        header.n_refs > PARCEL_MAX_BINDERS + AM_PARCEL_MAX_FDS || length > frame_length(&header))
        return -EPROTO;
    if (length < frame_length(&header) && account_exceeds(channel->account, QUOTA_USER_HARD))
        return -EPROTO;

    *incoming = (Incoming){.header = header, .n_bytes = sizeof(header)};
    incoming->damage = incoming_allocate(incoming);
    channel->account->weight += quota_weight(&header);
    packet += sizeof(header);
    for (size_t i = 0, n = incoming_window(incoming, length - sizeof(header), window); i < n; i++) {
        memcpy(window[i].iov_base, packet, window[i].iov_len);
        packet += window[i].iov_len;
    }
    incoming->n_bytes = length;
    return 0;
}

static Incoming channel_take_frame(Channel *channel) {
    Incoming incoming = channel->partial;

    if (incoming.n_bytes > 0)
        channel->account->weight -= quota_weight(&incoming.header);
    if (incoming.damage == 0 && incoming.n_fds < incoming.header.n_fds)
        incoming.damage = -EMFILE;
    channel->partial = (Incoming){0};
    return incoming;
}

/* Closes any beyond those that the header announced. */
static void channel_take_fds(Channel *channel, Packet *packet) {
    Incoming *incoming = &channel->partial;

    for (size_t i = 0; i < packet->n_fds; i++) {
        foreign_adopt(packet->fds[i], channel->account);
        if (incoming->fds && incoming->n_fds < incoming->header.n_fds)
            incoming->fds[incoming->n_fds++] = packet->fds[i];
        else
            foreign_close(&packet->fds[i]);
    }
    if (packet->n_fds > 0 || packet->truncated)
        headroom_survey();
}

/* Dropping a packet is safe once this process has a copy of each of its descriptors. Those that wait to be closed make
 * room soon, so the packet waits for them and is not refused. */
static int channel_read_carefully(Channel *channel, const struct iovec *window, size_t n_parts, Packet *ret) {
    Account *account = channel->account;
    const bool pending = disposal_is_pending(account);

    const int r = packet_receive(channel->fd, window, n_parts, pending ? 0 : headroom_of(account), MSG_PEEK, ret);
    if (r < 0)
        return r;
    if (ret->truncated && pending) {
        disposal_await(account, &channel->source, &channel->pause);
        return -EAGAIN;
    }
    if (ret->truncated)
        disposal_skip_packet(account, &channel->source, &channel->pause);
    else
        packet_drop(channel->fd);
    return 0;
}

static int channel_read_packet(Channel *channel, const struct iovec *window, size_t n_parts, Packet *ret) {
    if (channel->pause) {
        disposal_retry(channel->account);
        return -EAGAIN;
    }
    if (headroom_is_scarce() || headroom_of(channel->account) < AM_PARCEL_MAX_FDS)
        return channel_read_carefully(channel, window, n_parts, ret);
    return packet_receive(channel->fd, window, n_parts, AM_PARCEL_MAX_FDS, 0, ret);
}

int channel_receive(Channel *channel, Incoming *ret) {
    Incoming *incoming = &channel->partial;
    const bool first = incoming->n_bytes == 0;
    const size_t missing = first ? 0 : frame_length(&incoming->header) - incoming->n_bytes;
    uint8_t bytes[WIRE_FIRST_PACKET_MAX];
    struct iovec window[FRAME_PARTS] = {{bytes, sizeof(bytes)}};
    Packet packet;

    int r = channel_read_packet(channel, window, first ? 1 : incoming_window(incoming, missing, window), &packet);
    if (r < 0)
        return r == -EAGAIN ? r : -EPIPE;

    if (packet.length == 0)
        r = -EPIPE;
    else if (first)
        r = channel_begin_frame(channel, bytes, packet.length);
    else if (packet.length > missing)
        r = -EPROTO;
    else
        incoming->n_bytes += packet.length;
    channel_take_fds(channel, &packet);
    if (r < 0 || incoming->n_bytes < frame_length(&incoming->header))
        return r;

    *ret = channel_take_frame(channel);
    return 1;
}

int channel_open(Channel *channel, int fd, SourceFn on_ready) {
    const int r = source_add(&channel->source, fd, channel->queue ? EPOLLIN | EPOLLOUT : EPOLLIN, on_ready);

    if (r < 0)
        return r;
    channel->fd = fd;
    channel->account->connections++;
    headroom_note(fd);
    headroom_survey();
    if (channel->broken)
        channel_break(channel);
    channel_flush(channel);
    return 0;
}

void channel_close(Channel *channel) {
    Incoming partial = channel_take_frame(channel);

    channel_stop_sending(channel);
    if (channel->fd >= 0) {
        source_remove(&channel->source);
        if (channel->pause)
            disposal_abandon(&channel->pause, &channel->fd);
        else
            disposal_hang_up(channel->account, &channel->fd);
        channel->account->connections--;
    }
    incoming_deinit(&partial);
}

void channel_forget(Channel *channel) {
    channel->broken = true;
    channel->account->connections -= channel->fd >= 0;
    fd_close(&channel->fd);
}
