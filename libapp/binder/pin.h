#pragma once

/* The owner's side of a transfer between two other processes. A pin keeps an object alive until its sender says that
 * the reference has arrived. transfer.c has the whole exchange. */

#include "binder/peer.h"

/* -EPROTO past the limit for the sender's user. */
int pin_receive(Peer *sender, const Incoming *incoming);
void pin_receive_unpin(Peer *sender, const ObjectKey *key, const PeerId *receiver);
void pin_receive_forsake(Peer *sender, const PeerId *receiver);
/* Counts the receiver as a holder, and tells it so. */
void pin_receive_acquire(Peer *receiver, Incoming *incoming);
void pin_receive_caught_up(Peer *receiver, uint64_t id);
void pin_on_death(Peer *peer);
