#include <criterion/criterion.h>

#include "base/text.h"

Test(text, escaping_leaves_nothing_that_a_terminal_obeys) {
    AM_AUTO(char) escaped = text_escape("a\n\t\x1b[2J\x7f\xc2\x9b\xff gr\xc3\xbc\xc3\x9f");

    cr_assert_str_eq(escaped, "a\\n\\t\\x1b[2J\\x7f\\xc2\\x9b\\xff gr\xc3\xbc\xc3\x9f");
}

Test(text, overlong_surrogate_and_cut_sequences_are_not_utf8) {
    cr_assert_eq(text_utf8_length("\xf0\x9f\x98\x80", 4), 4);
    cr_assert_eq(text_utf8_length("\xf0\x9f\x98\x80", 3), 0);
    cr_assert_eq(text_utf8_length("\xc0\xaf", 2), 0);
    cr_assert_eq(text_utf8_length("\xed\xa0\x80", 3), 0);
    cr_assert_eq(text_utf8_length("\xf4\x90\x80\x80", 4), 0);
}
