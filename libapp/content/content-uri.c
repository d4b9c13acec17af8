#include "content/content-uri.h"

#include "base/text.h"

bool content_uri_is(const AmUri *uri) {
    const char *authority = am_uri_get_authority(uri);

    return text_equal(am_uri_get_scheme(uri), "content") && authority && *authority;
}

static bool path_has_dots(const char *path) {
    for (; (path = strstr(path, "/.")); path++) {
        const char after = path[path[2] == '.' ? 3 : 2];

        if (after == '/' || after == '\0')
            return true;
    }
    return false;
}

int content_uri_check(const AmUri *uri, AmError *error) {
    const char *text = am_uri_to_string(uri);

    if (strlen(text) > CONTENT_URI_MAX_LENGTH)
        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "the URI is past the limit of %d bytes",
                            CONTENT_URI_MAX_LENGTH);
    if (!content_uri_is(uri))
        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT,
                            "\"%s\" is not a content URI, which looks like content://AUTHORITY/PATH", text);
    if (path_has_dots(am_uri_get_path(uri)))
        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "the path of %s must not hold . or ..", text);
    return 0;
}

int content_uri_parse(const char *text, AmUri **ret, AmError *error) {
    if (!text)
        return am_error_set(error, AM_EX_NULL_POINTER, "the URI is NULL");

    AM_AUTO(AmUri) uri = am_uri_parse(text);
    const int r = uri ? content_uri_check(uri, error) : am_error_set_errno(error, ENOMEM, "%m");
    if (r < 0)
        return r;
    *ret = AM_TAKE(uri);
    return 0;
}

AmUri *content_uri_new_root(const char *authority) {
    AM_AUTO(char) encoded = am_uri_encode(authority, NULL);
    AM_AUTO(char) text = encoded ? text_format("content://%s", encoded) : NULL;

    return am_uri_parse(text);
}

bool content_uri_contains(const AmUri *ancestor, const AmUri *uri) {
    for (size_t i = 0; i < am_uri_get_segment_count(ancestor); i++)
        if (!text_equal(am_uri_get_segment(ancestor, i), am_uri_get_segment(uri, i)))
            return false;
    return text_equal(am_uri_get_authority(ancestor), am_uri_get_authority(uri));
}

char *content_uri_plain_path(const AmUri *uri) {
    const char *path = am_uri_get_path(uri);
    char *plain = calloc(strlen(path) + 1, 1);

    for (char *out = plain; plain && *path; path++)
        if (path[0] != '/' || (path[1] != '/' && path[1] != '\0'))
            *out++ = *path;
    return plain;
}
