#pragma once

/* The hub's side of introducing two processes. On the hub's looper. */

#include "binder/peer.h"

extern const PeerRole introduction_role;

void introductions_start(AmLooper *looper);
/* Once every peer is dead. */
void introductions_stop(void);
/* A process has connected. */
void introductions_on_arrival(void);
