#pragma once

/* Conventions of all libapp headers:
 *
 * - A function that can fail returns 0 or more on success and a negative errno otherwise. Outputs named `ret` are set
 *   only on success, and the caller owns them unless they are const. The last argument may be an AmError (error.h).
 * - Arguments are borrowed: libapp copies what it keeps, or takes a reference.
 * - A function that takes `userdata` and an AmDestroyFn calls the latter exactly once, after the last callback has
 *   returned, provided that the function succeeded. The AmDestroyFn may be NULL.
 * - A NULL where none is allowed is AM_EX_NULL_POINTER (-EFAULT) in a function that takes an AmError, and -EINVAL in
 *   any other. A flag that libapp does not know is -EINVAL, except in an intent, which carries it along.
 * - A struct that starts with its `size` may grow. Setting a field that the running libapp lacks is -EOPNOTSUPP.
 * - Every `free` and `unref` function accepts NULL.
 * - Times are microseconds on CLOCK_MONOTONIC. */

#include <errno.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* clang-format off */
#ifdef __cplusplus
#define AM_BEGIN_DECLS _Pragma("GCC visibility push(default)") extern "C" {
#define AM_END_DECLS } _Pragma("GCC visibility pop")
#else
#define AM_BEGIN_DECLS _Pragma("GCC visibility push(default)")
#define AM_END_DECLS _Pragma("GCC visibility pop")
#endif
/* clang-format on */

#define AM_PRINTF(format_index, first_index) __attribute__((format(printf, format_index, first_index)))

/* A pointer to a struct whose first member is its size, with that filled in. It is for an argument: in C++ the struct
 * lasts only to the end of the statement, and its fields are named in their order. */
#ifdef __cplusplus
#define AM_SIZED(type, ...) (&static_cast<const type &>(type{.size = sizeof(type), __VA_ARGS__}))
#else
#define AM_SIZED(type, ...) (&(const type){.size = sizeof(type), __VA_ARGS__})
#endif

#define AM_MSEC UINT64_C(1000)
#define AM_SEC UINT64_C(1000000)
#define AM_FOREVER UINT64_MAX

typedef void (*AmDestroyFn)(void *userdata);

/* `AM_AUTO(AmIntent) intent = NULL;` declares a pointer that is released when it goes out of scope. */
#define AM_AUTO(type) __attribute__((cleanup(am_cleanup_##type))) type *

/* Lets AM_AUTO() release a `type *` with `release`. */
#define AM_DEFINE_CLEANUP(type, release)                   \
    static inline void am_cleanup_##type(type **pointer) { \
        if (*pointer)                                      \
            release(*pointer);                             \
    }                                                      \
    struct am_expects_a_semicolon

/* Moves ownership out of a variable: yields its value and leaves NULL behind. */
#define AM_TAKE(pointer)                           \
    __extension__({                                \
        __typeof__(pointer) am_taken_ = (pointer); \
        (pointer) = NULL;                          \
        am_taken_;                                 \
    })

AM_DEFINE_CLEANUP(char, free);
AM_DEFINE_CLEANUP(uint8_t, free);
