#pragma once

/* Inputs that are parcels. An input is the flat form, in which a word '@', '@', KIND, N stands for the number N with an
 * attachment tied to it. So an attachment keeps its place when the bytes before it are mutated. */

#include <libapp/intent.h>

#include "binder/parcel.h"
#include "tests/fuzz/fuzz.h"

AmParcel *input_to_parcel(Input input);
void seed_add_parcel(const AmParcel *parcel);
/* The same bytes and binders, and descriptors in the same places. */
bool parcels_match(const AmParcel *a, const AmParcel *b);

/* Fails unless a read that gave `result`, with `remaining` bytes before it, has either moved on, or refused the bytes
 * and stayed where it was. Returns whether it has moved on. */
bool check_read(const AmParcel *parcel, size_t remaining, int result);
#define TRY_READ(read, parcel, ...)                                  \
    __extension__({                                                  \
        const size_t remaining_ = am_parcel_remaining(parcel);       \
        check_read(parcel, remaining_, read(parcel, ##__VA_ARGS__)); \
    })

/* Writes `value` with PREFIX_write() and reads it back into `*ret`, which has to be written in the same way. */
#define CHECK_ROUND_TRIP(prefix, value, ret)                                           \
    do {                                                                               \
        AM_AUTO(AmParcel) first_ = am_parcel_new();                                    \
        AM_AUTO(AmParcel) second_ = am_parcel_new();                                   \
                                                                                       \
        CHECK(prefix##_write(first_, value) == 0);                                     \
        CHECK(prefix##_read(first_, ret) == 0 && am_parcel_remaining(first_) == 0);    \
        CHECK(prefix##_write(second_, *(ret)) == 0 && parcels_match(first_, second_)); \
    } while (0)
