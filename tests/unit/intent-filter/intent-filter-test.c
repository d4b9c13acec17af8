#include <criterion/criterion.h>

#include "content/intent-filter-rules.h"

static AmMatch match(const AmIntentFilter *filter, const char *action, const char *data, const char *type,
                     const char *category) {
    AM_AUTO(AmIntent) intent = am_intent_new(action);
    AM_AUTO(AmUri) uri = am_uri_parse(data);

    cr_assert_eq(am_intent_set_data_and_type(intent, uri, type), 0);
    if (category)
        cr_assert_geq(am_intent_add_category(intent, category), 0);
    return am_intent_filter_match(filter, intent);
}

static AmIntentFilter *shop_filter_new(void) {
    AmIntentFilter *filter = am_intent_filter_new("OPEN");

    cr_assert_eq(am_intent_filter_add_category(filter, "RED"), 0);
    cr_assert_eq(am_intent_filter_add_scheme(filter, "https"), 0);
    cr_assert_eq(am_intent_filter_add_host(filter, "shop", 8443), 0);
    cr_assert_eq(am_intent_filter_add_path(filter, "/cart", AM_PATTERN_PREFIX), 0);
    cr_assert_eq(am_intent_filter_add_type(filter, "text/*"), 0);
    cr_assert_eq(am_intent_filter_set_priority(filter, -7), 0);
    return filter;
}

static void assert_is_shop_filter(const AmIntentFilter *filter) {
    const char *cart = "https://shop:8443/cart/1";

    cr_assert_eq(am_intent_filter_get_priority(filter), -7);
    cr_assert_eq(match(filter, "OPEN", cart, "text/html", "RED"), AM_MATCH_TYPE);
    cr_assert_eq(match(filter, "SYNC", cart, "text/html", "RED"), AM_MISMATCH_ACTION);
    cr_assert_eq(match(filter, "OPEN", "http://shop:8443/cart", "text/html", "RED"), AM_MISMATCH_SCHEME);
    cr_assert_eq(match(filter, "OPEN", "https://bank:8443/cart", "text/html", "RED"), AM_MISMATCH_HOST);
    cr_assert_eq(match(filter, "OPEN", "https://shop/cart", "text/html", "RED"), AM_MISMATCH_PORT);
    cr_assert_eq(match(filter, "OPEN", "https://shop:8443/till", "text/html", "RED"), AM_MISMATCH_PATH);
    cr_assert_eq(match(filter, "OPEN", cart, "image/png", "RED"), AM_MISMATCH_TYPE);
    cr_assert_eq(match(filter, "OPEN", cart, "text/html", "BLUE"), AM_MISMATCH_CATEGORY);
}

Test(intent_filter, a_mismatch_names_the_part_that_failed) {
    AM_AUTO(AmIntentFilter) filter = shop_filter_new();

    assert_is_shop_filter(filter);
    cr_assert_str_eq(am_match_part_name(AM_MISMATCH_ACTION), "action");
    cr_assert_str_eq(am_match_part_name(AM_MISMATCH_PORT), "port");
    cr_assert_str_eq(am_match_part_name(AM_MISMATCH_CATEGORY), "category");
    cr_assert_str_eq(am_match_part_name(AM_MATCH_SSP), "ssp");
    cr_assert_null(am_match_part_name(AM_MATCH_EMPTY));
}

Test(intent_filter, i8_a_match_is_as_good_as_its_most_specific_part) {
    AM_AUTO(AmIntentFilter) filter = am_intent_filter_new("OPEN");

    cr_assert_eq(match(filter, "OPEN", NULL, NULL, NULL), AM_MATCH_EMPTY);
    am_intent_filter_add_scheme(filter, "note");
    cr_assert_eq(match(filter, "OPEN", "note://box/a", NULL, NULL), AM_MATCH_SCHEME);
    am_intent_filter_add_host(filter, "box", 70);
    am_intent_filter_add_host(filter, "box", AM_ANY_PORT);
    cr_assert_eq(match(filter, "OPEN", "note://box/a", NULL, NULL), AM_MATCH_HOST);
    cr_assert_eq(match(filter, "OPEN", "note://box:70/a", NULL, NULL), AM_MATCH_PORT);
    am_intent_filter_add_path(filter, "/a", AM_PATTERN_LITERAL);
    cr_assert_eq(match(filter, "OPEN", "note://box/a", NULL, NULL), AM_MATCH_PATH);
    am_intent_filter_add_ssp(filter, "//box", AM_PATTERN_PREFIX);
    cr_assert_eq(match(filter, "OPEN", "note://box/a", NULL, NULL), AM_MATCH_SSP);
}

