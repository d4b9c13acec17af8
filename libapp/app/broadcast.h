#pragma once

/* An AmBroadcast is open for as long as on_receive runs or an am_broadcast_go_async() is not finished. Whichever ends
 * last reports to amsd, so the two need no lock between them. */

#include <libapp/receiver.h>
#include <stdatomic.h>

#include "amsd/BroadcastDelivery.h"

struct AmBroadcast {
    atomic_uint n_refs;
    atomic_uint n_open;
    atomic_bool async, finished;
    int64_t ticket; /* 0 if there is nothing to report */
    bool repeat, initial_sticky;
    BroadcastResult *result; /* NULL unless it is ordered */
    AmError failure;
};

/* For one call of on_receive. NULL when out of memory. */
AmBroadcast *broadcast_open(const BroadcastDelivery *delivery);
/* After that call. */
void broadcast_close(AmBroadcast *broadcast);
/* Tells amsd how a delivery ended. `error` need not be set. */
void broadcast_report(int64_t ticket, const BroadcastResult *result, const AmError *error);
