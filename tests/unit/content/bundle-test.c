#include <libapp/binder.h>
#include <stdio.h>
#include <sys/eventfd.h>

#include "samples.h"

static AmBundle *round_trip(const AmBundle *bundle) {
    AM_AUTO(AmParcel) parcel = am_parcel_new();
    AmBundle *result;

    cr_assert_eq(am_bundle_write(parcel, bundle), 0);
    cr_assert_eq(am_bundle_read(parcel, &result), 0);
    cr_assert_eq(am_parcel_remaining(parcel), 0);
    return result;
}

static int read_bundle(AmParcel *parcel) {
    AM_AUTO(AmBundle) bundle = NULL;

    return am_bundle_read(parcel, &bundle);
}

/* Frees the parcel. */
static int read_value(AmParcel *forged) {
    AM_AUTO(AmParcel) parcel = forged;
    AM_AUTO(AmValue) value = NULL;

    return am_value_read(parcel, &value);
}

Test(bundle, every_type_crosses_a_parcel_in_order) {
    AM_AUTO(AmBundle) sent = sample_bundle(true);
    AM_AUTO(AmBundle) received = round_trip(sent);
    eventfd_t counter;

    for (AmValueType type = 0; am_value_type_name(type); type++) {
        const char *key = am_value_type_name(type);

        cr_assert(am_bundle_contains(received, key), "%s", key);
        cr_assert_eq(am_value_get_type(am_bundle_get(received, key)), type);
        cr_assert_eq(am_value_equal(am_bundle_get(sent, key), am_bundle_get(received, key)), type != AM_VALUE_FD);
        cr_assert_str_eq(am_bundle_key_at(received, type), am_bundle_key_at(sent, type));
    }
    cr_assert_eq(eventfd_read(am_value_get_fd(am_bundle_get(received, "descriptor")), &counter), 0);
    cr_assert_eq(counter, 42);
}

Test(bundle, getters_give_back_what_was_put) {
    AM_AUTO(AmBundle) bundle = sample_bundle(true);
    size_t count;

    cr_assert(am_bundle_get_bool(bundle, "bool", false));
    cr_assert_eq(am_value_get_int8(am_bundle_get(bundle, "int8"), 0), INT8_MIN);
    cr_assert_eq(am_value_get_char(am_bundle_get(bundle, "char"), 0), UINT16_MAX);
    cr_assert_eq(am_value_get_int16(am_bundle_get(bundle, "int16"), 0), INT16_MIN);
    cr_assert_eq(am_bundle_get_int32(bundle, "int32", 0), INT32_MIN);
    cr_assert_eq(am_bundle_get_int64(bundle, "int64", 0), INT64_MIN);
    cr_assert_eq(am_bundle_get_float(bundle, "float", 0), 1.5F);
    cr_assert_eq(am_bundle_get_double(bundle, "double", 0), -0.1);
    cr_assert_str_eq(am_bundle_get_string(bundle, "string"), "grüße");
    cr_assert_arr_eq(am_bundle_get_bytes(bundle, "bytes", &count), "a\0b", 3);
    cr_assert_eq(count, 3);
    cr_assert(am_value_get_bool_array(am_bundle_get(bundle, "bool[]"), NULL)[2]);
    cr_assert_eq(am_value_get_int32_array(am_bundle_get(bundle, "int32[]"), NULL)[1], -2);
    cr_assert_eq(am_value_get_int64_array(am_bundle_get(bundle, "int64[]"), NULL)[1], INT64_MAX);
    cr_assert_eq(am_value_get_double_array(am_bundle_get(bundle, "double[]"), NULL)[0], 0.25);
    cr_assert_not_null(am_value_get_float_array(am_bundle_get(bundle, "float[]"), &count));
    cr_assert_eq(count, 0);
    cr_assert_null(am_value_get_string_array(am_bundle_get(bundle, "string[]"), NULL)[1]);
    cr_assert_eq(am_value_list_count(am_value_get_list(am_bundle_get(bundle, "list"))), 2);
    cr_assert(am_bundle_contains(am_bundle_get_bundle(bundle, "bundle"), ""));
    cr_assert(am_binder_is_local(am_bundle_get_binder(bundle, "binder")));
    cr_assert_str_eq(am_uri_get_host(am_value_get_uri(am_bundle_get(bundle, "uri"))), "a");
    cr_assert(am_intent_get_bool(am_value_get_intent(am_bundle_get(bundle, "intent")), "flag", false));
}