Test(intent_filter, i7_a_glob_never_backtracks) {
    cr_assert_not(pattern_matches("/.*z", AM_PATTERN_GLOB, "/jazz"));
    cr_assert_not(pattern_matches("/go*", AM_PATTERN_GLOB, "/g"));
    cr_assert(pattern_matches("/.*z", AM_PATTERN_GLOB, "/quiz"));
}

Test(intent_filter, i7_a_glob_takes_characters_and_quotes) {
    cr_assert(pattern_matches("/caf.", AM_PATTERN_GLOB, "/café"));
    cr_assert(pattern_matches("/é*x", AM_PATTERN_GLOB, "/ééx"));
    cr_assert(pattern_matches("/a\\.b\\*", AM_PATTERN_GLOB, "/a.b*"));
    cr_assert_not(pattern_matches("/a\\.b", AM_PATTERN_GLOB, "/axb"));
    cr_assert(pattern_matches("/a\\", AM_PATTERN_GLOB, "/a\\"));
    cr_assert(pattern_matches("/.", AM_PATTERN_GLOB, "/\xff"));
}

Test(intent_filter, a_rule_that_makes_no_sense_is_refused) {
    AM_AUTO(AmIntentFilter) filter = am_intent_filter_new(NULL);

    cr_assert_eq(am_intent_filter_add_type(filter, "text"), -EINVAL);
    cr_assert_eq(am_intent_filter_add_type(filter, "text/"), -EINVAL);
    cr_assert_eq(am_intent_filter_add_type(filter, "/plain"), -EINVAL);
    cr_assert_eq(am_intent_filter_add_host(filter, "box", 65536), -EINVAL);
    cr_assert_eq(am_intent_filter_add_path(filter, "/", (AmPatternKind)3), -EINVAL);
    cr_assert_eq(am_intent_filter_add_action(filter, NULL), -EINVAL);
    cr_assert_eq(am_intent_filter_add_action(NULL, "OPEN"), -EINVAL);
    cr_assert_eq(filter->n_rules, 0);
}

Test(intent_filter, a_copy_and_a_parcel_keep_every_rule) {
    AM_AUTO(AmIntentFilter) filter = shop_filter_new();
    AM_AUTO(AmIntentFilter) copy = NULL;
    AM_AUTO(AmIntentFilter) read = NULL;
    AM_AUTO(AmParcel) parcel = am_parcel_new();
    AmIntentFilter *none = filter;

    cr_assert_eq(am_intent_filter_copy(filter, &copy), 0);
    assert_is_shop_filter(copy);
    cr_assert_eq(am_intent_filter_write(parcel, filter), 0);
    cr_assert_eq(am_intent_filter_write(parcel, NULL), 0);
    am_parcel_rewind(parcel);
    cr_assert_eq(am_intent_filter_read(parcel, &read), 0);
    assert_is_shop_filter(read);
    cr_assert_eq(am_intent_filter_read(parcel, &none), 0);
    cr_assert_null(none);
}

static int read_forged(int32_t part, const char *text) {
    AM_AUTO(AmParcel) parcel = am_parcel_new();
    AM_AUTO(AmIntentFilter) filter = NULL;

    am_parcel_write_bool(parcel, true);
    am_parcel_begin_section(parcel);
    am_parcel_write_int32(parcel, 0);
    am_parcel_write_int32(parcel, part);
    am_parcel_write_int32(parcel, 0);
    am_parcel_write_string(parcel, text);
    am_parcel_end_section(parcel);
    am_parcel_rewind(parcel);
    return am_intent_filter_read(parcel, &filter);
}

Test(intent_filter, a_parcel_with_a_bad_rule_is_refused) {
    cr_assert_eq(read_forged(FILTER_ACTION, "OPEN"), 0);
    cr_assert_eq(read_forged(FILTER_ACTION, NULL), -EBADMSG);
    cr_assert_eq(read_forged(99, "OPEN"), -EBADMSG);
    cr_assert_eq(read_forged(FILTER_TYPE, "text"), -EBADMSG);
}

Test(intent_filter, a_filter_past_the_size_limit_crosses_in_neither_direction) {
    AM_AUTO(char) action = calloc(1, AM_INTENT_MAX_SIZE + 1);
    AM_AUTO(AmParcel) parcel = am_parcel_new();

    memset(action, 'a', AM_INTENT_MAX_SIZE);
    AM_AUTO(AmIntentFilter) filter = am_intent_filter_new(action);
    cr_assert_eq(am_intent_filter_write(parcel, filter), -EMSGSIZE);
    cr_assert_eq(am_parcel_size(parcel), 0);
    cr_assert_eq(read_forged(FILTER_ACTION, action), -EMSGSIZE);
}
