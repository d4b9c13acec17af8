#pragma once

/* Where a looper sleeps while it has no descriptor to watch: on a futex, which is the cheapest thing to be woken from,
 * and takes nothing to set up. */

#include <libapp/macros.h>
#include <stdatomic.h>

/* Counts the wake-ups. */
typedef _Atomic uint32_t Doze;

/* Sleeps until `deadline`, or until the count is no longer `seen` or `doorbell` no longer DOORBELL_ARMED. It may end
 * early. `doorbell` may be NULL, and may have been unmapped. */
void doze_sleep(Doze *doze, uint32_t seen, const _Atomic uint32_t *doorbell, uint64_t deadline);
/* Any thread. */
void doze_wake(Doze *doze);
/* False once the kernel has turned out to be older than 5.16. */
bool doze_hears_doorbells(void);
