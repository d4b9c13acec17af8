#pragma once

#include <libapp/macros.h>

/* A piece of a longer text. One that is absent starts at NULL. */
typedef struct Span {
    const char *start;
    size_t length;
} Span;

/* Decodes as am_uri_decode() does, and returns the size of the result with its NUL. With a NULL `out` it only counts.
 */
size_t percent_decode(Span span, bool plus_is_space, char *out);
/* A new string, or NULL when out of memory. */
char *percent_decode_new(Span span, bool plus_is_space);
