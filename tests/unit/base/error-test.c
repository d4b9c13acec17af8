#include <criterion/criterion.h>
#include <libapp/error.h>

Test(error, an_exception_returns_its_errno_and_keeps_its_message) {
    AM_AUTO_ERROR(error);

    cr_assert_eq(am_error_set(&error, AM_EX_ILLEGAL_ARGUMENT, "bad %d", 7), -EINVAL);
    cr_assert_eq(error.exception, AM_EX_ILLEGAL_ARGUMENT);
    cr_assert_str_eq(am_error_message(&error), "bad 7");
}

Test(error, a_new_message_may_quote_the_old_one) {
    AM_AUTO_ERROR(error);

    am_error_set_errno(&error, ENOENT, "open: %m");
    cr_assert_eq(am_error_set_errno(&error, -EIO, "load: %s", error.message), -EIO);
    cr_assert_str_eq(error.message, "load: open: No such file or directory");
}

Test(error, a_prefix_keeps_the_codes) {
    AM_AUTO_ERROR(error);

    const int r = am_error_set_service_specific(&error, 42, "jammed");
    cr_assert_eq(am_error_prefix(&error, r, "tray %d", 2), -EREMOTE);
    cr_assert_eq(error.service_code, 42);
    cr_assert_str_eq(error.message, "tray 2: jammed");
}

Test(error, a_prefix_on_a_bare_errno_describes_it) {
    AM_AUTO_ERROR(error);

    cr_assert_eq(am_error_prefix(&error, -ENOSPC, "saving"), -ENOSPC);
    cr_assert_str_eq(error.message, "saving: No space left on device");
}

Test(error, no_setter_returns_success) {
    cr_assert_eq(am_error_set_errno(NULL, 0, "x"), -EIO);
    cr_assert_eq(am_error_set(NULL, AM_EX_NONE, "x"), -EIO);
    cr_assert_eq(am_error_set(NULL, (AmException)-10, "x"), -EIO);
}
