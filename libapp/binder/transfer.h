#pragma once

/* A parcel's binders and descriptors on their way through a socket. */

#include "binder/peer.h"

/* Sends `header` with all of `parcel`, or fails and leaves every count as it was. */
int transfer_send(Peer *peer, const FrameHeader *header, const AmParcel *parcel);
/* Puts the frame's references and descriptors into its parcel. Whatever the result, freeing the frame or its parcel
 * then releases all that the sender counted. */
int transfer_receive(Peer *peer, Incoming *incoming);
/* Describes a failure of that function, and returns it. */
int transfer_explain(int result, AmError *error);
