#include "binder/parcel.h"
#include "samples.h"

static int read_intent(AmParcel *parcel) {
    AM_AUTO(AmIntent) intent = NULL;

    return am_intent_read(parcel, &intent);
}

static void assert_same(const AmIntent *a, const AmIntent *b) {
    cr_assert(am_intent_equivalent(a, b));
    cr_assert_eq(am_intent_get_flags(a), am_intent_get_flags(b));
    cr_assert(am_bundle_equal(am_intent_get_extras(a), am_intent_get_extras(b)));
}

Test(intent, i9_equivalence_ignores_extras_flags_and_the_order_of_categories) {
    AM_AUTO(AmIntent) a = sample_intent();
    AM_AUTO(AmIntent) b = sample_intent();

    am_intent_put_string(b, "more", "text");
    am_intent_add_flags(b, AM_FLAG_RECEIVER_FOREGROUND);
    cr_assert(am_intent_remove_category(b, "b"));
    am_intent_add_category(b, "a");
    am_intent_add_category(b, "b");
    cr_assert(am_intent_equivalent(a, b));
    cr_assert_eq(am_intent_hash(a), am_intent_hash(b));
}

Test(intent, i9_equivalence_compares_every_field_but_extras_and_flags) {
    AM_AUTO(AmIntent) original = sample_intent();
    AM_AUTO(AmUri) other_data = am_uri_parse("content://notes/2");
    AmIntent *changed[8];

    for (size_t i = 0; i < ARRAY_SIZE(changed); i++)
        changed[i] = sample_intent();
    am_intent_set_action(changed[0], "view");
    am_intent_set_data_and_type(changed[1], other_data, am_intent_get_type(changed[1]));
    am_intent_set_data_and_type(changed[2], am_intent_get_data(changed[2]), "text/html");
    am_intent_set_identifier(changed[3], NULL);
    am_intent_set_package(changed[4], "");
    am_intent_set_component(changed[5], NULL);
    am_intent_add_category(changed[6], "c");
    am_intent_add_category(changed[7], "c");
    am_intent_remove_category(changed[7], "b");

    for (size_t i = 0; i < ARRAY_SIZE(changed); i++) {
        cr_assert_not(am_intent_equivalent(original, changed[i]), "change %zu", i);
        cr_assert_neq(am_intent_hash(original), am_intent_hash(changed[i]), "change %zu", i);
        am_intent_free(changed[i]);
    }
}

Test(intent, i10_setting_the_data_clears_the_type_and_the_other_way_round) {
    AM_AUTO(AmIntent) intent = sample_intent();

    cr_assert_eq(am_intent_set_data(intent, am_intent_get_data(intent)), 0);
    cr_assert_null(am_intent_get_type(intent));
    cr_assert_str_eq(am_uri_to_string(am_intent_get_data(intent)), "content://notes/1");

    cr_assert_eq(am_intent_set_type(intent, "image/png"), 0);
    cr_assert_null(am_intent_get_data(intent));
    cr_assert_str_eq(am_intent_get_type(intent), "image/png");
}

Test(intent, every_field_is_copied_and_crosses_a_parcel) {
    AM_AUTO(AmIntent) sent = sample_intent();
    AM_AUTO(AmIntent) copy = NULL;
    AM_AUTO(AmIntent) received = NULL;
    AM_AUTO(AmParcel) parcel = am_parcel_new();

    cr_assert_eq(am_intent_copy(sent, &copy), 0);
    assert_same(sent, copy);
    cr_assert_eq(am_intent_write(parcel, sent), 0);
    cr_assert_eq(am_intent_read(parcel, &received), 0);
    assert_same(sent, received);
    cr_assert(am_intent_has_category(received, "b"));
    cr_assert_str_eq(am_intent_get_category(received, 0), "a");
}

/* Action "", no type, identifier, package, data or component, and flags 5. */
#define STORED_FIELDS 0, 0, -1, -1, -1, -1, -1, 5

Test(intent, the_stored_form_is_fixed_and_fields_of_a_later_release_are_skipped) {
    AM_AUTO(AmParcel) stored = PARCEL_OF(1, 40, STORED_FIELDS, 0, 0);
    AM_AUTO(AmParcel) later = PARCEL_OF(1, 48, STORED_FIELDS, 0, 0, 98, 99, 7);
    AM_AUTO(AmParcel) written = am_parcel_new();
    AM_AUTO(AmIntent) intent = NULL;
    int32_t next;

    cr_assert_eq(am_intent_read(later, &intent), 0);
    cr_assert_str_eq(am_intent_get_action(intent), "");
    cr_assert_eq(am_intent_get_flags(intent), 5);
    cr_assert_eq(am_parcel_read_int32(later, &next), 0);
    cr_assert_eq(next, 7);

    am_intent_write(written, intent);
    cr_assert_eq(am_parcel_size(written), am_parcel_size(stored));
    cr_assert_arr_eq(parcel_bytes(written), parcel_bytes(stored), am_parcel_size(stored));
}

Test(intent, categories_that_are_not_in_rising_order_are_refused) {
    AM_AUTO(AmParcel) parcel = PARCEL_OF(1, 56, STORED_FIELDS, 2, 0, 0, 0, 0, 0);

    cr_assert_eq(read_intent(parcel), -EBADMSG);
}

static AmIntent *intent_of_size(size_t size) {
    static uint8_t padding[AM_INTENT_MAX_SIZE];
    AM_AUTO(AmParcel) parcel = am_parcel_new();
    AmIntent *intent = am_intent_new(NULL);

    am_bundle_put_bytes(am_intent_edit_extras(intent), "padding", padding, 0);
    am_intent_write(parcel, intent);
    am_bundle_put_bytes(am_intent_edit_extras(intent), "padding", padding, size - am_parcel_size(parcel));
    return intent;
}

