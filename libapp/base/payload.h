#pragma once

/* memcpy() for a payload of any size. */

#include <stdint.h>
#include <string.h>

/* Up to this size glibc copies with vector moves, and above it with `rep movsb`. */
#define PAYLOAD_PIECE ((size_t)2048)

void payload_copy_large(uint8_t *to, const uint8_t *from, size_t size);

static inline void payload_copy(uint8_t *to, const uint8_t *from, size_t size) {
    if (size <= PAYLOAD_PIECE)
        memcpy(to, from, size);
    else
        payload_copy_large(to, from, size);
}
