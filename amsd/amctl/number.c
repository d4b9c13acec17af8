#include "amsd/amctl/number.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <strings.h>

/* Moves `*digits` past a prefix, and returns the base. */
static int skip_base_prefix(const char **digits) {
    if (strncasecmp(*digits, "0x", 2) == 0 || **digits == '#') {
        *digits += **digits == '#' ? 1 : 2;
        return 16;
    }
    return **digits == '0' ? 8 : 10;
}

int number_parse_integer(const char *text, Notation notation, int64_t min, int64_t max, int64_t *ret, AmError *error) {
    const bool negative = *text == '-';
    const char *digits = text + (negative || *text == '+');
    const int base = notation == NOTATION_PREFIXED ? skip_base_prefix(&digits) : 10;
    const char *allowed = base == 16 ? "0123456789abcdefABCDEF" : base == 8 ? "01234567" : "0123456789";
    int64_t value;

    if (!*digits || digits[strspn(digits, allowed)])
        return am_error_set_errno(error, EINVAL, "'%s' is not an integer%s", text,
                                  base == 8 && isdigit((uint8_t)digits[1]) ? " (a leading 0 means octal)" : "");

    errno = 0;
    const uint64_t magnitude = strtoumax(digits, NULL, base);
    if (errno != 0 || __builtin_mul_overflow(magnitude, negative ? -1 : 1, &value) || value < min || value > max)
        return am_error_set_errno(error, ERANGE, "%s is not between %" PRId64 " and %" PRId64, text, min, max);

    *ret = value;
    return 0;
}

static int check_real(const char *text, const char *end, bool overflowed, const char *type, AmError *error) {
    if (end == text || *end || isspace((uint8_t)*text))
        return am_error_set_errno(error, EINVAL, "'%s' is not a number", text);
    if (overflowed)
        return am_error_set_errno(error, ERANGE, "%s is too large for a %s", text, type);
    return 0;
}

int number_parse_double(const char *text, double *ret, AmError *error) {
    char *end;

    errno = 0;
    const double value = strtod(text, &end);
    const int r = check_real(text, end, errno == ERANGE && isinf(value), "double", error);
    if (r >= 0)
        *ret = value;
    return r;
}

int number_parse_float(const char *text, float *ret, AmError *error) {
    char *end;

    errno = 0;
    const float value = strtof(text, &end);
    const int r = check_real(text, end, errno == ERANGE && isinf(value), "float", error);
    if (r >= 0)
        *ret = value;
    return r;
}

int number_parse_bool(const char *text, bool *ret, AmError *error) {
    int64_t value = 0;

    if (strcasecmp(text, "true") == 0 || strcasecmp(text, "t") == 0)
        value = 1;
    else if (strcasecmp(text, "false") != 0 && strcasecmp(text, "f") != 0 &&
             number_parse_integer(text, NOTATION_PREFIXED, INT64_MIN, INT64_MAX, &value, NULL) < 0)
        return am_error_set_errno(error, EINVAL, "'%s' is not true, t, false, f or an integer", text);

    *ret = value != 0;
    return 0;
}
