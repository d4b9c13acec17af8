#pragma once

#include "base/util.h"

/* Copies a caller's struct that starts with its own size into `to`, which is `size` bytes long. A caller built against
 * an older libapp leaves the newer fields zeroed. False if the size is none that a struct can have. */
static inline bool sized_copy(void *to, size_t size, const size_t *from) {
    if (*from < sizeof(*from) || *from % sizeof(*from) != 0)
        return false;
    memset(to, 0, size);
    memcpy(to, from, MIN(size, *from));
    return true;
}
