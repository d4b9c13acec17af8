#pragma once

/* A server is thronged when it has more busy lanes than its CPUs can serve at once. A pair that spins would then make
 * many times the calls of those that happen not to. So the server has all of them yield in turn, which takes no
 * wake-ups at all; or, while that only feeds other programs, sleep. */

#include <libapp/macros.h>

/* Under the lock. */
void throng_note_watched(unsigned n_lanes);

/* The rest need no lock. This one gives `cpu`, or else BELL_THRONG_YIELDS or BELL_THRONG_SLEEPS. */
uint16_t throng_advise(uint16_t cpu);
/* After a wait in which that advice was BELL_THRONG_YIELDS. */
void throng_note_yield(uint64_t duration);
