#pragma once

/* Numbers as a user types them. The whole text must be the number, with no spaces around it. */

#include <libapp/error.h>

typedef enum Notation {
    NOTATION_DECIMAL,
    NOTATION_PREFIXED, /* also 0x1f and #1f for hexadecimal, and 017 for octal */
} Notation;

int number_parse_integer(const char *text, Notation notation, int64_t min, int64_t max, int64_t *ret, AmError *error);
int number_parse_double(const char *text, double *ret, AmError *error);
int number_parse_float(const char *text, float *ret, AmError *error);
/* true, t, false or f in either case, or an integer, which is true unless it is 0. */
int number_parse_bool(const char *text, bool *ret, AmError *error);
