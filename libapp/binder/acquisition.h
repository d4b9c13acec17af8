#pragma once

/* The receiver's side of a reference that a third process has passed on. transfer.c has the whole exchange. */

#include "binder/object.h"

/* Holds the proxy until its owner has answered the ACQUIRE, which is the caller's to send. */
void acquisition_begin(Proxy *proxy, Peer *sender);
void acquisition_receive_acquired(Peer *owner, Incoming *incoming);
/* Tells the sender that these copies need no pin any more. */
void acquisition_settle(Peer *sender, const WireRef *refs, size_t count);
/* -EPROTO past the limit for the owner's user. */
int acquisition_receive_inquiry(Peer *owner, uint64_t id, const PeerId *sender);
void acquisition_on_death(Peer *peer);
