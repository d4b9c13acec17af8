#include "amsd/amctl/json.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>

#include "base/text.h"
#include "base/util.h"

/* Room for the 64 levels of an AIDL type, and for what lies around them. */
#define JSON_MAX_DEPTH 80

AM_DEFINE_CLEANUP(json_tokener, json_tokener_free);

/* json-c would clamp such an integer without a word. */
static int check_integers(const char *text, AmError *error) {
    for (bool quoted = false; *text;) {
        if (quoted || (*text != '-' && !isdigit((uint8_t)*text))) {
            quoted ^= *text == '"';
            text += *text == '\\' && text[1] ? 2 : 1;
            continue;
        }

        const size_t length = strspn(text, "+-.eE0123456789");
        char *end;
        errno = 0;
        (void)strtoll(text, &end, 10);
        if (errno == ERANGE && end == text + length)
            return am_error_set_errno(error, ERANGE, "%.*s does not fit 64 bits", (int)MIN(length, 64), text);
        text += length;
    }
    return 0;
}

int json_parse(const char *text, json_object **ret, AmError *error) {
    AM_AUTO(json_tokener) tokener = json_tokener_new_ex(JSON_MAX_DEPTH);

    if (!tokener)
        return am_error_set_errno(error, ENOMEM, "%m");
    json_tokener_set_flags(tokener, JSON_TOKENER_STRICT);

    AM_AUTO(json_object) json = json_tokener_parse_ex(tokener, text, -1);
    if (json_tokener_get_error(tokener) != json_tokener_success)
        return am_error_set_errno(error, EINVAL, "not JSON: %s at byte %zu",
                                  json_tokener_error_desc(json_tokener_get_error(tokener)),
                                  json_tokener_get_parse_end(tokener) + 1);

    const int r = check_integers(text, error);
    if (r >= 0)
        *ret = AM_TAKE(json);
    return r;
}

int json_expect(json_object *json, json_type type, AmError *error) {
    if (json_object_is_type(json, type))
        return 0;
    return am_error_set_errno(error, EINVAL, "expected a JSON %s, not %.64s", json_type_to_name(type),
                              json_object_to_json_string_ext(json, JSON_C_TO_STRING_PLAIN) ?: "that");
}

int json_get_text(json_object *json, const char **ret, AmError *error) {
    const int r = json_expect(json, json_type_string, error);

    if (r < 0)
        return r;
    if (strlen(json_object_get_string(json)) != (size_t)json_object_get_string_len(json))
        return am_error_set_errno(error, EINVAL, "a string cannot hold \\u0000");
    *ret = json_object_get_string(json);
    return 0;
}

json_object *json_new_real(double value, bool is_float) {
    char digits[32];

    if (!isfinite(value))
        return json_object_new_string(isnan(value) ? "NaN" : value < 0 ? "-Infinity" : "Infinity");
    text_format_real(digits, value, is_float);
    return json_object_new_double_s(value, digits);
}

json_object *json_new_figure(double value, int decimals) {
    char digits[64];

    snprintf(digits, sizeof(digits), "%.*f", decimals, value);
    return value >= 0 ? json_object_new_double_s(value, digits) : NULL;
}

/* Half of a surrogate pair is no character, so it is a number. */
json_object *json_new_char(uint16_t unit) {
    char bytes[4];

    if (unit >= 0xd800 && unit <= 0xdfff)
        return json_object_new_int(unit);
    return json_object_new_string_len(bytes, (int)text_utf8_encode(unit, bytes));
}

int json_made(json_object *made, json_object **ret) {
    if (!made)
        return -ENOMEM;
    *ret = made;
    return 0;
}

int json_add(json_object *container, const char *key, json_object *item) {
    if (container && (key ? json_object_object_add(container, key, item) : json_object_array_add(container, item)) == 0)
        return 0;
    json_object_put(item);
    return -ENOMEM;
}

int json_add_made(json_object *container, const char *key, json_object *made) {
    return made ? json_add(container, key, made) : -ENOMEM;
}
