#pragma once

/* Waiting for a Bell. A peer may write anything to one that it shares, so a bell only ever says "look": each sleep is
 * bounded, and what the waiter's own process has to say is kept elsewhere. None of this needs the lock. */

#include "binder/wire.h"

typedef struct SpinRecord {
    uint16_t skip, penalty;
} SpinRecord;

/* How spinning has paid off for one waiter, apart for a peer that it had to wake and for one that was awake. So when
 * one side's rare try succeeds, the other joins in at once, and need not happen to try at the same moment. Starts
 * zeroed. */
typedef struct Spin {
    SpinRecord after_waking, while_awake, yielding, in_throng;
    atomic_bool peer_awake; /* a deferred reply rings from another thread than the one that waits */
} Spin;

void bell_wake(Bell *bell);
/* Wakes a sleeper, and returns the flags that were there. `spin` is that of the wait for the answer. */
uint32_t bell_ring(Bell *bell, Spin *spin);
/* Under the lock. */
void bell_poke(Bell *bell);
/* Sleeps unless the bell has changed since it read `seen`. False if `timeout` has passed. */
bool bell_sleep(Bell *bell, uint32_t seen, uint64_t timeout);
/* Waits a few microseconds for a ring without sleeping, where that is likely to be the cheaper way. On the
 * ringer's own CPU it yields in place of spinning. */
void bell_spin(Bell *bell, Spin *spin, uint16_t ringer_cpu);
uint16_t bell_cpu(void);