Test(intent, up_to_1_mib_is_written_and_read) {
    for (size_t size = AM_INTENT_MAX_SIZE - 4; size <= AM_INTENT_MAX_SIZE; size += 4) {
        AM_AUTO(AmIntent) intent = intent_of_size(size);
        AM_AUTO(AmParcel) parcel = am_parcel_new();

        cr_assert_eq(am_intent_check_size(intent, NULL), 0);
        cr_assert_eq(am_intent_write(parcel, intent), 0);
        cr_assert_eq(am_parcel_size(parcel), size);
        cr_assert_eq(read_intent(parcel), 0);
    }
}

Test(intent, more_than_1_mib_is_not_written_and_the_error_names_the_limit) {
    AM_AUTO(AmIntent) intent = intent_of_size(AM_INTENT_MAX_SIZE + 4);
    AM_AUTO(AmParcel) parcel = PARCEL_OF(7);
    AM_AUTO_ERROR(error);

    cr_assert_eq(am_intent_write(parcel, intent), -EMSGSIZE);
    cr_assert_eq(am_parcel_size(parcel), 4);
    cr_assert_eq(am_intent_check_size(intent, &error), -EMSGSIZE);
    cr_assert_not_null(strstr(am_error_message(&error), "1048580 bytes, past the limit of 1 MiB"));
}

Test(intent, more_than_1_mib_is_not_read) {
    AM_AUTO(AmParcel) parcel = PARCEL_OF(1, AM_INTENT_MAX_SIZE - 4, STORED_FIELDS, 0, 0);

    while (am_parcel_size(parcel) <= AM_INTENT_MAX_SIZE)
        am_parcel_write_int32(parcel, 0);
    cr_assert_eq(read_intent(parcel), -EMSGSIZE);
}

Test(intent, a_damaged_parcel_is_refused_or_read_safely) {
    AM_AUTO(AmIntent) intent = sample_intent();
    AM_AUTO(AmParcel) parcel = am_parcel_new();

    am_intent_write(parcel, intent);
    assert_survives_damage(parcel, read_intent);
}

Test(intent, its_text_has_the_keys_of_the_extras_but_no_values_and_no_control_characters) {
    AM_AUTO(AmIntent) intent = NULL;

    cr_assert_eq(am_intent_new_for("org.example/.Main", &intent, NULL), 0);
    am_intent_set_action(intent, "GO\n\033[2J");
    am_intent_add_category(intent, "b");
    am_intent_add_category(intent, "a");
    am_intent_set_flags(intent, AM_FLAG_INCLUDE_STOPPED_PACKAGES);
    am_intent_put_string(intent, "password", "secret");

    AM_AUTO(char) text = am_intent_describe(intent);
    cr_assert_str_eq(text, "Intent { act=GO\\n\\x1b[2J cat=[a,b] flg=0x20 cmp=org.example/.Main extras=[password] }");
}

Test(intent, its_text_stays_short) {
    static char action[100000];

    memset(action, 'a', sizeof(action) - 1);
    AM_AUTO(AmIntent) intent = am_intent_new(action);
    AM_AUTO(char) text = am_intent_describe(intent);
    cr_assert_lt(strlen(text), 300);
    cr_assert_not_null(strstr(text, "aaa... }"));
}

Test(component_name, i11_a_leading_dot_stands_for_the_package) {
    AM_AUTO(AmComponentName) brief = NULL;
    AM_AUTO(AmComponentName) full = NULL;

    cr_assert_eq(am_component_name_parse("org.example/.ui.Main", &brief, NULL), 0);
    cr_assert_eq(am_component_name_new("org.example", "org.example.ui.Main", &full, NULL), 0);
    cr_assert_str_eq(am_component_name_get_package(brief), "org.example");
    cr_assert_str_eq(am_component_name_get_class(brief), "org.example.ui.Main");
    cr_assert_str_eq(am_component_name_to_string(full), "org.example/.ui.Main");
    cr_assert(am_component_name_equal(brief, full));
}

Test(component_name, a_class_outside_the_package_stays_in_full) {
    static const char *const texts[] = {"org.ex/org.example.Main", "org.ex/Main", "org.ex/org.ex"};

    for (size_t i = 0; i < ARRAY_SIZE(texts); i++) {
        AM_AUTO(AmComponentName) name = NULL;

        cr_assert_eq(am_component_name_parse(texts[i], &name, NULL), 0);
        cr_assert_str_eq(am_component_name_to_string(name), texts[i]);
    }
}

Test(component_name, a_bad_one_is_refused_with_the_right_spelling) {
    static const char *const texts[] = {"", "org.example", "org.example/", "/.Main"};
    AmComponentName *name;
    AmIntent *intent;

    for (size_t i = 0; i < ARRAY_SIZE(texts); i++) {
        AM_AUTO_ERROR(error);

        cr_assert_eq(am_intent_new_for(texts[i], &intent, &error), -EINVAL);
        cr_assert_not_null(strstr(am_error_message(&error), "PACKAGE/.Class"));
    }
    cr_assert_eq(am_intent_new_for(NULL, &intent, NULL), -EFAULT);
    cr_assert_eq(am_component_name_new("a", NULL, &name, NULL), -EFAULT);
    cr_assert_eq(am_component_name_new("a/b", "C", &name, NULL), -EINVAL);
    cr_assert_eq(am_component_name_new("a", "", &name, NULL), -EINVAL);
}
