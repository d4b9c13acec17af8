#include "tests/fuzz/wire/ends.h"

#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/fd.h"
#include "binder/address.h"
#include "binder/hub.h"
#include "binder/shm.h"
#include "binder/uplink.h"
#include "tests/fuzz/wire/seams.h"
#include "tests/fuzz/wire/subject.h"

#define BYSTANDER N_ENDS
#define N_NOTES 8
#define MAX_TURNS 1000
/* Past any that the kernel gives out. */
#define FIRST_PID 0x7000000

typedef struct Ends {
    End all[N_ENDS + 1];
    ObjectKey service, forbidden, keys[N_NOTES];
    uint64_t numbers[N_NOTES], chain;
    size_t n_keys, n_numbers, n_shared;
    Shared shared[MAX_SHARED];
} Ends;

static Ends ends;

End *end_pick(uint8_t choice) {
    return &ends.all[choice % N_ENDS];
}

/* Behind the bystander come the hub and two strangers. Process 1 is root, and the others share two users. */
PeerId id_pick(uint8_t choice) {
    const int index = choice % (BYSTANDER + 4);

    if (index == BYSTANDER + 1 || (index == 0 && seams.is_app))
        return (PeerId){0};
    return (PeerId){.nonce = 1, .pid = FIRST_PID + index, .uid = index == 1 ? 0 : 0x7000000U + index % 2};
}

ObjectKey key_pick(uint8_t choice) {
    const uint8_t index = choice / 4;

    if (choice % 4 == 0)
        return index == 0 ? ends.service : ends.keys[(ends.n_keys - index) % N_NOTES];
    if (choice % 4 == 1)
        return (ObjectKey){.id = UINT64_MAX - index, .secret = {1, 2}};
    return choice % 4 == 2 ? (ObjectKey){.id = index % HUB_SLOTS} : ends.forbidden;
}

uint64_t number_pick(uint8_t choice) {
    return choice < N_NOTES ? ends.numbers[(ends.n_numbers - 1 - choice) % N_NOTES] : choice;
}

uint64_t latest_chain(void) {
    return ends.chain;
}

Shared *shared_add(End *end, int fd, size_t size, uint64_t id, bool from_subject) {
    if (ends.n_shared == MAX_SHARED)
        return NULL;

    Shared *shared = &ends.shared[ends.n_shared++];
    *shared = (Shared){end, {shm_map_foreign(fd, size)}, size, id, from_subject};
    CHECK(shared->bytes);
    return shared;
}

Shared *shared_pick(uint8_t choice, size_t size, bool from_subject) {
    Shared *found[MAX_SHARED];
    size_t count = 0;

    for (size_t i = ends.n_shared; i-- > 0;)
        if (ends.shared[i].size == size && ends.shared[i].from_subject == from_subject)
            found[count++] = &ends.shared[i];
    return count > 0 ? found[choice % count] : NULL;
}

static void end_note_frame(End *end, const FrameHeader *header, int fd) {
    Shared *shared;

    if (header->type == FRAME_CALL) {
        ends.numbers[ends.n_numbers++ % N_NOTES] = header->call.id;
        ends.chain = header->call.chain;
    } else if (header->type == FRAME_INQUIRE) {
        ends.numbers[ends.n_numbers++ % N_NOTES] = header->inquiry.id;
    } else if (header->type == FRAME_REPLY && !header->reply.failed) {
        end->last_reply = header->reply.id;
    } else if (header->type == FRAME_LANE_OPEN) {
        ends.numbers[ends.n_numbers++ % N_NOTES] = header->lane;
        if ((shared = shared_add(end, fd, sizeof(LaneMemory), header->lane, true)))
            shared->lane->request_bell = BELL_PARKED;
    } else if (header->type == FRAME_SPOOL_OPEN && (shared = shared_add(end, fd, sizeof(SpoolMemory), 0, true))) {
        shared->spool->tail = SPOOL_PARKED;
    }
}

static void end_begin_frame(End *end, const uint8_t *packet, size_t length, const int *fds, size_t n_fds) {
    FrameHeader header;
    WireRef ref;

    CHECK(length >= sizeof(header) && length <= WIRE_FIRST_PACKET_MAX);
    memcpy(&header, packet, sizeof(header));
    CHECK(header.type >= FRAME_HELLO && header.size % 4 == 0 && header.n_fds == n_fds);
    /* The numbers between two frames are those of records in a spool. */
    CHECK(header.type == FRAME_REFUSAL || header.sequence >= end->next_received);
    end->next_received = header.sequence + 1;
    end->unread = sizeof(header) + header.n_refs * sizeof(ref) + header.size;

    end_note_frame(end, &header, n_fds > 0 ? fds[0] : -1);
    for (size_t i = 0; i < MIN(header.n_refs, (length - sizeof(header)) / sizeof(ref)); i++) {
        memcpy(&ref, packet + sizeof(header) + i * sizeof(ref), sizeof(ref));
        if (ref.kind == REF_SENDER && header.type != FRAME_ACQUIRED)
            ends.keys[ends.n_keys++ % N_NOTES] = ref.key;
    }
}

typedef union Control {
    struct cmsghdr header;
    uint8_t space[CMSG_SPACE(AM_PARCEL_MAX_FDS * sizeof(int))];
} Control;

