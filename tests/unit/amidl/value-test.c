/* Generated types, without a call. */

#include <criterion/criterion.h>

#include "aidltest/Defaults.h"
#include "aidltest/IAwkward.h"
#include "binder/parcel.h"
#include "tests/integration/aidl/sample.h"

static void assert_defaults(const Defaults *value) {
    cr_assert(value->yes && value->small == -1 && value->letter == 0xe9 && value->large == INT64_MIN + 1);
    cr_assert(value->real == -0.001 && value->color == COLOR_BLUE);
    cr_assert_str_eq(value->text, "say \"?\?/\" \u00e9\U0001f600\n");
    cr_assert(value->colors.count == 2 && value->colors.items[1] == 6);
    cr_assert(value->names.count == 2 && strcmp(value->names.items[1], "b") == 0);
    cr_assert(value->bytes.count == 2 && value->bytes.items[1] == -2);
    cr_assert(!value->none.items && value->empty.items && value->empty.count == 0);
    cr_assert(value->square[1][0] == 3 && value->column[1][0] == 6);
}

static void write_empty_parcelable(AmParcel *parcel) {
    cr_assert_eq(am_parcel_write_bool(parcel, true) ?: am_parcel_begin_section(parcel) ?: am_parcel_end_section(parcel), 0);
}

Test(aidl_value, declared_defaults_are_set_by_new_and_for_fields_that_were_not_sent) {
    AM_AUTO(Defaults) made = defaults_new();
    AM_AUTO(Defaults) read = NULL;
    AM_AUTO(AmParcel) parcel = am_parcel_new();

    assert_defaults(made);
    write_empty_parcelable(parcel);
    cr_assert_eq(defaults_read(parcel, &read), 0);
    assert_defaults(read);
}

Test(aidl_value, a_field_that_was_not_sent_is_not_null_where_it_has_an_empty_value) {
    AM_AUTO(Everything) value = NULL;
    AM_AUTO(AmParcel) parcel = am_parcel_new();

    write_empty_parcelable(parcel);
    cr_assert_eq(everything_read(parcel, &value), 0);
    cr_assert(value->string && value->fixed_strings[1] && value->point->label && value->pair->first);
    cr_assert(value->bundle && value->raw_list && value->intent && value->uri && value->shape->radius == 7);
    cr_assert(!value->maybe_string && !value->maybe_point && value->file == -1 && value->pipe[1] == -1);
}

Test(aidl_value, constants_and_enumerators_have_their_values_widths_and_names) {
    cr_assert(DEFAULTS_MASK == 18 && DEFAULTS_ALL_BITS == -1 && DEFAULTS_THIRD == 1 / 3.0F);
    cr_assert(sizeof(Color) == 1 && sizeof(EverythingSize) == 8 && EVERYTHING_SIZE_HUGE == INT64_C(1) << 40);
    cr_assert_str_eq(color_to_string(COLOR_LAST), "BLUE");
    cr_assert_str_eq(shape_tag_to_string(SHAPE_TAG_SIDES), "sides");
    cr_assert_str_eq(IAWKWARD_DESCRIPTOR, "aidltest.IAwkward");
    cr_assert(IAWKWARD_DESCRIPTOR_ == 1 && SIZE_LARGE == 2 && SIZE_SMALL == 1);
}

Test(aidl_value, two_types_of_one_name_link_into_one_program) {
    cr_assert_str_eq(aidltest_left_State_to_string(STATE_BUSY), "BUSY");
    cr_assert_str_eq(aidltest_right_State_to_string(aidltest_right_State_IDLE), "IDLE");
    cr_assert_neq(aidltest_left_State_IDLE, aidltest_right_State_IDLE);
}

Test(aidl_value, containers_own_what_is_put_into_them) {
    AM_AUTO_CLEAR(AmStringArray) names = {0};
    AM_AUTO_CLEAR(PointMap) places = {0};
    AM_AUTO_CLEAR(AmStringArrayMap) groups = {0};
    Point *last = point_new();

    for (int i = 0; i < 100; i++)
        cr_assert_eq(am_string_array_append(&names, strdup(i == 64 ? "found" : "other")), 0);
    cr_assert_eq(am_string_array_append(NULL, strdup("freed")), -EINVAL);
    cr_assert_eq(am_string_array_map_put(&groups, "all", names), 0);
    names = (AmStringArray){0};
    cr_assert_str_eq(am_string_array_map_find(&groups, "all")->items[64], "found");

    cr_assert_eq(point_map_put(&places, "home", point_new()) ?: point_map_put(&places, "home", last), 0);
    cr_assert(places.count == 1 && places.items[0].value == last && *point_map_find(&places, "home") == last);
    cr_assert_null(point_map_find(&places, "work"));
}

