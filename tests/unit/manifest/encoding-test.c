#include <iconv.h>

#include "base/text.h"
#include "content/intent-filter-rules.h"
#include "tests/unit/manifest/reading.h"

#define BOM "\xef\xbb\xbf"
#define DECLARE(encoding) "<?xml version=\"1.0\" encoding=\"" encoding "\"?>"

/* Saves a manifest that starts with `head` in `encoding`, and asserts that `action` is read back. */
static void assert_survives(const char *head, const char *encoding, const char *action) {
    AM_AUTO(char) text =
        text_format("%s" APPLICATION("<service name='.S'><intent-filter><action name='%s'/></intent-filter></service>"),
                    head, action);
    iconv_t converter = iconv_open(encoding, "UTF-8");
    char saved[2048];
    char *in = text, *out = saved;
    size_t in_left = strlen(text), out_left = sizeof(saved);

    cr_assert_neq((intptr_t)converter, -1, "%s", encoding);
    iconv(converter, &in, &in_left, &out, &out_left);
    iconv_close(converter);
    cr_assert_eq(in_left, 0);

    AM_AUTO(Manifest) manifest = read_bytes(saved, sizeof(saved) - out_left, NULL);
    cr_assert_eq(manifest->errors.count, 0, "%s in %s", head, encoding);
    cr_assert_str_eq(manifest->package->components[0]->filters[0]->rules[0].text, action);
}

Test(encoding, a_mark_or_a_wide_encoding_wins_over_the_declaration) {
    assert_survives(BOM DECLARE("UTF-8"), "UTF-8", "café");
    assert_survives(BOM DECLARE("windows-1252"), "UTF-8", "café");
    assert_survives(BOM DECLARE("UTF-8"), "UTF-16LE", "café𝄞");
    assert_survives(BOM "\r\n" DECLARE("UTF-16"), "UTF-16BE", "café");
    assert_survives("", "UTF-16LE", "café");
    assert_survives("\n", "UTF-16BE", "café");
    assert_survives(BOM, "UTF-32LE", "café");
    assert_survives(DECLARE("utf-16"), "UTF-8", "café");
}

Test(encoding, a_declared_legacy_encoding_is_read) {
    assert_survives(DECLARE("windows-1252"), "CP1252", "café€");
    assert_survives("\n\n<?xml version='1.0' encoding = 'GBK' ?>", "GBK", "打开");
    assert_survives(DECLARE("Shift_JIS"), "CP932", "表示\\~");
}

Test(encoding, bytes_in_doubt_are_refused_with_their_line) {
    assert_error(APPLICATION("<!-- caf\xe9 -->"), 3, "0xe9 is not valid UTF-8");
    assert_error(DECLARE("GBK") APPLICATION("<!-- \xff\xff -->"), 3, "not valid GBK");
    assert_error(DECLARE("x-nonesuch") APPLICATION(""), 1, "x-nonesuch");
}

Test(encoding, a_nul_does_not_hide_the_rest) {
    static const char text[] = "<manifest package='org.x'/>\n\0<more/>";
    AM_AUTO(Manifest) manifest = read_bytes(text, sizeof(text) - 1, NULL);

    assert_only(&manifest->errors, 2, "NUL");
}

Test(encoding, every_kind_of_line_end_counts_once) {
    assert_error("\r\n\r" DECLARE("UTF-8") "\r\n<manifest\rpackage='..'/>", 5, "no package name");
}
