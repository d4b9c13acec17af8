#include "samples.h"

#include <libapp/binder.h>
#include <sys/eventfd.h>

#include "base/fd.h"
#include "binder/parcel.h"

static void put_sample(AmBundle *bundle, AmValue *value) {
    cr_assert_eq(am_bundle_take(bundle, am_value_type_name(am_value_get_type(value)), value), 0);
}

static void put_containers(AmBundle *bundle) {
    AM_AUTO(AmValueList) list = am_value_list_new();
    AM_AUTO(AmBundle) inner = am_bundle_new();
    AM_AUTO(AmIntent) intent = am_intent_new("inner");

    am_value_list_take(list, am_value_new_int32(1));
    am_value_list_add(list, NULL);
    am_bundle_put_string(inner, "", "");
    am_intent_put_bool(intent, "flag", true);
    put_sample(bundle, am_value_new_list(list));
    put_sample(bundle, am_value_new_bundle(inner));
    put_sample(bundle, am_value_new_intent(intent));
}

AmBundle *sample_bundle(bool attachments) {
    AmBundle *bundle = am_bundle_new();
    AM_AUTO(AmUri) uri = am_uri_parse("content://a/b");
    AM_AUTO(AmComponentName) name = NULL;

    am_component_name_parse("a.b/.C", &name, NULL);
    put_sample(bundle, am_value_new_null());
    put_sample(bundle, am_value_new_bool(true));
    put_sample(bundle, am_value_new_int8(INT8_MIN));
    put_sample(bundle, am_value_new_char(UINT16_MAX));
    put_sample(bundle, am_value_new_int16(INT16_MIN));
    put_sample(bundle, am_value_new_int32(INT32_MIN));
    put_sample(bundle, am_value_new_int64(INT64_MIN));
    put_sample(bundle, am_value_new_float(1.5F));
    put_sample(bundle, am_value_new_double(-0.1));
    put_sample(bundle, am_value_new_string("grüße"));
    put_sample(bundle, am_value_new_bytes((const uint8_t *)"a\0b", 3));
    put_sample(bundle, am_value_new_bool_array((bool[]){true, false, true}, 3));
    put_sample(bundle, am_value_new_int32_array((int32_t[]){1, -2}, 2));
    put_sample(bundle, am_value_new_int64_array((int64_t[]){1, INT64_MAX}, 2));
    put_sample(bundle, am_value_new_float_array(NULL, 0));
    put_sample(bundle, am_value_new_double_array((double[]){0.25}, 1));
    put_sample(bundle, am_value_new_string_array((const char *[]){"a", NULL, ""}, 3));
    put_sample(bundle, am_value_new_uri(uri));
    put_sample(bundle, am_value_new_component_name(name));
    put_containers(bundle);

    if (attachments) {
        AM_AUTO(AmBinder) token = am_binder_new(NULL, NULL);
        AUTO_FD counter = eventfd(42, EFD_CLOEXEC);

        put_sample(bundle, am_value_new_binder(token));
        put_sample(bundle, am_value_new_fd(counter));
    }
    return bundle;
}

AmIntent *sample_intent(void) {
    AM_AUTO(AmBundle) extras = sample_bundle(false);
    AM_AUTO(AmUri) data = am_uri_parse("content://notes/1");
    AmIntent *intent;

    cr_assert_eq(am_intent_new_for("org.example/.Main", &intent, NULL), 0);
    am_intent_set_action(intent, "VIEW");
    am_intent_set_data_and_type(intent, data, "text/plain");
    am_intent_set_identifier(intent, "first");
    am_intent_set_package(intent, "org.example");
    am_intent_add_category(intent, "b");
    am_intent_add_category(intent, "a");
    am_intent_set_flags(intent, UINT32_C(0x80000001));
    am_bundle_put_all(am_intent_edit_extras(intent), extras);
    return intent;
}

AmParcel *parcel_of_words(const int32_t *words, size_t count) {
    AmParcel *parcel;

    cr_assert_eq(parcel_new_from_bytes((const uint8_t *)words, count * sizeof(*words), &parcel), 0);
    return parcel;
}

/* A read that fails must leave the parcel as it was. */
static int read_words(const int32_t *words, size_t count, int (*read_back)(AmParcel *parcel)) {
    AM_AUTO(AmParcel) parcel = parcel_of_words(words, count);

    const int r = read_back(parcel);
    if (r < 0)
        cr_assert_eq(am_parcel_remaining(parcel), am_parcel_size(parcel));
    return r;
}

void assert_survives_damage(const AmParcel *parcel, int (*read_back)(AmParcel *parcel)) {
    static const int32_t forged[] = {INT32_MIN, -2, -1, 0, 1, 4, 9, 11, 16, 17, 18, 19, 20, 23, 24, 1 << 20, INT32_MAX};
    const size_t count = am_parcel_size(parcel) / sizeof(int32_t);
    int32_t words[1024];

    cr_assert_leq(count, ARRAY_SIZE(words));
    memcpy(words, parcel_bytes(parcel), am_parcel_size(parcel));
    cr_assert_eq(read_words(words, count, read_back), 0);

    for (size_t i = 0; i < count; i++) {
        const int32_t original = words[i];

        cr_assert_eq(read_words(words, i, read_back), -EBADMSG, "cut to %zu words", i);
        for (size_t j = 0; j < ARRAY_SIZE(forged); j++) {
            words[i] = forged[j];
            const int r = read_words(words, count, read_back);
            cr_assert(r == 0 || r == -EBADMSG, "word %zu set to %d gives %d", i, forged[j], r);
        }
        words[i] = original;
    }
}