Test(aidl_value, a_union_starts_with_its_first_field_and_frees_the_one_it_leaves) {
    AM_AUTO(Shape) shape = shape_new();

    cr_assert(shape->tag == SHAPE_TAG_RADIUS && shape->radius == 7);
    cr_assert_eq(shape_set_tag(shape, SHAPE_TAG_TAG), 0);
    cr_assert_null(shape->tag_);
    shape->tag_ = strdup("freed");
    cr_assert_eq(shape_set_tag(shape, SHAPE_TAG_DRAWING), 0);
    cr_assert_eq(shape->drawing, -1);
    cr_assert_eq(shape_set_tag(shape, 99), -EINVAL);
}

Test(aidl_value, a_holder_opens_only_as_the_type_that_it_carries) {
    AM_AUTO(AmParcelableHolder) holder = NULL;
    AM_AUTO(Point) point = NULL;
    Shape *shape;

    cr_assert_eq(point_to_holder(&(Point){1, 2, "held"}, &holder), 0);
    cr_assert_str_eq(am_parcelable_holder_get_name(holder), "aidltest.Point");
    cr_assert_eq(shape_from_holder(holder, &shape), -ENOENT);
    cr_assert_eq(point_from_holder(NULL, &point), -ENOENT);
    cr_assert_eq(point_from_holder(holder, &point), 0);
    cr_assert_str_eq(point->label, "held");
}

Test(aidl_value, a_holder_is_copied_and_crosses_a_parcel_unopened) {
    AM_AUTO(AmParcel) parcel = am_parcel_new();
    AM_AUTO(AmParcelableHolder) copy = NULL;
    AM_AUTO(AmParcelableHolder) read = NULL;
    AM_AUTO(Point) point = NULL;
    AmParcelableHolder *holder;

    cr_assert_eq(point_to_holder(&(Point){1, 2, "held"}, &holder) ?: am_parcelable_holder_copy(holder, &copy), 0);
    am_parcelable_holder_free(holder);
    cr_assert_eq(am_parcelable_holder_write(parcel, copy) ?: am_parcelable_holder_read(parcel, &read), 0);
    cr_assert_eq(point_from_holder(read, &point), 0);
    cr_assert_str_eq(point->label, "held");
}

Test(aidl_value, a_value_that_holds_itself_is_refused_at_the_depth_limit) {
    AM_AUTO(AmParcel) parcel = am_parcel_new();
    Shape loop = {.tag = SHAPE_TAG_INNER, .inner = &loop};

    cr_assert_eq(shape_write(parcel, &loop), -ELOOP);
}

Test(aidl_value, a_count_that_the_parcel_cannot_hold_is_refused_before_anything_is_allocated) {
    AM_AUTO(AmParcel) parcel = am_parcel_new();
    PairOfStringPairOfInt32Point *pair;

    cr_assert_eq(am_parcel_write_bool(parcel, true) ?: am_parcel_begin_section(parcel), 0);
    cr_assert_eq(am_parcel_write_string(parcel, "first") ?: am_parcel_write_bool(parcel, false), 0);
    cr_assert_eq(am_parcel_write_int32(parcel, INT32_MAX) ?: am_parcel_end_section(parcel), 0);
    cr_assert_eq(pair_of_string_pair_of_int32_point_read(parcel, &pair), -EBADMSG);
}

/* Each word of a parcel is replaced in turn. */
Test(aidl_value, a_damaged_parcel_is_read_or_refused_and_leaves_nothing_behind) {
    static const int32_t damage[] = {-1, 0, 3, INT32_MAX};
    AM_AUTO(Everything) sample = sample_new(1);
    AM_AUTO(AmParcel) whole = am_parcel_new();
    size_t n_refused = 0;

    cr_assert_eq(everything_write(whole, sample), 0);
    for (size_t i = 0; i < am_parcel_size(whole) / sizeof(int32_t); i++) {
        AM_AUTO(AmParcel) parcel = NULL;
        AM_AUTO(Everything) value = NULL;

        cr_assert_eq(parcel_copy(whole, &parcel), 0);
        memcpy(parcel->bytes + i * sizeof(int32_t), &damage[i % 4], sizeof(int32_t));
        const int r = everything_read(parcel, &value);
        cr_assert(r == 0 || (!value && (r == -EBADMSG || r == -EFAULT)), "word %zu: %d", i, r);
        cr_assert(r == 0 || am_parcel_remaining(parcel) == am_parcel_size(parcel), "word %zu moved the reader", i);
        n_refused += r < 0;
    }
    cr_assert_gt(n_refused, 50);
}

Test(aidl_value, a_write_that_fails_leaves_the_parcel_as_it_was) {
    AM_AUTO(Everything) incomplete = everything_new();
    AM_AUTO(AmParcel) parcel = am_parcel_new();

    cr_assert_eq(everything_write(parcel, incomplete), -EFAULT);
    cr_assert(am_parcel_size(parcel) == 0 && parcel->write_depth == 0);
}
