#pragma once

/* The objects of this layer that never change are copied by counting: each starts with a Shared. */

#include <libapp/macros.h>
#include <stdatomic.h>

typedef struct Shared {
    atomic_size_t refs;
} Shared;

static inline void shared_ref(const Shared *shared) {
    atomic_fetch_add_explicit(&((Shared *)shared)->refs, 1, memory_order_relaxed);
}

/* True if that was the last reference. */
static inline bool shared_unref(Shared *shared) {
    return atomic_fetch_sub_explicit(&shared->refs, 1, memory_order_acq_rel) == 1;
}
