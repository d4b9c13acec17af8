#pragma once

/* What one peer, and all the processes of one user together, may cost this process. */

#include <sys/types.h>

#include "base/collections.h"
#include "base/util.h"
#include "binder/wire.h"

/* Those that one process holds of another, and those that it has on their way to another. */
#define QUOTA_REFERENCES 20000U
/* A holder admits references from third processes before their owner has counted them, up to the first for one owner.
 * The owner leaves room for those, with the second. */
#define QUOTA_ACQUIRING (2 * QUOTA_REFERENCES)
#define QUOTA_HOLDS (QUOTA_REFERENCES + QUOTA_ACQUIRING)
/* Oneway calls that were sent and have not begun. A sender learns what has begun only to within the slack. */
#define QUOTA_ONEWAY (4 * MIB)
#define QUOTA_ONEWAY_SLACK (16 * KIB)
/* A peer's two-way calls: how many are unanswered, and the weight of those that have not begun. */
#define QUOTA_CALLS 4096U
#define QUOTA_CALL_WEIGHT (32 * MIB)
/* The weight of what waits to be sent to a peer. Past the first, calls are refused; past the second, it is cut off. */
#define QUOTA_BACKLOG (32 * MIB)
#define QUOTA_BACKLOG_HARD (64 * MIB)
/* The same two steps for all that is queued to and from another user's processes. */
#define QUOTA_USER (128 * MIB)
#define QUOTA_USER_HARD (256 * MIB)
/* What a record weighs that can lead to an INQUIRE or its answer: so much that one user's cannot fill a backlog. */
#define QUOTA_INQUIRY_WEIGHT (4 * KIB)

/* The share of the oneway quota that a parcel takes. */
size_t quota_oneway_cost(size_t size, size_t n_attachments, size_t n_fds);
bool quota_admits_oneway(uint64_t queued, size_t cost);
/* What a frame counts for in the other quotas. */
size_t quota_weight(const FrameHeader *header);
/* How many connections one user may have here, and how many of the descriptors that it has sent: a quarter of
 * this process's limit each. */
size_t quota_descriptors(void);

/* Under the lock. */
typedef struct Account {
    uid_t uid;
    unsigned refs;
    bool trusted; /* root, or this process's own user, who could as well kill it */
    size_t connections, descriptors, weight, held_requests, offers;
    UT_hash_handle hh;
} Account;

/* A reference, or NULL when out of memory. */
Account *account_get(uid_t uid);
Account *account_ref(Account *account);
void account_unref(Account *account);
AM_DEFINE_CLEANUP(Account, account_unref);

bool account_may_connect(const Account *account);
bool account_exceeds(const Account *account, size_t weight);