static bool end_receive(End *end) {
    static uint8_t packet[WIRE_PACKET_MAX];
    Control control;
    struct msghdr message = {.msg_iov = &(struct iovec){packet, sizeof(packet)},
                             .msg_iovlen = 1,
                             .msg_control = &control,
                             .msg_controllen = sizeof(control)};

    const ssize_t length = end->fd < 0 || end->deaf ? 0 : recvmsg(end->fd, &message, MSG_DONTWAIT);
    if (length <= 0)
        return false;

    const size_t n_fds = message.msg_controllen > 0 ? (control.header.cmsg_len - CMSG_LEN(0)) / sizeof(int) : 0;
    const int *fds = (const int *)CMSG_DATA(&control.header);
    if (end->unread == 0)
        end_begin_frame(end, packet, (size_t)length, fds, n_fds);
    CHECK(message.msg_flags == 0 && (size_t)length <= end->unread);
    end->unread -= (size_t)length;
    for (size_t i = 0; i < n_fds; i++)
        close(fds[i]);
    return true;
}

void ends_settle(void) {
    subject_run();
    for (End *end = ends.all; end < ends.all + ARRAY_SIZE(ends.all); end++)
        while (end_receive(end)) {
        }
}

void end_send(End *end, const uint8_t *bytes, size_t size, size_t first, const int *fds, size_t n_fds) {
    Control control = {.header = {CMSG_LEN(n_fds * sizeof(int)), SOL_SOCKET, SCM_RIGHTS}};
    struct iovec packet = {(uint8_t *)bytes, MIN(size, first)};
    struct msghdr message = {.msg_iov = &packet, .msg_iovlen = 1};

    if (n_fds > 0) {
        memcpy(CMSG_DATA(&control.header), fds, n_fds * sizeof(int));
        message.msg_control = &control;
        message.msg_controllen = CMSG_SPACE(n_fds * sizeof(int));
    }
    for (int stalls = 0; end->fd >= 0 && stalls < MAX_TURNS;) {
        if (sendmsg(end->fd, &message, MSG_DONTWAIT | MSG_NOSIGNAL) < 0) {
            stalls = errno == EAGAIN ? stalls + 1 : MAX_TURNS;
            subject_run();
            continue;
        }
        if ((size -= packet.iov_len) == 0)
            return;
        packet = (struct iovec){(uint8_t *)packet.iov_base + packet.iov_len, MIN(size, WIRE_PACKET_MAX)};
        message.msg_controllen = 0;
    }
}

void end_post(End *end, FrameHeader header) {
    header.sequence = end->next_sent++;
    end_send(end, (const uint8_t *)&header, sizeof(header), sizeof(header), NULL, 0);
}

void end_hang_up(End *end) {
    fd_close(&end->fd);
}

void end_adopt(End *end, int fd) {
    end_hang_up(end);
    *end = (End){.fd = fd};
}

static void end_connect_as_hub(End *end) {
    AUTO_FD listener = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK, 0);

    CHECK(address_bind(listener, subject_socket_path()) == 0 && listen(listener, 1) == 0);
    const int r = uplink_connect(subject_socket_path(), NULL);
    CHECK(r >= 0 && unlink(subject_socket_path()) == 0);
    if (r > 0)
        end_adopt(end, accept(listener, NULL, NULL));
}

static void end_connect_by_introduction(End *end, const PeerId *id) {
    struct {
        FrameHeader header;
        int32_t package, standing;
    } frame = {
        {FRAME_INTRODUCTION, 1, ends.all[0].next_sent++, 0, 2 * sizeof(int32_t), .peer = *id}, -1, STANDING_ORDINARY};
    int pair[2];

    CHECK(socketpair(AF_UNIX, SOCK_SEQPACKET, 0, pair) == 0);
    end_adopt(end, pair[0]);
    end_send(&ends.all[0], (const uint8_t *)&frame, sizeof(frame), SIZE_MAX, &pair[1], 1);
    close(pair[1]);
}

void end_connect(End *end, bool greet) {
    const PeerId id = id_pick(end - ends.all);

    seams.next_peer = id;
    if (seams.is_app && end == &ends.all[0]) {
        end_connect_as_hub(end);
    } else if (seams.is_app) {
        end_connect_by_introduction(end, &id);
    } else {
        const int fd = socket(AF_UNIX, SOCK_SEQPACKET, 0);

        CHECK(address_connect(fd, subject_socket_path()) == 0);
        end_adopt(end, fd);
        if (greet)
            end_post(end, (FrameHeader){.type = FRAME_HELLO, .hello = {id.nonce, WIRE_VERSION}});
        hub_drain(id.pid);
    }
}

void ends_start(void) {
    const PeerId bystander = id_pick(BYSTANDER);

    ends = (Ends){0};
    for (size_t i = 0; i < ARRAY_SIZE(ends.all); i++)
        ends.all[i].fd = -1;
    /* The last is left for the subject to hear of before it arrives. */
    for (size_t i = 0; i < ARRAY_SIZE(ends.all); i++)
        if (i != N_ENDS - 1)
            end_connect(&ends.all[i], true);
    ends_settle();
    subject_hand_out(&bystander, &ends.service, &ends.forbidden);
}

void ends_stop(void) {
    End *bystander = &ends.all[BYSTANDER];

    end_post(bystander, (FrameHeader){.type = FRAME_CALL, .call = {ends.service, 1, .code = WIRE_CODE_DESCRIBE}});
    for (int turn = 0; bystander->last_reply != 1; turn++) {
        CHECK(turn < MAX_TURNS);
        ends_settle();
    }
    for (size_t i = 0; i < ARRAY_SIZE(ends.all); i++)
        end_hang_up(&ends.all[i]);
    while (ends.n_shared-- > 0)
        munmap(ends.shared[ends.n_shared].bytes, ends.shared[ends.n_shared].size);
    ends.n_shared = 0;
}
