#pragma once

/* Letting go of a descriptor can block for as long as a peer likes: close() waits for a FUSE server, and whoever drops
 * the last reference to a lingering socket waits for that, be it by close(), by reading the packet that carries it
 * with no room for it, or by closing a socket in which it is in flight. So all of this is left to threads that do
 * nothing else. Each user has its own few, which exist only while they have work. */

#include "binder/pool.h"
#include "binder/quota.h"

typedef struct Disposal Disposal;

/* These two take over `*fd`, and count it against the account until it is gone. */
void disposal_close(Account *account, int *fd);
/* For a socket that the account's user can write to. The peer sees the hang-up at once. */
void disposal_hang_up(Account *account, int *fd);

/* Drops the next packet of the source's socket, then clears `*slot` and resumes the source. Until then `*slot` is set,
 * and the socket must be neither read nor closed. */
void disposal_skip_packet(Account *account, Source *source, Disposal **slot);
/* The same, but it drops nothing, and only waits for the descriptors that are ahead of it. */
void disposal_await(Account *account, Source *source, Disposal **slot);
/* In place of disposal_hang_up() while `*slot` is set. */
void disposal_abandon(Disposal **slot, int *fd);

/* Whether some of the account's descriptors wait to be closed. */
bool disposal_is_pending(const Account *account);
/* Whether so much is stuck that the user should get no further socket. */
bool disposal_is_clogged(const Account *account);
/* Starts the threads that could not be started before. */
void disposal_retry(const Account *account);
/* Gives the threads a moment to end. Without the lock. */
void disposal_finish(void);
/* In a forked child. */
void disposal_forget_all(void);
