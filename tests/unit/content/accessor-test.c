/* The one-line forms of the API, each of which must reach the right type. */

#include <criterion/criterion.h>
#include <libapp/binder.h>
#include <libapp/intent-filter.h>
#include <libapp/intent.h>

Test(accessor, an_intents_wide_extras_and_its_identifier_come_back) {
    AM_AUTO(AmIntent) intent = am_intent_new(NULL);

    cr_assert_eq(am_intent_put_int64(intent, "size", INT64_MIN), 0);
    cr_assert_eq(am_intent_put_double(intent, "ratio", 0.1), 0);
    cr_assert_eq(am_intent_set_identifier(intent, "second"), 0);

    cr_assert_eq(am_intent_get_int64(intent, "size", 0), INT64_MIN);
    cr_assert_eq(am_intent_get_double(intent, "ratio", 0), 0.1);
    cr_assert_eq(am_intent_get_int64(intent, "ratio", 7), 7);
    cr_assert_str_eq(am_intent_get_identifier(intent), "second");
}

Test(accessor, a_value_gives_only_the_type_that_it_holds) {
    AM_AUTO(AmBundle) bundle = am_bundle_new();
    AM_AUTO(AmBundle) inner = am_bundle_new();
    AM_AUTO(AmBinder) token = am_binder_new(NULL, NULL);
    size_t size = 0;

    cr_assert_eq(am_bundle_put_bool(inner, "on", true), 0);
    cr_assert_eq(am_bundle_put_bundle(bundle, "inner", inner), 0);
    cr_assert_eq(am_bundle_put_float(bundle, "gain", 1.5F), 0);
    cr_assert_eq(am_bundle_put_bytes(bundle, "key", (const uint8_t[]){0, 255}, 2), 0);
    cr_assert_eq(am_bundle_put_binder(bundle, "token", token), 0);

    cr_assert(am_bundle_get_bool(am_value_get_bundle(am_bundle_get(bundle, "inner")), "on", false));
    cr_assert_eq(am_value_get_float(am_bundle_get(bundle, "gain"), 0), 1.5F);
    cr_assert_eq(am_value_get_bytes(am_bundle_get(bundle, "key"), &size)[1], 255);
    cr_assert_eq(size, 2);
    cr_assert_eq(am_value_get_binder(am_bundle_get(bundle, "token")), token);

    cr_assert_null(am_value_get_bundle(am_bundle_get(bundle, "gain")));
    cr_assert_null(am_value_get_binder(am_bundle_get(bundle, "key")));
    cr_assert_null(am_value_get_component_name(am_bundle_get(bundle, "token")));
}

Test(accessor, a_filter_knows_its_categories) {
    AM_AUTO(AmIntentFilter) filter = am_intent_filter_new(AM_ACTION_MAIN);

    cr_assert_eq(am_intent_filter_add_category(filter, AM_CATEGORY_LAUNCHER), 0);
    cr_assert(am_intent_filter_has_category(filter, AM_CATEGORY_LAUNCHER));
    cr_assert_not(am_intent_filter_has_category(filter, AM_CATEGORY_DEFAULT));
}
