#pragma once

#include "binder/peer.h"

void death_link_fire_all(Peer *peer);
/* Unlinks them all, so that none ever fires. */
void death_link_silence_all(Peer *peer);
