#include "base/sized.h"

#include "base/util.h"

/* A larger one was never set. */
#define MAX_SIZE 1024

int sized_copy(void *to, size_t size, const size_t *from, const char *maker, AmError *error) {
    memset(to, 0, size);
    if (!from)
        return 0;
    if (*from < sizeof(*from) || *from > MAX_SIZE || *from % sizeof(*from) != 0)
        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "a struct's size is not set; make it with %s", maker);

    for (size_t i = size; i < *from; i++)
        if (((const uint8_t *)from)[i] != 0)
            return am_error_set(error, AM_EX_UNSUPPORTED_OPERATION,
                                "%s sets a field that this libapp does not have; install a later one", maker);
    memcpy(to, from, MIN(size, *from));
    return 0;
}
