#pragma once

/* What amsd's process keeps when it becomes another program: the lock, so that no second amsd can come between the two,
 * and the listening socket, so that a client that connects meanwhile only waits. They are named in the variable
 * AMSD_HANDOVER, as "PID LOCK SOCKET LENT". That form is fixed, since the reader may be any other release. */

#include <libapp/error.h>

typedef struct Handover {
    char *program; /* as it was named at the start, so that a link is followed anew */
    char *const *argv;
    int lock_fd;      /* -1 until the instance is claimed */
    int socket_fd;    /* -1 unless it was inherited, and is not yet the hub's */
    bool socket_lent; /* a service manager made it, and its path stays */
} Handover;

/* Takes what an earlier program of this process, or socket activation, has passed on. The latter's socket must be
 * the one at `socket_path`. */
int handover_init(Handover *handover, char *const *argv, const char *socket_path, AmError *error);
void handover_deinit(Handover *handover);

/* Returns only if it fails, and then nothing has changed. */
int handover_exec(const Handover *handover, int socket_fd, AmError *error);
