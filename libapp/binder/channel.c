/* A frame is its header, its references and its parcel's bytes, cut into packets. Large parcels cross the socket too,
 * and not in a file of their own: a peer could keep such a file, and with it memory that is charged to its sender. */

#include "binder/channel.h"

#include <fcntl.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/fd.h"
#include "binder/process.h"

#define FRAME_PARTS 3

static_assert(AM_PARCEL_MAX_FDS <= 253, "the kernel's SCM_MAX_FD is all that one packet carries");

typedef union Control {
    struct cmsghdr header;
    uint8_t space[CMSG_SPACE(AM_PARCEL_MAX_FDS * sizeof(int))];
} Control;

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
        const size_t n_fds = remainder->n_fds;
        const size_t length = remainder->begun ? WIRE_PACKET_MAX : WIRE_FIRST_PACKET_MAX;
        struct iovec window[FRAME_PARTS];
        struct msghdr message = {.msg_iov = window};
        Control control;

        message.msg_iovlen = parts_window(remainder->parts, remainder->position, length, window);
        if (n_fds > 0) {
            message.msg_control = &control;
            message.msg_controllen = CMSG_SPACE(n_fds * sizeof(int));
            memset(&control, 0, message.msg_controllen);
            control.header.cmsg_level = SOL_SOCKET;
            control.header.cmsg_type = SCM_RIGHTS;
            control.header.cmsg_len = CMSG_LEN(n_fds * sizeof(int));
            memcpy(CMSG_DATA(&control.header), remainder->fds, n_fds * sizeof(int));
        }

        const ssize_t sent = sendmsg(fd, &message, MSG_DONTWAIT | MSG_NOSIGNAL);
        if (sent < 0)
            return -errno;
        remainder->begun = true;
        remainder->position += (size_t)sent;
        remainder->n_fds = 0;
    }
    return 0;
}

static void queued_frame_free(QueuedFrame *frame) {
    for (size_t i = 0; i < frame->n_fds; i++)
        close(frame->fds[i]);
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
        frame->fds[frame->n_fds] = fcntl(remainder->fds[frame->n_fds], F_DUPFD_CLOEXEC, 3);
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
        fd_close(&incoming->fds[i]);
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

/* Past the quota the frame's descriptors are closed as they arrive, which fails its call. */
static void channel_charge_partial_fds(Channel *channel) {
    Account *account = channel->account;
    const size_t n_fds = channel->partial.header.n_fds;

    if (n_fds > 0 && !account->trusted && account->unfinished_fds + n_fds > quota_descriptors()) {
        free(AM_TAKE(channel->partial.fds));
        return;
    }
    channel->partial_fds = n_fds;
    account->unfinished_fds += n_fds;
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
    if (length < frame_length(&header))
        channel_charge_partial_fds(channel);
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
    channel->account->unfinished_fds -= channel->partial_fds;
    channel->partial_fds = 0;
    channel->partial = (Incoming){0};
    return incoming;
}

/* Closes any beyond those that the header announced. */
static void incoming_take_fds(Incoming *incoming, struct msghdr *message) {
    for (struct cmsghdr *control = CMSG_FIRSTHDR(message); control; control = CMSG_NXTHDR(message, control)) {
        if (control->cmsg_level != SOL_SOCKET || control->cmsg_type != SCM_RIGHTS)
            continue;
        for (size_t i = 0; i < (control->cmsg_len - CMSG_LEN(0)) / sizeof(int); i++) {
            int fd;

            memcpy(&fd, CMSG_DATA(control) + i * sizeof(int), sizeof(int));
            if (incoming->fds && incoming->n_fds < incoming->header.n_fds)
                incoming->fds[incoming->n_fds++] = fd;
            else
                close(fd);
        }
    }
}

int channel_receive(Channel *channel, Incoming *ret) {
    Incoming *incoming = &channel->partial;
    const bool first = incoming->n_bytes == 0;
    const size_t missing = first ? 0 : frame_length(&incoming->header) - incoming->n_bytes;
    uint8_t packet[WIRE_FIRST_PACKET_MAX];
    struct iovec window[FRAME_PARTS] = {{packet, sizeof(packet)}};
    Control control;
    struct msghdr message = {
        .msg_iov = window,
        .msg_iovlen = first ? 1 : incoming_window(incoming, missing, window),
        .msg_control = &control,
        .msg_controllen = sizeof(control),
    };

    /* A peer that closed with unread data is reported once as a reset, ahead of all that it had sent. */
    const ssize_t length = recvmsg(channel->fd, &message, MSG_DONTWAIT | MSG_TRUNC | MSG_CMSG_CLOEXEC);
    if (length < 0)
        return errno == ECONNRESET ? 0 : errno == EAGAIN ? -EAGAIN : -EPIPE;

    int r = 0;
    if (length == 0)
        r = -EPIPE;
    else if (first)
        r = channel_begin_frame(channel, packet, (size_t)length);
    else if ((size_t)length > missing)
        r = -EPROTO;
    else
        incoming->n_bytes += (size_t)length;
    incoming_take_fds(incoming, &message);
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
        fd_close(&channel->fd);
        channel->account->connections--;
    }
    incoming_deinit(&partial);
}
