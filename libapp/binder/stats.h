#pragma once

/* What binder has done in this process, and what it holds now. */

#include <libapp/macros.h>

typedef struct BinderStats {
    /* Calls that this process has sent, by the way that they went. */
    uint64_t socket_calls, lane_calls, socket_oneways, spool_oneways;
    uint64_t received; /* calls from other processes */
    size_t threads, peers, proxies, lanes, pins, transits, inquiries;
    size_t peer_records; /* the connected `peers`, and the expected and the dead too */
} BinderStats;

BinderStats binder_get_stats(void);

/* Under the lock. */
extern BinderStats binder_stats;