Test(bundle, another_type_gives_the_fallback_unless_the_number_fits) {
    AM_AUTO(AmBundle) bundle = sample_bundle(false);
    size_t size = 1;

    cr_assert_eq(am_bundle_get_int64(bundle, "int8", 7), INT8_MIN);
    cr_assert_eq(am_bundle_get_double(bundle, "float", 7), 1.5);
    cr_assert_eq(am_bundle_get_int32(bundle, "int64", 7), 7);
    cr_assert_eq(am_bundle_get_int32(bundle, "bool", 7), 7);
    cr_assert_eq(am_bundle_get_int32(bundle, "missing", 7), 7);
    cr_assert_eq(am_bundle_get_int32(NULL, "int32", 7), 7);
    cr_assert_null(am_bundle_get_string(bundle, "bytes"));
    cr_assert_null(am_bundle_get_bytes(bundle, "string", &size));
    cr_assert_eq(size, 0);
}

Test(bundle, a_key_keeps_its_place_until_it_is_removed) {
    AM_AUTO(AmBundle) bundle = am_bundle_new();

    am_bundle_put_int32(bundle, "z", 1);
    am_bundle_put_int32(bundle, "a", 2);
    am_bundle_put_null(bundle, "m");
    am_bundle_put_string(bundle, "z", "again");
    cr_assert_eq(am_bundle_put(bundle, "z", am_bundle_get(bundle, "z")), 0);
    cr_assert(am_bundle_remove(bundle, "a"));
    cr_assert_not(am_bundle_remove(bundle, "a"));

    cr_assert_eq(am_bundle_count(bundle), 2);
    cr_assert_str_eq(am_value_get_string(am_bundle_value_at(bundle, 0)), "again");
    cr_assert_str_eq(am_bundle_key_at(bundle, 1), "m");
    cr_assert_null(am_bundle_key_at(bundle, 2));
}

Test(bundle, copies_do_not_follow_the_original) {
    AM_AUTO(AmBundle) bundle = sample_bundle(true);
    AM_AUTO(AmBundle) copy = NULL;

    cr_assert_eq(am_bundle_copy(bundle, &copy), 0);
    cr_assert(am_bundle_equal(bundle, copy));
    am_bundle_put_double(bundle, "double", 0.1);
    cr_assert_not(am_bundle_equal(bundle, copy));

    cr_assert_eq(am_bundle_put_bundle(bundle, "self", bundle), 0);
    cr_assert_not(am_bundle_contains(am_bundle_get_bundle(bundle, "self"), "self"));
}

Test(bundle, a_copy_of_a_value_or_a_list_outlives_its_original) {
    AmValueList *list = am_value_list_new();
    AM_AUTO(AmValueList) list_copy = NULL;
    AM_AUTO(AmValue) value_copy = NULL;

    cr_assert_eq(am_value_list_take(list, am_value_new_string("first")), 0);
    cr_assert_eq(am_value_list_copy(list, &list_copy) ?: am_value_copy(am_value_list_get(list, 0), &value_copy), 0);
    cr_assert_eq(am_value_list_add(list, NULL), 0);
    am_value_list_free(list);
    cr_assert_eq(am_value_list_count(list_copy), 1);
    cr_assert(am_value_equal(am_value_list_get(list_copy, 0), value_copy));
    cr_assert_str_eq(am_value_get_string(value_copy), "first");
}

Test(bundle, take_passes_on_a_constructors_failure) {
    AM_AUTO(AmBundle) bundle = am_bundle_new();

    cr_assert_eq(am_bundle_take(bundle, "fd", am_value_new_fd(INT32_MAX)), -EBADF);
    cr_assert_eq(am_bundle_take(bundle, NULL, am_value_new_int32(1)), -EINVAL);
    cr_assert_eq(am_bundle_count(bundle), 0);
}

Test(bundle, null_is_a_value_for_every_kind) {
    AM_AUTO(AmParcel) parcel = am_parcel_new();
    AmBundle *bundle = (AmBundle *)parcel;
    AmValueList *list = (AmValueList *)parcel;
    AmValue *value = (AmValue *)parcel;
    AmIntent *intent = (AmIntent *)parcel;
    AmUri *uri = (AmUri *)parcel;
    AmComponentName *name = (AmComponentName *)parcel;

    cr_assert_eq(am_bundle_write(parcel, NULL) | am_value_list_write(parcel, NULL) | am_value_write(parcel, NULL) |
                     am_intent_write(parcel, NULL) | am_uri_write(parcel, NULL) | am_component_name_write(parcel, NULL),
                 0);
    cr_assert_eq(am_bundle_read(parcel, &bundle) | am_value_list_read(parcel, &list) | am_value_read(parcel, &value) |
                     am_intent_read(parcel, &intent) | am_uri_read(parcel, &uri) |
                     am_component_name_read(parcel, &name),
                 0);
    cr_assert(!bundle && !list && !value && !intent && !uri && !name);
    cr_assert_eq(am_parcel_remaining(parcel), 0);
}

static AmBundle *nested_bundle(int levels) {
    AmBundle *bundle = am_bundle_new();

    for (int level = 1; level < levels; level++)
        cr_assert_eq(am_bundle_put_bundle(bundle, "inner", bundle), 0);
    return bundle;
}

