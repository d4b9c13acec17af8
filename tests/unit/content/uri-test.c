#include "base/text.h"
#include "samples.h"

#define BAD "\xef\xbf\xbd"

Test(uri, is_divided_as_on_android) {
    static const struct {
        const char *text, *scheme, *ssp, *authority, *host;
        int32_t port;
        const char *path, *query, *fragment;
    } cases[] = {
        {"http://u:p@h:80/a%20b?q=1#f%21", "http", "//u:p@h:80/a b?q=1", "u:p@h:80", "h", 80, "/a b", "q=1", "f!"},
        {"content://notes", "content", "//notes", "notes", "notes", -1, "", NULL, NULL},
        {"file:///etc/../x", "file", "///etc/../x", "", "", -1, "/etc/../x", NULL, NULL},
        {"mailto:a@b", "mailto", "a@b", NULL, NULL, -1, NULL, NULL, NULL},
        {"x:", "x", "", NULL, NULL, -1, NULL, NULL, NULL},
        {"a/b#?c", NULL, "a/b", NULL, NULL, -1, "a/b", NULL, "?c"},
        {"", NULL, "", NULL, NULL, -1, "", NULL, NULL},
        {"x://[::1]:8/", "x", "//[::1]:8/", "[::1]:8", "[::1]", 8, "/", NULL, NULL},
        {"x://[::1]", "x", "//[::1]", "[::1]", "[::1]", -1, "", NULL, NULL},
        {"x://h:2147483648?", "x", "//h:2147483648?", "h:2147483648", "h", -1, "", "", NULL},
        {"x://a@b@h", "x", "//a@b@h", "a@b@h", "h", -1, "", NULL, NULL},
        {"x://a\\@h/", "x", "//a\\@h/", "a", "a", -1, "\\@h/", NULL, NULL},
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        AM_AUTO(AmUri) uri = am_uri_parse(cases[i].text);

        cr_expect_str_eq(am_uri_to_string(uri), cases[i].text);
        cr_expect(text_equal(am_uri_get_scheme(uri), cases[i].scheme), "scheme of %s", cases[i].text);
        cr_expect(text_equal(am_uri_get_ssp(uri), cases[i].ssp), "ssp of %s", cases[i].text);
        cr_expect(text_equal(am_uri_get_authority(uri), cases[i].authority), "authority of %s", cases[i].text);
        cr_expect(text_equal(am_uri_get_host(uri), cases[i].host), "host of %s", cases[i].text);
        cr_expect_eq(am_uri_get_port(uri), cases[i].port, "port of %s", cases[i].text);
        cr_expect(text_equal(am_uri_get_path(uri), cases[i].path), "path of %s", cases[i].text);
        cr_expect(text_equal(am_uri_get_query(uri), cases[i].query), "query of %s", cases[i].text);
        cr_expect(text_equal(am_uri_get_fragment(uri), cases[i].fragment), "fragment of %s", cases[i].text);
    }
}

Test(uri, segments_skip_empty_ones_and_keep_encoded_slashes) {
    AM_AUTO(AmUri) uri = am_uri_parse("content://a//b%2Fc/d/?e/f");
    AM_AUTO(AmUri) bare = am_uri_parse("content://a/");

    cr_assert_eq(am_uri_get_segment_count(uri), 2);
    cr_assert_str_eq(am_uri_get_segment(uri, 0), "b/c");
    cr_assert_str_eq(am_uri_get_last_segment(uri), "d");
    cr_assert_null(am_uri_get_segment(uri, 2));
    cr_assert_null(am_uri_get_last_segment(bare));
}

Test(uri, an_id_is_a_decimal_number_that_fits) {
    static const char *const refused[] = {"x:/9223372036854775808", "x:/-1", "x:/1a", "x:/%201", "x:/"};
    AM_AUTO(AmUri) largest = am_uri_parse("x:/9223372036854775807");
    int64_t id;

    cr_assert_eq(am_uri_get_id(largest, &id), 0);
    cr_assert_eq(id, INT64_MAX);
    for (size_t i = 0; i < ARRAY_SIZE(refused); i++) {
        AM_AUTO(AmUri) uri = am_uri_parse(refused[i]);

        cr_assert_eq(am_uri_get_id(uri, &id), -EINVAL, "%s", refused[i]);
    }
}

static void assert_parameter(const AmUri *uri, const char *key, const char *expected) {
    AM_AUTO(char) value = NULL;

    cr_assert_eq(am_uri_get_query_parameter(uri, key, &value), expected ? 0 : -ENOENT, "%s", key);
    cr_assert(text_equal(value, expected), "%s", key);
}

Test(uri, a_query_parameter_is_the_first_value_of_its_key) {
    AM_AUTO(AmUri) uri = am_uri_parse("x:/?ab=0&a=1+2%26b%3D3&&a=4&flag&k%20y=v#z=1");

    assert_parameter(uri, "a", "1 2&b=3");
    assert_parameter(uri, "flag", "");
    assert_parameter(uri, "k y", "v");
    assert_parameter(uri, "b", NULL);
    assert_parameter(uri, "z", NULL);
}

Test(uri, what_is_appended_stays_one_segment_or_parameter) {
    AM_AUTO(AmUri) base = am_uri_parse("content://a#f");
    AM_AUTO(AmUri) query = NULL;
    AM_AUTO(AmUri) segment = NULL;
    AM_AUTO(AmUri) id = NULL;
    AM_AUTO(AmUri) all = NULL;

    cr_assert_eq(am_uri_append_query_parameter(base, "k", "a+b&c", &query), 0);
    cr_assert_eq(am_uri_append_segment(query, "b/c?#%", &segment), 0);
    cr_assert_eq(am_uri_append_id(segment, 7, &id), 0);
    cr_assert_eq(am_uri_append_query_parameter(id, "=", "", &all), 0);
    cr_assert_str_eq(am_uri_to_string(all), "content://a/b%2Fc%3F%23%25/7?k=a%2Bb%26c&%3D=#f");
    cr_assert_str_eq(am_uri_get_segment(all, 0), "b/c?#%");
    assert_parameter(all, "k", "a+b&c");
}

Test(uri, nothing_is_appended_to_an_opaque_one) {
    AM_AUTO(AmUri) opaque = am_uri_parse("mailto:a@b");
    AmUri *none;

    cr_assert_eq(am_uri_append_id(opaque, 1, &none), -EINVAL);
    cr_assert_eq(am_uri_append_query_parameter(opaque, "k", "v", &none), -EINVAL);
}

Test(uri, encoding_is_undone_by_decoding) {
    AM_AUTO(char) encoded = am_uri_encode("a/ü +~😀:", "/");
    AM_AUTO(char) decoded = am_uri_decode(encoded);

    cr_assert_str_eq(encoded, "a/%C3%BC%20%2B~%F0%9F%98%80%3A");
    cr_assert_str_eq(decoded, "a/ü +~😀:");
}

Test(uri, a_bad_escape_cannot_cut_the_text_short) {
    AM_AUTO(char) decoded = am_uri_decode("a%00b%ffc%c0%afd%c3e%zz%4");

    cr_assert_str_eq(decoded, "a" BAD "b" BAD "c" BAD BAD "d" BAD "e" BAD "zz" BAD "4");
}
