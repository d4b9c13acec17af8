#include "base/text.h"

#include <float.h>
#include <stdarg.h>
#include <stdio.h>

bool text_equal(const char *a, const char *b) {
    return a && b ? strcmp(a, b) == 0 : a == b;
}

const char *text_skip_prefix(const char *text, const char *prefix) {
    const size_t length = strlen(prefix);

    return strncmp(text, prefix, length) == 0 ? text + length : NULL;
}

int text_replace(char **field, const char *value) {
    char *copy = value ? strdup(value) : NULL;

    if (value && !copy)
        return -ENOMEM;
    free(*field);
    *field = copy;
    return 0;
}

size_t text_utf8_length(const char *text, size_t size) {
    static const uint32_t smallest[] = {[2] = 0x80, [3] = 0x800, [4] = 0x10000};
    const uint8_t *bytes = (const uint8_t *)text;

    if (size == 0)
        return 0;
    if (bytes[0] < 0x80)
        return 1;
    if (bytes[0] < 0xc0 || bytes[0] >= 0xf8)
        return 0;

    const size_t length = bytes[0] < 0xe0 ? 2 : bytes[0] < 0xf0 ? 3 : 4;
    if (length > size)
        return 0;

    for (size_t i = 1; i < length; i++)
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;

    const uint32_t point = text_utf8_decode(text, length);
    const bool surrogate = point >= 0xd800 && point <= 0xdfff;
    return point >= smallest[length] && point <= 0x10ffff && !surrogate ? length : 0;
}

uint32_t text_utf8_decode(const char *text, size_t length) {
    const uint8_t *bytes = (const uint8_t *)text;
    uint32_t point = length == 1 ? bytes[0] : bytes[0] & (0x7fU >> length);

    for (size_t i = 1; i < length; i++)
        point = point << 6 | (bytes[i] & 0x3fU);
    return point;
}

size_t text_utf8_encode(uint32_t point, char bytes[static 4]) {
    static const uint8_t leads[] = {0, 0xc0, 0xe0, 0xf0};
    const unsigned trailing = point < 0x80 ? 0 : point < 0x800 ? 1 : point < 0x10000 ? 2 : 3;

    bytes[0] = (char)(leads[trailing] | point >> 6 * trailing);
    for (unsigned i = 1; i <= trailing; i++)
        bytes[i] = (char)(0x80 | (point >> 6 * (trailing - i) & 0x3f));
    return trailing + 1;
}

void text_format_real(char digits[static 32], double value, bool is_float) {
    for (int precision = FLT_DIG; precision <= DBL_DECIMAL_DIG; precision++) {
        snprintf(digits, 32, "%.*g", precision, value);
        if ((is_float ? strtof(digits, NULL) : strtod(digits, NULL)) == value)
            break;
    }
    if (!strpbrk(digits, ".e"))
        memcpy(digits + strlen(digits), ".0", sizeof(".0"));
}

char *text_format(const char *format, ...) {
    va_list arguments;
    char *text;

    va_start(arguments, format);
    const int r = vasprintf(&text, format, arguments);
    va_end(arguments);
    return r < 0 ? NULL : text;
}

/* C0, DEL, and C1, which some terminals obey in its UTF-8 form. */
static bool is_control(const uint8_t *character) {
    return character[0] < 0x20 || character[0] == 0x7f || (character[0] == 0xc2 && character[1] < 0xa0);
}

bool text_is_printable(const char *text) {
    for (size_t length; *text; text += length) {
        length = text_utf8_length(text, strnlen(text, 4));
        if (length == 0 || is_control((const uint8_t *)text))
            return false;
    }
    return true;
}

char *text_escape(const char *text) {
    const char *end = text + strlen(text);
    char *escaped = calloc((size_t)(end - text) + 1, strlen("\\xNN"));

    if (!escaped)
        return NULL;

    for (char *out = escaped; text < end;) {
        const size_t length = text_utf8_length(text, (size_t)(end - text));

        if (length > 0 && !is_control((const uint8_t *)text)) {
            out = mempcpy(out, text, length);
            text += length;
        } else if (*text == '\n' || *text == '\t') {
            out = stpcpy(out, *text++ == '\n' ? "\\n" : "\\t");
        } else {
            out += sprintf(out, "\\x%02x", (uint8_t)*text++);
        }
    }
    return escaped;
}