Test(bundle, values_nest_32_deep_even_inside_other_sections) {
    AM_AUTO(AmBundle) deepest = nested_bundle(AM_VALUE_MAX_DEPTH);
    AM_AUTO(AmBundle) received = NULL;
    AM_AUTO(AmParcel) parcel = am_parcel_new();

    cr_assert_eq(am_bundle_put_bundle(deepest, "more", deepest), -ELOOP);

    am_parcel_begin_section(parcel);
    cr_assert_eq(am_bundle_write(parcel, deepest), 0);
    am_parcel_end_section(parcel);
    am_parcel_enter_section(parcel);
    cr_assert_eq(am_bundle_read(parcel, &received), 0);
    cr_assert(am_bundle_equal(deepest, received));
}

Test(bundle, an_intent_and_its_extras_are_a_level_each) {
    AM_AUTO(AmIntent) intent = am_intent_new(NULL);
    AM_AUTO(AmBundle) received = NULL;
    int nested = 0;

    while (am_bundle_take(am_intent_edit_extras(intent), "inner", am_value_new_intent(intent)) == 0)
        nested++;
    cr_assert_eq(nested, (AM_VALUE_MAX_DEPTH - 1) / 2);
    received = round_trip(am_intent_get_extras(intent));
    cr_assert(am_bundle_equal(am_intent_get_extras(intent), received));
}

static AmParcel *forge_nested_lists(int levels) {
    AmParcel *parcel = am_parcel_new();

    for (int level = 1; level <= levels; level++) {
        am_parcel_write_int32(parcel, AM_VALUE_LIST);
        am_parcel_write_int32(parcel, level < levels);
    }
    return parcel;
}

Test(bundle, a_peer_cannot_nest_deeper) {
    cr_assert_eq(read_value(forge_nested_lists(AM_VALUE_MAX_DEPTH - 1)), 0);
    cr_assert_eq(read_value(forge_nested_lists(AM_VALUE_MAX_DEPTH)), 0);
    cr_assert_eq(read_value(forge_nested_lists(AM_VALUE_MAX_DEPTH + 1)), -ELOOP);
    cr_assert_eq(read_value(forge_nested_lists(1000000)), -ELOOP);
}

Test(bundle, forged_values_are_refused) {
    cr_assert_eq(read_value(PARCEL_OF(AM_VALUE_LIST, INT32_MAX, 0)), -EBADMSG);
    cr_assert_eq(read_value(PARCEL_OF(AM_VALUE_STRING_ARRAY, INT32_MAX, -1)), -EBADMSG);
    cr_assert_eq(read_value(PARCEL_OF(AM_VALUE_INT64_ARRAY, 4, 0)), -EBADMSG);
    cr_assert_eq(read_value(PARCEL_OF(AM_VALUE_BOOL_ARRAY, 4, 2)), -EBADMSG);
    cr_assert_eq(read_value(PARCEL_OF(AM_VALUE_INT8, 128)), -EBADMSG);
    cr_assert_eq(read_value(PARCEL_OF(AM_VALUE_BUNDLE, -1)), -EBADMSG);
    cr_assert_eq(read_value(PARCEL_OF(AM_VALUE_FD, 0)), -EBADMSG);
    cr_assert_eq(read_value(PARCEL_OF(AM_VALUE_BUNDLE, 1, 0, 0, AM_VALUE_NULL)), 0);
    cr_assert_eq(read_value(PARCEL_OF(AM_VALUE_BUNDLE, 2, 0, 0, AM_VALUE_NULL, 0, 0, AM_VALUE_NULL)), -EBADMSG);
}

Test(bundle, a_type_from_a_later_release_reads_as_null) {
    AM_AUTO(AmParcel) parcel = PARCEL_OF(2, 99, 8, 1, 2, AM_VALUE_INT32, 7);
    AM_AUTO(AmValueList) list = NULL;

    cr_assert_eq(am_value_list_read(parcel, &list), 0);
    cr_assert_eq(am_value_get_type(am_value_list_get(list, 0)), AM_VALUE_NULL);
    cr_assert_eq(am_value_get_int32(am_value_list_get(list, 1), 0), 7);
}

Test(bundle, a_damaged_parcel_is_refused_or_read_safely) {
    AM_AUTO(AmBundle) bundle = sample_bundle(false);
    AM_AUTO(AmParcel) parcel = am_parcel_new();

    am_bundle_write(parcel, bundle);
    assert_survives_damage(parcel, read_bundle);
}

Test(bundle, a_huge_one_crosses_a_parcel, .timeout = 60) {
    AM_AUTO(AmBundle) sent = am_bundle_new();

    for (int32_t i = 0; i < 300000; i++) {
        char key[16];

        snprintf(key, sizeof(key), "%07d", i);
        am_bundle_put_int32(sent, key, i);
    }

    AM_AUTO(AmBundle) received = round_trip(sent);
    cr_assert_eq(am_bundle_count(received), 300000);
    cr_assert(am_bundle_equal(sent, received));
}
