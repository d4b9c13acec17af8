/* A bare Unix stream socket. Both sides know the size, so there is no header. */

#include <sys/socket.h>
#include <unistd.h>

#include "base/util.h"
#include "tests/bench/link.h"
#include "tests/bench/spawn.h"

/* What sd-bus asks for. */
#define BUFFER_SIZE (8 << 20)

typedef struct SocketLink {
    Link link;
    int fd;
    uint8_t *buffer;
} SocketLink;

static void socket_enlarge(int fd) {
    const int size = BUFFER_SIZE;

    if (setsockopt(fd, SOL_SOCKET, SO_SNDBUFFORCE, &size, sizeof(size)) < 0)
        (void)setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &size, sizeof(size));
}

static bool socket_link_send(const SocketLink *self, const uint8_t *message) {
    return send(self->fd, message, self->link.size, MSG_NOSIGNAL) == (ssize_t)self->link.size;
}

static bool socket_link_receive(const SocketLink *self) {
    return recv(self->fd, self->buffer, self->link.size, MSG_WAITALL) == (ssize_t)self->link.size;
}

static int socket_link_serve(Link *link, AmError *error) {
    SocketLink *self = CONTAINER_OF(link, SocketLink, link);
    int sockets[2];

    self->buffer = malloc(link->size);
    if (!self->buffer || socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, sockets) < 0)
        return am_error_set_errno(error, errno, "%m");
    const pid_t server = spawn_fork(error);
    if (server < 0)
        return server;

    self->fd = sockets[server == 0];
    close(sockets[server != 0]);
    socket_enlarge(self->fd);
    if (server == 0) {
        while (socket_link_receive(self) && socket_link_send(self, self->buffer))
            continue;
        _exit(EXIT_SUCCESS);
    }
    cast_add(&link->cast, server);
    return 0;
}

static int socket_link_echo(Link *link, Bytes *ret, AmError *error) {
    const SocketLink *self = CONTAINER_OF(link, SocketLink, link);

    if (!socket_link_send(self, link->message) || !socket_link_receive(self))
        return am_error_set_errno(error, EPIPE, "the server has stopped answering");
    *ret = (Bytes){self->buffer, link->size};
    return 0;
}

const Transport transport_socket = {
    .name = "bare Unix socket",
    .link_size = sizeof(SocketLink),
    .serve = socket_link_serve,
    .echo = socket_link_echo,
};
