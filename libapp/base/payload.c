/* On AMD's Zen 3, `rep movsb` takes some 18 times as long where the target lies 1 to 31 bytes past the source, modulo
 * 4 KiB (glibc's bug 30994). Two buffers of a round size that malloc() has put side by side lie just so. */

#include "base/payload.h"

#include "base/util.h"

#define ALIAS_PERIOD 4096
#define ALIAS_REACH 32

void payload_copy_large(uint8_t *to, const uint8_t *from, size_t size) {
    const size_t distance = ((uintptr_t)to - (uintptr_t)from) % ALIAS_PERIOD;
    const size_t piece = distance > 0 && distance < ALIAS_REACH ? PAYLOAD_PIECE : size;

    for (size_t done = 0; done < size; done += piece)
        memcpy(to + done, from + done, MIN(piece, size - done));
}
