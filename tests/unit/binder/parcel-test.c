#include <criterion/criterion.h>
#include <libapp/binder.h>
#include <unistd.h>

#include "base/fd.h"
#include "base/util.h"
#include "binder/parcel.h"

static AmParcel *parcel_of(const int32_t *words, size_t size) {
    AmParcel *parcel;

    cr_assert_eq(parcel_new_from_bytes((const uint8_t *)words, size, &parcel), 0);
    return parcel;
}

Test(parcel, values_come_back_in_order_and_then_there_are_no_more) {
    AM_AUTO(AmParcel) parcel = am_parcel_new();
    const uint8_t *bytes;
    int64_t wide;
    double precise;
    float rough;
    size_t size;
    bool flag;

    am_parcel_write_bool(parcel, true);
    am_parcel_write_int64(parcel, INT64_MIN);
    am_parcel_write_float(parcel, 0.5F);
    am_parcel_write_double(parcel, -1e300);
    am_parcel_write_bytes(parcel, (const uint8_t *)"a\0b", 3);
    am_parcel_write_bytes(parcel, (const uint8_t *)"", 0);
    am_parcel_write_bytes(parcel, NULL, 0);

    cr_assert(am_parcel_read_bool(parcel, &flag) == 0 && flag);
    cr_assert(am_parcel_read_int64(parcel, &wide) == 0 && wide == INT64_MIN);
    cr_assert(am_parcel_read_float(parcel, &rough) == 0 && rough == 0.5F);
    cr_assert(am_parcel_read_double(parcel, &precise) == 0 && precise == -1e300);
    cr_assert(am_parcel_read_bytes(parcel, &bytes, &size) == 0 && size == 3 && memcmp(bytes, "a\0b", 3) == 0);
    cr_assert(am_parcel_read_bytes(parcel, &bytes, &size) == 0 && size == 0 && bytes);
    cr_assert(am_parcel_read_bytes(parcel, &bytes, &size) == 0 && size == 0 && !bytes);
    cr_assert_eq(am_parcel_read_bool(parcel, &flag), -EBADMSG);
}

Test(parcel, b10_values_are_padded_with_zeros_to_4_bytes_and_a_null_string_has_length_minus_1) {
    static const struct {
        int32_t null, length;
        char text[8];
    } expected = {-1, 5, "hello"};
    AM_AUTO(AmParcel) parcel = am_parcel_new();

    memset(parcel->inline_bytes, 0xff, sizeof(parcel->inline_bytes));
    am_parcel_write_string(parcel, NULL);
    am_parcel_write_string(parcel, "hello");
    cr_assert_eq(am_parcel_size(parcel), sizeof(expected));
    cr_assert_arr_eq(parcel_bytes(parcel), &expected, sizeof(expected));
}

Test(parcel, a_string_that_lies_is_refused_and_the_parcel_stays_as_it_was) {
    static const int32_t lies[][2] = {{-2, 0}, {INT32_MAX, 0}, {4, 0x41414141}, {3, 0x41414141}, {3, 0}};

    for (size_t i = 0; i < ARRAY_SIZE(lies); i++) {
        AM_AUTO(AmParcel) parcel = parcel_of(lies[i], sizeof(lies[i]));
        const char *text;

        cr_assert_eq(am_parcel_read_string(parcel, &text), -EBADMSG, "lie %zu", i);
        cr_assert_eq(am_parcel_remaining(parcel), 8);
    }
}

Test(parcel, a_value_read_from_it_can_be_written_to_it) {
    AM_AUTO(AmParcel) parcel = am_parcel_new();
    const char *text;

    am_parcel_write_string(parcel, "moves whenever the parcel grows");
    for (int i = 0; i < 1000; i++) {
        cr_assert_eq(am_parcel_read_string(parcel, &text), 0);
        cr_assert_str_eq(text, "moves whenever the parcel grows");
        cr_assert_eq(am_parcel_write_string(parcel, text), 0);
    }
}

Test(parcel, it_holds_16_mib_and_no_more) {
    AM_AUTO(uint8_t) bytes = calloc(1, AM_PARCEL_MAX_SIZE);
    AM_AUTO(AmParcel) parcel = am_parcel_new();

    cr_assert_eq(am_parcel_write_bytes(parcel, bytes, SIZE_MAX), -EMSGSIZE);
    cr_assert_eq(am_parcel_write_bytes(parcel, bytes, AM_PARCEL_MAX_SIZE - 8), 0);
    cr_assert_eq(am_parcel_write_int64(parcel, 0), -EMSGSIZE);
    cr_assert_eq(am_parcel_write_int32(parcel, 0), 0);
    cr_assert_eq(am_parcel_write_int32(parcel, 0), -EMSGSIZE);
    cr_assert_eq(am_parcel_size(parcel), AM_PARCEL_MAX_SIZE);
}

