#include "binder/packet.h"

#include <assert.h>
#include <sys/socket.h>

static_assert(AM_PARCEL_MAX_FDS == 253, "the kernel's SCM_MAX_FD is what one packet can carry");

typedef union Control {
    struct cmsghdr header;
    uint8_t space[CMSG_SPACE(AM_PARCEL_MAX_FDS * sizeof(int))];
} Control;

ssize_t packet_send(int fd, const struct iovec *parts, size_t n_parts, const int *fds, size_t n_fds) {
    struct msghdr message = {.msg_iov = (struct iovec *)parts, .msg_iovlen = n_parts};
    Control control;

    if (n_fds > 0) {
        message.msg_control = &control;
        message.msg_controllen = CMSG_SPACE(n_fds * sizeof(int));
        memset(&control, 0, message.msg_controllen);
        control.header.cmsg_level = SOL_SOCKET;
        control.header.cmsg_type = SCM_RIGHTS;
        control.header.cmsg_len = CMSG_LEN(n_fds * sizeof(int));
        memcpy(CMSG_DATA(&control.header), fds, n_fds * sizeof(int));
    }

    const ssize_t sent = sendmsg(fd, &message, MSG_DONTWAIT | MSG_NOSIGNAL);
    return sent < 0 ? -errno : sent;
}

/* One empty part, since qemu-user answers a recvmsg() with none by itself and leaves the packet where it is. */
#define NO_ROOM .msg_iov = &(struct iovec){0}, .msg_iovlen = 1

/* A peer that closed with unread data is reported once as a reset, ahead of all that it had sent. */
static ssize_t message_receive(int fd, struct msghdr *message, int flags) {
    ssize_t length;

    do
        length = recvmsg(fd, message, flags | MSG_DONTWAIT | MSG_TRUNC | MSG_CMSG_CLOEXEC);
    while (length < 0 && errno == ECONNRESET);
    return length < 0 ? -errno : length;
}

int packet_receive(int fd, const struct iovec *parts, size_t n_parts, size_t room, int flags, Packet *ret) {
    Control control;
    struct msghdr message = {
        .msg_iov = (struct iovec *)parts,
        .msg_iovlen = n_parts,
        .msg_control = room > 0 ? &control : NULL,
        .msg_controllen = room > 0 ? CMSG_LEN(room * sizeof(int)) : 0,
    };

    const ssize_t length = message_receive(fd, &message, flags);
    if (length < 0)
        return (int)length;

    const struct cmsghdr *header = CMSG_FIRSTHDR(&message);
    ret->length = (size_t)length;
    ret->truncated = message.msg_flags & MSG_CTRUNC;
    ret->n_fds = 0;
    if (header && header->cmsg_level == SOL_SOCKET && header->cmsg_type == SCM_RIGHTS) {
        ret->n_fds = (header->cmsg_len - CMSG_LEN(0)) / sizeof(int);
        memcpy(ret->fds, CMSG_DATA(header), ret->n_fds * sizeof(int));
    }
    return 0;
}

void packet_drop(int fd) {
    (void)message_receive(fd, &(struct msghdr){NO_ROOM}, 0);
}

/* Only the credentials tell an empty packet from the end, and they leave no room for a descriptor. */
bool packet_drain_plain(int fd) {
    if (setsockopt(fd, SOL_SOCKET, SO_PASSCRED, &(int){1}, sizeof(int)) < 0)
        return false;

    for (;; packet_drop(fd)) {
        Control control;
        struct msghdr message = {NO_ROOM, .msg_control = &control, .msg_controllen = CMSG_SPACE(sizeof(struct ucred))};

        if (message_receive(fd, &message, MSG_PEEK) < 0 || (message.msg_flags & MSG_CTRUNC))
            return false;
        if (message.msg_controllen == 0)
            return true;
    }
}
