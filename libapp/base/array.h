#pragma once

#include <libapp/macros.h>

/* Makes sure that a heap array of `count` elements has room for one more, and yields false when out of memory. The
 * array starts as NULL and grows only through this macro, which doubles it at each power of two: that is why it needs
 * no field for its capacity. */
#define ARRAY_MAKE_ROOM(array, count)                                                            \
    __extension__({                                                                              \
        const size_t count_ = (count);                                                           \
        __typeof__(array) grown_ = (array);                                                      \
        if ((count_ & (count_ - 1)) == 0)                                                        \
            grown_ = reallocarray(grown_, count_ ? 2 * count_ : 1, sizeof(__typeof__(*grown_))); \
        if (grown_)                                                                              \
            (array) = grown_;                                                                    \
        grown_ != NULL;                                                                          \
    })
