#pragma once

/* Single packets of a SOCK_SEQPACKET socket, and the descriptors that they carry. None of these needs the lock. */

#include <libapp/parcel.h>
#include <sys/uio.h>

typedef struct Packet {
    size_t length;  /* all of it, whatever fitted */
    bool truncated; /* it has more descriptors than these */
    size_t n_fds;
    int fds[AM_PARCEL_MAX_FDS];
} Packet;

/* Returns how many bytes it took. */
ssize_t packet_send(int fd, const struct iovec *parts, size_t n_parts, const int *fds, size_t n_fds);
/* Takes the next packet, or with MSG_PEEK as `flags` a copy, with up to `room` of its descriptors. Without MSG_PEEK it
 * may block if it has to drop one. At the end of the stream the length is 0. */
int packet_receive(int fd, const struct iovec *parts, size_t n_parts, size_t room, int flags, Packet *ret);
/* It may block, unless the packet has no descriptor of which this process lacks a copy. */
void packet_drop(int fd);
/* Empties a socket that has been shut down. False if it has stopped at a packet with descriptors. */
bool packet_drain_plain(int fd);
