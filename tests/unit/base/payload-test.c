#include <criterion/criterion.h>
#include <stdalign.h>

#include "base/payload.h"
#include "base/util.h"

#define ROOM (16 * KIB)
#define UNTOUCHED 0xff

Test(payload, a_copy_is_whole_and_no_longer_at_any_distance_between_the_buffers) {
    static const size_t sizes[] = {0, 1, PAYLOAD_PIECE, PAYLOAD_PIECE + 1, 3 * PAYLOAD_PIECE, 3 * PAYLOAD_PIECE + 5};
    static alignas(4096) uint8_t from[ROOM], to[ROOM];

    for (size_t i = 0; i < ROOM; i++)
        from[i] = (uint8_t)(i % 251);

    for (size_t distance = 0; distance <= 64; distance++)
        for (const size_t *size = sizes; size < sizes + ARRAY_SIZE(sizes); size++) {
            memset(to, UNTOUCHED, sizeof(to));
            payload_copy(to + distance, from, *size);
            cr_assert_eq(memcmp(to + distance, from, *size), 0, "%zu bytes at %zu", *size, distance);
            cr_assert_eq(to[distance + *size], UNTOUCHED, "%zu bytes at %zu", *size, distance);
        }
}
