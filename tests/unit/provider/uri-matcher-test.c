#include <criterion/criterion.h>
#include <libapp/uri-matcher.h>

static int match(const AmUriMatcher *matcher, const char *text) {
    AM_AUTO(AmUri) uri = am_uri_parse(text);

    return am_uri_matcher_match(matcher, uri);
}

/* Each path's code is its position. */
static AmUriMatcher *matcher_of(const char *const *paths) {
    AmUriMatcher *matcher = am_uri_matcher_new();

    for (int code = 0; paths[code]; code++)
        cr_assert_eq(am_uri_matcher_add(matcher, "a", paths[code], code), 0);
    return matcher;
}

Test(uri_matcher, c13_a_hash_takes_digits_and_a_star_one_segment) {
    AM_AUTO(AmUriMatcher) matcher =
        matcher_of((const char *[]){"", "/notes", "notes/#", "notes/*", "notes/#/tags", NULL});

    cr_assert_eq(match(matcher, "content://a"), 0);
    cr_assert_eq(match(matcher, "content://a//notes/?q"), 1);
    cr_assert_eq(match(matcher, "content://a/notes/007"), 2);
    cr_assert_eq(match(matcher, "content://a/notes/-7"), 3);
    cr_assert_eq(match(matcher, "content://a/notes/x%2Fy"), 3);
    cr_assert_eq(match(matcher, "content://a/notes/7/tags"), 4);
    cr_assert_eq(match(matcher, "content://a/notes/x/y"), -ENOENT);
    cr_assert_eq(match(matcher, "content://a/note"), -ENOENT);
    cr_assert_eq(match(matcher, "content://b/notes"), -ENOENT);
    cr_assert_eq(match(matcher, "mailto:a"), -ENOENT);
}

Test(uri_matcher, c13_the_first_branch_that_fits_is_taken_and_never_left) {
    AM_AUTO(AmUriMatcher) matcher = matcher_of((const char *[]){"*/x", "notes/y", "*/z", "*/x", NULL});

    cr_assert_eq(match(matcher, "content://a/notes/y"), -ENOENT);
    cr_assert_eq(match(matcher, "content://a/notes/z"), 2);
    cr_assert_eq(match(matcher, "content://a/notes/x"), 3);
    cr_assert_eq(am_uri_matcher_add(matcher, "a", "b", -1), -EINVAL);
    cr_assert_eq(match(NULL, "content://a"), -ENOENT);
}
