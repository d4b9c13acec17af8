#include "tests/integration/binder/rogue.h"

#include <poll.h>
#include <sys/socket.h>

#include "base/fd.h"
#include "binder/address.h"
#include "binder/bell.h"
#include "binder/object.h"
#include "binder/process.h"
#include "binder/reply.h"
#include "binder/shm.h"
#include "binder/uplink.h"

typedef union Control {
    struct cmsghdr header;
    uint8_t space[CMSG_SPACE(AM_PARCEL_MAX_FDS * sizeof(int))];
} Control;

static Wire *wire_new(int fd) {
    const struct timeval patience = {.tv_sec = TEST_PATIENCE / AM_SEC};
    Wire *wire = calloc(1, sizeof(*wire));

    cr_assert(wire && setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof(patience)) == 0);
    wire->fd = fd;
    return wire;
}

void wire_free(Wire *wire) {
    fd_close(&wire->fd);
    free(wire);
}

Wire *wire_connect(Testbed *bed) {
    static uint64_t last_nonce;
    Wire *wire = wire_new(socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0));

    OK(address_connect(wire->fd, testbed_path(bed, "root/amsd.sock")));
    wire->self = (PeerId){.nonce = ++last_nonce, .pid = getpid(), .uid = geteuid()};
    return wire;
}

Wire *wire_to_hub(Testbed *bed) {
    Wire *wire = wire_connect(bed);

    wire_send(wire, (FrameHeader){.type = FRAME_HELLO, .hello = {wire->self.nonce, WIRE_VERSION}}, -1);
    return wire;
}

static Wire *wire_accept(Wire *hub) {
    int fd;

    wire_expect(hub, FRAME_INTRODUCTION, NULL, &fd);
    Wire *wire = wire_new(fd);
    wire->self = hub->self;
    return wire;
}

Wire *wire_to(Testbed *bed, AmBinder *target) {
    AM_AUTO(Wire) hub = wire_to_hub(bed);
    const Proxy *proxy = binder_as_proxy(target);

    wire_send(hub, (FrameHeader){.type = FRAME_INTRODUCE, .peer = proxy->owner->id}, -1);
    Wire *wire = wire_accept(hub);
    wire->key = proxy->key;
    return wire;
}

AmBinder *proxy_forge(const PeerId *owner, const ObjectKey *key) {
    BINDER_LOCKED;
    AM_AUTO(Peer) peer = NULL;
    Proxy *proxy = NULL;

    OK(peer_resolve(owner, false, &peer));
    OK(proxy_get(peer, key, NULL, &proxy));
    return &proxy->binder;
}

Wire *wire_from_proxy(Testbed *bed, AmBinder **ret) {
    AM_AUTO(Wire) hub = wire_to_hub(bed);

    OK(uplink_connect(testbed_path(bed, "root/amsd.sock"), NULL));
    *ret = proxy_forge(&hub->self, &(ObjectKey){.id = 100});
    return wire_accept(hub);
}

bool wire_try_send(Wire *wire, Frame frame, size_t n_fds) {
    struct iovec parts[] = {
        {&frame.header, sizeof(frame.header)},
        {(void *)frame.refs, frame.refs ? frame.header.n_refs * sizeof(WireRef) : 0},
        {(void *)frame.bytes, frame.bytes ? frame.header.size : 0},
    };
    struct msghdr message = {.msg_iov = parts, .msg_iovlen = ARRAY_SIZE(parts)};
    Control control = {.header = {CMSG_LEN(n_fds * sizeof(int)), SOL_SOCKET, SCM_RIGHTS}};

    if (n_fds > 0) {
        memcpy(CMSG_DATA(&control.header), frame.fds, n_fds * sizeof(int));
        message.msg_control = &control;
        message.msg_controllen = CMSG_SPACE(n_fds * sizeof(int));
    }
    frame.header.sequence = wire->sequence++;
    if (sendmsg(wire->fd, &message, MSG_NOSIGNAL) >= 0)
        return true;
    cr_assert(errno == EPIPE || errno == ECONNRESET, "sendmsg: %s", strerror(errno));
    return false;
}

void wire_send(Wire *wire, FrameHeader header, int fd) {
    header.n_fds = fd >= 0;
    cr_assert(wire_try_send(wire, (Frame){.header = header, .fds = &fd}, header.n_fds));
}

bool wire_call(Wire *wire, FrameType type, uint32_t code, AmParcel *request) {
    AM_AUTO(AmParcel) owned = request;
    const FrameHeader header = {.type = type, .size = owned->size, .call = {.key = wire->key, .code = code}};

    return wire_try_send(wire, (Frame){.header = header, .bytes = owned->bytes}, 0);
}

FrameHeader wire_expect(Wire *wire, FrameType type, AmParcel **ret, int *ret_fd) {
    for (;;) {
        FrameHeader header = {0};
        uint8_t body[WIRE_FIRST_PACKET_MAX];
        struct iovec parts[] = {{&header, sizeof(header)}, {body, sizeof(body)}};
        Control control = {0};
        struct msghdr message = {.msg_iov = parts, .msg_iovlen = 2, .msg_control = &control};
        AUTO_FD fd = -1;

        message.msg_controllen = CMSG_LEN(sizeof(int));
        cr_assert(test_poll(wire->fd, am_after(TEST_PATIENCE)), "no frame of type %d came", type);
        const ssize_t length = recvmsg(wire->fd, &message, MSG_CMSG_CLOEXEC);
        cr_assert(length > 0 || (length < 0 && errno == ECONNRESET), "cut off before a frame of type %d", type);
        if (control.header.cmsg_type == SCM_RIGHTS)
            memcpy(&fd, CMSG_DATA(&control.header), sizeof(fd));
        if (header.type != type)
            continue;

        if (ret)
            OK(parcel_new_from_bytes(body + header.n_refs * sizeof(WireRef), header.size, ret));
        if (ret_fd)
            *ret_fd = fd_take(&fd);
        return header;
    }
}

int wire_expect_result(Wire *wire) {
    AM_AUTO(AmParcel) reply = NULL;
    AM_AUTO_ERROR(error);

    if (wire_expect(wire, FRAME_REPLY, &reply, NULL).reply.failed)
        failure_read(reply, &error);
    return error.result;
}

void wire_expect_cut(Wire *wire) {
    struct pollfd watched = {.fd = wire->fd, .events = POLLRDHUP};

    cr_assert_eq(TEMP_FAILURE_RETRY(poll(&watched, 1, TEST_PATIENCE / AM_MSEC)), 1, "the rogue was not cut off");
}

void *wire_share(Wire *wire, FrameHeader header, size_t size) {
    AUTO_FD fd = shm_create("rogue", size);
    void *memory = shm_map(fd, size);

    cr_assert_not_null(memory);
    wire_send(wire, header, fd);
    return memory;
}

void lane_start_call(Wire *wire, LaneMemory *lane, uint32_t code, uint32_t size) {
    lane->call = (WireCall){.key = wire->key, .code = code};
    lane->size = size;
    lane->reply_bell = 0;
    if (bell_ring(&lane->request_bell, &(Spin){0}) & BELL_PARKED)
        wire_send(wire, (FrameHeader){.type = FRAME_LANE_RING, .lane = 1}, -1);
}
