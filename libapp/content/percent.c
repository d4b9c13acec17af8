/* Percent-encoding. An escape never decodes to a NUL, which would hide the rest of a path from a permission check. */

#include "content/percent.h"

#include <libapp/uri.h>

#include "base/text.h"

#define ESCAPE_LENGTH ((size_t)3)
#define REPLACEMENT_CHARACTER "\xef\xbf\xbd"

static int hex_value(char c) {
    if (c >= '0' && c <= '9')
        return c - '0';
    c |= 'a' - 'A';
    return c >= 'a' && c <= 'f' ? c - 'a' + 10 : -1;
}

/* Decodes as many escapes in a row as one character can take, and returns their number. */
static size_t escapes_decode(const char *text, const char *end, char bytes[static 4]) {
    size_t count = 0;

    for (; count < 4 && (size_t)(end - text) >= ESCAPE_LENGTH && text[0] == '%'; text += ESCAPE_LENGTH) {
        const int high = hex_value(text[1]), low = hex_value(text[2]);

        if (high < 0 || low < 0)
            break;
        bytes[count++] = (char)(high << 4 | low);
    }
    return count;
}

size_t percent_decode(Span span, bool plus_is_space, char *out) {
    const char *end = span.start + span.length;
    size_t size = 0;

    for (const char *text = span.start; text < end;) {
        char bytes[4] = {(char)(*text == '+' && plus_is_space ? ' ' : *text)};
        size_t produced = 1, consumed = 1;

        if (*text == '%') {
            const size_t escapes = escapes_decode(text, end, bytes);

            produced = escapes > 0 && bytes[0] ? text_utf8_length(bytes, escapes) : 0;
            consumed = produced * ESCAPE_LENGTH;
            if (produced == 0) {
                memcpy(bytes, REPLACEMENT_CHARACTER, sizeof(REPLACEMENT_CHARACTER));
                produced = strlen(REPLACEMENT_CHARACTER);
                consumed = escapes > 0 ? ESCAPE_LENGTH : 1;
            }
        }
        for (size_t i = 0; out && i < produced; i++)
            out[size + i] = bytes[i];
        size += produced;
        text += consumed;
    }
    if (out)
        out[size] = '\0';
    return size + 1;
}

char *percent_decode_new(Span span, bool plus_is_space) {
    char *decoded = malloc(percent_decode(span, plus_is_space, NULL));

    if (decoded)
        percent_decode(span, plus_is_space, decoded);
    return decoded;
}

char *am_uri_decode(const char *text) {
    return text ? percent_decode_new((Span){text, strlen(text)}, false) : NULL;
}

static bool is_unreserved(char c) {
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') || strchr("_-!.~'()*", c);
}

char *am_uri_encode(const char *text, const char *allow) {
    static const char digits[] = "0123456789ABCDEF";

    char *encoded = text ? reallocarray(NULL, strlen(text) + 1, ESCAPE_LENGTH) : NULL;
    if (!encoded)
        return NULL;

    char *out = encoded;
    for (; *text; text++) {
        if (is_unreserved(*text) || (allow && strchr(allow, *text))) {
            *out++ = *text;
        } else {
            *out++ = '%';
            *out++ = digits[(uint8_t)*text >> 4];
            *out++ = digits[(uint8_t)*text & 0xf];
        }
    }
    *out = '\0';
    return encoded;
}