Test(parcel, it_holds_253_descriptors_and_no_more) {
    AM_AUTO(AmParcel) parcel = am_parcel_new();

    cr_assert_eq(am_parcel_write_fd(parcel, 999999), -EBADF);
    for (int i = 0; i < 253; i++)
        cr_assert_eq(am_parcel_write_fd(parcel, STDERR_FILENO), 0);
    cr_assert_eq(am_parcel_write_fd(parcel, STDERR_FILENO), -EMSGSIZE);
    cr_assert_eq(am_parcel_size(parcel), 253 * 4);
    cr_assert_eq(am_parcel_write_fd(parcel, -1), 0);
}

Test(parcel, sections_nest_32_deep_and_no_deeper) {
    AM_AUTO(AmParcel) parcel = am_parcel_new();
    int32_t lengths[33];

    for (int i = 0; i < 32; i++)
        cr_assert_eq(am_parcel_begin_section(parcel), 0);
    cr_assert_eq(am_parcel_begin_section(parcel), -ELOOP);
    am_parcel_write_int32(parcel, 0);
    for (int i = 0; i < 32; i++)
        cr_assert_eq(am_parcel_end_section(parcel), 0);
    cr_assert_eq(am_parcel_end_section(parcel), -EINVAL);

    for (int i = 0; i < 33; i++)
        lengths[i] = (32 - i) * 4;
    cr_assert_arr_eq(parcel_bytes(parcel), lengths, sizeof(lengths));
    for (int i = 0; i < 32; i++)
        cr_assert_eq(am_parcel_enter_section(parcel), 0);
    cr_assert_eq(am_parcel_enter_section(parcel), -ELOOP);
}

Test(parcel, a_reader_cannot_pass_a_sections_end_and_leaving_skips_the_rest) {
    static const int32_t words[] = {8, 1, 2, 3, 5, 0, 0, 4};
    AM_AUTO(AmParcel) parcel = parcel_of(words, sizeof(words));
    int32_t value;
    int64_t wide;

    cr_assert_eq(am_parcel_enter_section(parcel), 0);
    cr_assert(am_parcel_read_int32(parcel, &value) == 0 && value == 1);
    cr_assert_eq(am_parcel_read_int64(parcel, &wide), -EBADMSG);
    cr_assert_eq(am_parcel_leave_section(parcel), 0);
    cr_assert(am_parcel_read_int32(parcel, &value) == 0 && value == 3);

    cr_assert_eq(am_parcel_enter_section(parcel), -EBADMSG, "a length that is no multiple of 4");
    cr_assert(am_parcel_read_int32(parcel, &value) == 0 && am_parcel_read_int64(parcel, &wide) == 0);
    cr_assert_eq(am_parcel_enter_section(parcel), -EBADMSG, "a length past the end");
}

Test(parcel, bytes_alone_never_name_a_binder_or_a_descriptor) {
    AM_AUTO(AmBinder) token = am_binder_new(NULL, NULL);
    AM_AUTO(AmParcel) parcel = am_parcel_new();
    AM_AUTO(AmParcel) flat = NULL;
    AmBinder *binder;
    int fd;

    am_parcel_write_binder(parcel, token);
    cr_assert(parcel_has_attachments(parcel));
    cr_assert_eq(am_parcel_read_fd(parcel, &fd), -EBADMSG);
    cr_assert_eq(parcel_new_from_bytes(parcel_bytes(parcel), 3, &flat), -EBADMSG);
    cr_assert_eq(parcel_new_from_bytes(parcel_bytes(parcel), am_parcel_size(parcel), &flat), 0);
    cr_assert_eq(am_parcel_read_binder(flat, &binder), -EBADMSG);
}

Test(parcel, appending_takes_the_attachments_of_the_open_section_along) {
    AM_AUTO(AmBinder) inside = am_binder_new(NULL, NULL);
    AM_AUTO(AmBinder) outside = am_binder_new(NULL, NULL);
    AM_AUTO(AmParcel) source = am_parcel_new();
    AM_AUTO(AmParcel) parcel = am_parcel_new();
    AM_AUTO(AmBinder) binder = NULL;
    AUTO_FD fd = -1;

    am_parcel_begin_section(source);
    am_parcel_write_binder(source, inside);
    am_parcel_write_fd(source, STDERR_FILENO);
    am_parcel_end_section(source);
    am_parcel_write_binder(source, outside);

    am_parcel_enter_section(source);
    cr_assert_eq(am_parcel_append_remaining(parcel, source), 0);
    cr_assert(am_parcel_remaining(source) == 0 && parcel->n_attachments == 2);
    cr_assert(am_parcel_read_binder(parcel, &binder) == 0 && binder == inside);
    cr_assert(am_parcel_read_fd(parcel, &fd) == 0 && fd > STDERR_FILENO);
}
