/* The input is a URI, a NUL, and a second text: a segment, a key and a pattern. */

#include <libapp/component-name.h>
#include <libapp/uri-matcher.h>

#include "base/text.h"
#include "content/content-uri.h"
#include "tests/fuzz/parcels.h"

static bool is_utf8(const char *text) {
    for (size_t length; *text; text += length)
        if ((length = text_utf8_length(text, strnlen(text, 4))) == 0)
            return false;
    return true;
}

static void check_encoding(const char *text) {
    AM_AUTO(char) encoded = am_uri_encode(text, NULL);
    AM_AUTO(char) restored = am_uri_decode(encoded);
    AM_AUTO(char) decoded = am_uri_decode(text);

    CHECK(is_printable(encoded) && !strpbrk(encoded, ":/\\?#&=+@ "));
    CHECK(is_utf8(restored));
    CHECK(!is_utf8(text) || (text_equal(restored, text) && is_utf8(decoded)));
}

static void check_parts(const AmUri *uri) {
    const char *path = am_uri_get_path(uri);
    int64_t id;

    CHECK(am_uri_get_ssp(uri) && am_uri_get_port(uri) >= -1);
    CHECK(!am_uri_get_authority(uri) == !am_uri_get_host(uri));
    CHECK(!am_uri_get_host(uri) || (path && strstr(am_uri_get_authority(uri), am_uri_get_host(uri))));
    for (size_t i = 0; i < am_uri_get_segment_count(uri); i++)
        CHECK(*am_uri_get_segment(uri, i) && (path = strstr(path, am_uri_get_segment(uri, i))));
    CHECK(am_uri_get_id(uri, &id) < 0 || id == strtoll(am_uri_get_last_segment(uri), NULL, 10));
}

/* What is appended is data: it changes no other part. */
static void check_appending(const AmUri *uri, const char *text) {
    AM_AUTO(AmUri) longer = NULL;
    AM_AUTO(AmUri) asking = NULL;
    AM_AUTO(char) before = NULL;
    AM_AUTO(char) after = NULL;

    CHECK(am_uri_append_segment(uri, text, &longer) == (am_uri_get_path(uri) ? 0 : -EINVAL));
    if (!longer || !*text || !is_utf8(text))
        return;
    CHECK(am_uri_get_segment_count(longer) == am_uri_get_segment_count(uri) + 1);
    CHECK(text_equal(am_uri_get_last_segment(longer), text) && content_uri_contains(uri, longer));
    CHECK(text_equal(am_uri_get_query(longer), am_uri_get_query(uri)));

    am_uri_get_query_parameter(uri, text, &before);
    CHECK(am_uri_append_query_parameter(uri, text, text, &asking) == 0);
    CHECK(am_uri_get_query_parameter(asking, text, &after) == 0 && text_equal(after, before ?: text));
    CHECK(text_equal(am_uri_get_path(asking), am_uri_get_path(uri)));
    CHECK(text_equal(am_uri_get_fragment(asking), am_uri_get_fragment(uri)));
}

/* Permissions are judged by the plain path, and grants by the segments. Neither may lead upwards. */
static void check_content(const AmUri *uri) {
    AM_AUTO_ERROR(error);

    if (content_uri_check(uri, &error) < 0) {
        CHECK(error.exception == AM_EX_ILLEGAL_ARGUMENT);
        return;
    }

    AM_AUTO(char) plain = content_uri_plain_path(uri);
    CHECK(!strstr(plain, "//") && !strstr(plain, "/../") && !strstr(plain, "/./"));
    for (size_t i = 0; i < am_uri_get_segment_count(uri); i++)
        CHECK(!text_equal(am_uri_get_segment(uri, i), "..") && !text_equal(am_uri_get_segment(uri, i), "."));
}

static void check_matcher(const AmUri *uri, const char *pattern) {
    AM_AUTO(AmUriMatcher) matcher = am_uri_matcher_new();
    const bool added = am_uri_matcher_add(matcher, "*", pattern, 7) == 0;
    const int code = am_uri_matcher_match(matcher, uri);

    CHECK(code == -ENOENT || (added && code == 7));
}

static void check_component_name(const char *text) {
    AM_AUTO(AmComponentName) name = NULL;
    AM_AUTO(AmComponentName) again = NULL;

    if (am_component_name_parse(text, &name, NULL) < 0)
        return;
    CHECK_ROUND_TRIP(am_component_name, name, &again);
    CHECK(text_equal(am_component_name_get_class(name), am_component_name_get_class(again)));
}

void target_run(Input input) {
    AM_AUTO(char) text = input_text(&input);
    AM_AUTO(char) other = input_text(&input);
    AM_AUTO(AmUri) uri = am_uri_parse(text);
    AM_AUTO(AmUri) again = NULL;

    CHECK(text_equal(am_uri_to_string(uri), text));
    CHECK_ROUND_TRIP(am_uri, uri, &again);
    check_encoding(text);
    check_parts(uri);
    check_appending(uri, other);
    check_content(uri);
    check_matcher(uri, other);
    check_component_name(text);
}

void target_seed(void) {
    static const char seeds[][64] = {
        "content://org.example.notes/notes/12\0notes/#",
        "https://user@[::1]:8080/a%2Fb//c%C3%BC?k=v+w&k&x=%26#top\0k",
        "mailto:a@b?subject=%E2%82\0*",
        "content://a\\b/../9223372036854775807\0*/*",
        "org.example/.Name\0a b",
    };

    for (size_t i = 0; i < ARRAY_SIZE(seeds); i++)
        seed_add((const uint8_t *)seeds[i], strlen(seeds[i]) + 1 + strlen(strchr(seeds[i], '\0') + 1));
}
