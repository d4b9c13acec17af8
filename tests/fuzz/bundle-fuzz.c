/* The input is read as a bundle, as a list and as a value. */

#include "tests/fuzz/parcels.h"
#include "tests/unit/content/samples.h"

static unsigned value_depth(const AmValue *value);

static unsigned bundle_depth(const AmBundle *bundle) {
    unsigned depth = 0;

    for (size_t i = 0; i < am_bundle_count(bundle); i++) {
        const AmValue *value = am_bundle_value_at(bundle, i);
        const unsigned inner = value_depth(value);

        CHECK(am_bundle_get(bundle, am_bundle_key_at(bundle, i)) == value);
        depth = MAX(depth, inner);
    }
    return depth + 1;
}

static unsigned list_depth(const AmValueList *list) {
    unsigned depth = 0;

    for (size_t i = 0; i < am_value_list_count(list); i++) {
        const unsigned inner = value_depth(am_value_list_get(list, i));

        depth = MAX(depth, inner);
    }
    return depth + 1;
}

static unsigned value_depth(const AmValue *value) {
    const int64_t integer = am_value_get_int64(value, 0);

    CHECK(value && am_value_type_name(am_value_get_type(value)));
    CHECK(am_value_get_int8(value, 0) == (integer >= INT8_MIN && integer <= INT8_MAX ? integer : 0));
    CHECK(am_value_get_int32(value, 0) == (integer >= INT32_MIN && integer <= INT32_MAX ? integer : 0));
    if (am_value_get_intent(value))
        return 1 + bundle_depth(am_intent_get_extras(am_value_get_intent(value)));
    if (am_value_get_bundle(value))
        return bundle_depth(am_value_get_bundle(value));
    return am_value_get_list(value) ? list_depth(am_value_get_list(value)) : 0;
}

/* A descriptor equals only itself, and each reader gets one of its own. */
#define CHECK_READ_AS(Type, prefix, depth_of, parcel)                             \
    do {                                                                          \
        AM_AUTO(Type) read_ = NULL;                                               \
        AM_AUTO(Type) again_ = NULL;                                              \
        AM_AUTO(Type) copy_ = NULL;                                               \
                                                                                  \
        am_parcel_rewind(parcel);                                                 \
        if (!TRY_READ(prefix##_read, parcel, &read_))                             \
            break;                                                                \
        CHECK(!read_ || depth_of(read_) <= AM_VALUE_MAX_DEPTH);                   \
        CHECK_ROUND_TRIP(prefix, read_, &again_);                                 \
        CHECK((parcel)->n_fds > 0 || prefix##_equal(read_, again_));              \
        CHECK(prefix##_copy(read_, &copy_) == 0 && prefix##_equal(read_, copy_)); \
    } while (0)

void target_run(Input input) {
    AM_AUTO(AmParcel) parcel = input_to_parcel(input);

    CHECK_READ_AS(AmBundle, am_bundle, bundle_depth, parcel);
    CHECK_READ_AS(AmValueList, am_value_list, list_depth, parcel);
    CHECK_READ_AS(AmValue, am_value, value_depth, parcel);
}

static void seed_add_value(const AmValue *value) {
    AM_AUTO(AmParcel) parcel = am_parcel_new();

    CHECK(am_value_write(parcel, value) == 0);
    seed_add_parcel(parcel);
}

void target_seed(void) {
    AM_AUTO(AmBundle) bundle = sample_bundle(true);
    AM_AUTO(AmBundle) nested = am_bundle_new();
    AM_AUTO(AmParcel) parcel = am_parcel_new();

    CHECK(am_bundle_write(parcel, bundle) == 0);
    seed_add_parcel(parcel);
    for (size_t i = 0; i < am_bundle_count(bundle); i++)
        seed_add_value(am_bundle_value_at(bundle, i));

    while (am_bundle_put_bundle(nested, "", nested) == 0) {
    }
    AM_AUTO(AmValue) deepest = am_value_new_bundle(nested);
    seed_add_value(deepest);
}
