#pragma once

/* What binder has once in a process. One lock guards all of its state; a private function expects it to be held unless
 * its comment says otherwise. A thread may take it again. User code never runs under it and nothing waits under it.
 * A looper's lock is taken inside it. */

#include <stdatomic.h>

#include "base/util.h"
#include "binder/wire.h"
#include "looper/task.h"

void binder_lock(void);
void binder_unlock(void);
bool binder_is_locked(void);

static inline void binder_unlock_scope(UNUSED const bool *guard) {
    binder_unlock();
}

/* Holds the lock until the end of the scope. */
#define BINDER_LOCKED UNUSED __attribute__((cleanup(binder_unlock_scope))) const bool locked_ = (binder_lock(), true)

/* Drops a reference. For the last one it returns true with the lock taken, so that whoever finds the object in a
 * table finds it alive. */
bool binder_unref_and_lock(atomic_uint *refs);
/* Wakes the bell's sleeper once the lock is free, since that is the first thing it will want. */
void binder_wake_after_unlock(Bell *bell);
/* As looper_post_task(), and the thread is woken likewise. */
bool binder_post(AmLooper *looper, LooperTask *task);

int binder_random(uint64_t *ret, size_t count);
/* Logs what a peer can cause at will: at a limited rate, and never under the lock. With or without the lock. */
void binder_warn(const char *format, ...) AM_PRINTF(1, 2);
