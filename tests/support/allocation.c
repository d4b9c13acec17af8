#include "tests/support/allocation.h"

#include <errno.h>
#include <stddef.h>

/* The allocation that brings this to 0 fails. */
static __thread unsigned countdown;

void allocation_fail(unsigned n) {
    countdown = n;
}

bool allocation_stop_failing(void) {
    const bool failed = countdown == 0;

    countdown = 0;
    return failed;
}

static bool is_due(void) {
    if (countdown == 0 || --countdown > 0)
        return false;
    errno = ENOMEM;
    return true;
}

#define WRAP(type, name, parameters, arguments)           \
    type __real_##name parameters;                        \
    type __wrap_##name parameters;                        \
    type __wrap_##name parameters {                       \
        return is_due() ? NULL : __real_##name arguments; \
    }

WRAP(void *, malloc, (size_t size), (size))
WRAP(void *, calloc, (size_t count, size_t size), (count, size))
WRAP(void *, realloc, (void *old, size_t size), (old, size))
WRAP(void *, reallocarray, (void *old, size_t count, size_t size), (old, count, size))
WRAP(char *, strdup, (const char *text), (text))
WRAP(char *, strndup, (const char *text, size_t size), (text, size))
