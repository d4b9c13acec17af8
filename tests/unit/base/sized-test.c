#include <criterion/criterion.h>

#include "base/sized.h"

typedef struct Older {
    size_t size;
    const char *first;
} Older;

typedef struct Newer {
    size_t size;
    const char *first;
    const char *second;
} Newer;

Test(sized, a_field_that_the_caller_lacks_is_zero) {
    const Older older = {sizeof(older), "a"}, *given = &older;
    Newer whole = {0, "x", "y"};

    cr_assert_eq(SIZED_COPY(&whole, given, "OLDER()", NULL), 0);
    cr_assert(whole.first == older.first && !whole.second);
    given = NULL;
    cr_assert_eq(SIZED_COPY(&whole, given, "OLDER()", NULL), 0);
    cr_assert_null(whole.first);
}

Test(sized, a_field_that_the_library_lacks_is_refused_only_if_it_is_set) {
    Newer newer = {sizeof(newer), "a", NULL}, *given = &newer;
    AM_AUTO_ERROR(error);
    Older whole;

    cr_assert_eq(SIZED_COPY(&whole, given, "NEWER()", &error), 0);
    cr_assert_eq(whole.first, newer.first);
    newer.second = "b";
    cr_assert_eq(SIZED_COPY(&whole, given, "NEWER()", &error), -EOPNOTSUPP);
    cr_assert_not_null(strstr(am_error_message(&error), "NEWER() sets a field"));
}

Test(sized, a_size_that_no_struct_has_is_refused) {
    static const size_t sizes[] = {0, 1, sizeof(Older) + 1, 1 << 20, SIZE_MAX};
    Older whole;

    for (size_t i = 0; i < sizeof(sizes) / sizeof(*sizes); i++)
        cr_assert_eq(sized_copy(&whole, sizeof(whole), &sizes[i], "OLDER()", NULL), -EINVAL, "%zu", sizes[i]);
}
