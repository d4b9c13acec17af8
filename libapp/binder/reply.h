#pragma once

/* The way back to a caller. Every route but ROUTE_NONE is answered exactly once. */

#include "binder/peer.h"
#include "binder/reply-call.h"

typedef enum RouteKind {
    ROUTE_NONE, /* a oneway call, or one that has been answered */
    ROUTE_LOCAL,
    ROUTE_REMOTE,
} RouteKind;

typedef struct Route {
    RouteKind kind;
    uint64_t call_id;
    Peer *peer;
    ServedLane *lane; /* where the request came through one */
} Route;

/* Counts as one of the peer's unanswered calls. */
Route route_to_peer(Peer *peer, uint64_t call_id, ServedLane *lane);

/* The rest work with or without the lock. This one may take over `*reply`. */
int route_answer(Route *route, AmParcel **reply);
int route_fail(Route *route, const AmError *error);
/* For a failure that a method reports, which must not pass for one of the transport's. */
int route_fail_method(Route *route, const AmError *error, const AmParcel *reply);
/* Takes over the route. NULL when out of memory. */
AmReply *reply_new(Route *route, const char *descriptor, uint32_t code);

/* Reads what route_fail() sent. */
void failure_read(AmParcel *parcel, AmError *error);
