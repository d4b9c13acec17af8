#pragma once

#include <libapp/macros.h>

/* NULL equals only NULL. */
bool text_equal(const char *a, const char *b);
/* What follows `prefix` in `text`, or NULL if it does not start so. */
const char *text_skip_prefix(const char *text, const char *prefix);
/* Replaces `*field` with a copy of `value`, which may be NULL. */
int text_replace(char **field, const char *value);

/* The length of the well-formed UTF-8 character at the start of `size` bytes, or 0 if there is none. */
size_t text_utf8_length(const char *text, size_t size);
/* The code point of a character of that length. */
uint32_t text_utf8_decode(const char *text, size_t length);
/* Returns the length; there is no NUL after it. */
size_t text_utf8_encode(uint32_t point, char bytes[static 4]);

/* Whether it is UTF-8 with no control character. */
bool text_is_printable(const char *text);

/* The ending of a regular noun after that count. */
static inline const char *text_plural(uint64_t count) {
    return count == 1 ? "" : "s";
}

/* A finite number, in digits that read back as the same float or double and that have a point or an exponent. */
void text_format_real(char digits[static 32], double value, bool is_float);

/* These two return a new string, or NULL when out of memory. */
char *text_format(const char *format, ...) AM_PRINTF(1, 2);
/* Safe to print on a terminal or as one line of a log: control characters and bytes that are not UTF-8 become \n, \t
 * or \xNN. */
char *text_escape(const char *text);
