#pragma once

/* The sender's side of passing on another process's object. A transit stands for the copies of one reference that are
 * on their way to one receiver, and the owner keeps a pin for as long as it lasts. transfer.c has the whole exchange.
 */

#include "binder/peer.h"

/* Counts one more copy. 1 if the transit is new, and so needs a PIN; -EDQUOT past the limit. */
int transit_add(Peer *receiver, Peer *owner, const ObjectKey *key);
/* Takes one copy off. */
void transit_settle(Peer *receiver, const WireRef *ref);
void transit_receive_settled(Peer *receiver, const Incoming *incoming);
/* Ends the settled transits of that owner's objects, as far as its channel has room. */
void transit_end_settled(Peer *owner);
/* For a peer that has died. */
void transit_forsake_all(Peer *receiver);
