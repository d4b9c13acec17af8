#pragma once

/* A descriptor that blocks whoever closes it, until the snag is freed. */

#include <libapp/macros.h>
#include <sys/types.h>

typedef struct Snag {
    int fd; /* the test closes this one, which does not block while another process has a copy */
    int far_end;
    pid_t server;
} Snag;

/* A loopback TCP socket that lingers for data which its other end never reads. The last close blocks. */
Snag *snag_new_lingering(void);
/* A file on a detached FUSE mount, whose server answers nothing that `victim` asks. Every close blocks. NULL if this
 * user cannot mount one. */
Snag *snag_new_fuse(pid_t victim);
/* Puts the descriptor in flight in a Unix socket, which takes its place. */
void snag_wrap(Snag *snag);
void snag_free(Snag *snag);
AM_DEFINE_CLEANUP(Snag, snag_free);
