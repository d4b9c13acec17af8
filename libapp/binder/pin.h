#pragma once

/* A pin keeps objects of this process alive while references to them travel between two others. It lasts until every
 * copy of a pipe's write end, the tether, is closed: by this process once it has counted the new holder, or by the
 * kernel if the reference never arrives. */

#include "binder/peer.h"

void pin_receive(Peer *peer, Incoming *incoming);
void pin_free_all(void);
/* In a forked child. */
void pin_forget_all(void);
