#include <criterion/criterion.h>

#include "amidl/compiler.h"
#include "base/text.h"
#include "base/util.h"

/* Returns the diagnostics, followed by all the output. */
static char *compile(const char *text, size_t size, int expected) {
    Compiler compiler = {
        .options = {.inputs = &(CompilerInput){"/nowhere/T.aidl", text, size}, .n_inputs = 1, .output_folder = "out"}};
    char *printed;
    size_t printed_size;

    compiler.options.diagnostics = open_memstream(&printed, &printed_size);
    const int r = compiler_run(&compiler);
    LIST_EACH(Output, output, compiler.outputs)
        fputs(text_get(&output->text), compiler.options.diagnostics);
    fclose(compiler.options.diagnostics);
    compiler_deinit(&compiler);
    cr_assert_eq(r, expected, "%.200s: %.400s", text, printed);
    return printed;
}

static void assert_prints(const char *text, size_t size, int result, const char *expected) {
    AM_AUTO(char) printed = compile(text, size, result);

    cr_expect_not_null(strstr(printed, expected), "%.200s\nwanted: %s\ngot: %.400s", text, expected, printed);
}

static void assert_error(const char *text, const char *expected) {
    assert_prints(text, strlen(text), -EINVAL, expected);
}

static void assert_output(const char *text, const char *expected) {
    assert_prints(text, strlen(text), 0, expected);
}

/* `head`, `open` `count` times, `middle`, `close` as often, and `tail`. */
static char *nest(const char *head, const char *open, size_t count, const char *middle, const char *close,
                  const char *tail) {
    char *text = malloc(strlen(head) + count * (strlen(open) + strlen(close)) + strlen(middle) + strlen(tail) + 1);
    char *end = stpcpy(text, head);

    for (size_t i = 0; i < count; i++)
        end = stpcpy(end, open);
    end = stpcpy(end, middle);
    for (size_t i = 0; i < count; i++)
        end = stpcpy(end, close);
    stpcpy(end, tail);
    return text;
}

Test(amidl, an_error_gives_its_place_and_its_cause) {
    static const char *const cases[][2] = {
        {"interface I {\n void a() = 1;\n void b() = 1;\n}",
         "T.aidl:3:13: error: duplicate transaction id 1: 'a' has it"},
        {"interface I {\n void a() = 1;\n void b();\n}",
         ":3:7: error: mixed transaction ids: 'a' has one and 'b' has none"},
        {"interface I { void a(); void b() = 1; }",
         ":1:30: error: mixed transaction ids: 'b' has one and 'a' has none"},
        {"interface I { void a() = 16777115; }", ":1:26: error: a transaction id is an integer from 0 to 16777114"},
        {"interface I { void a() = -1; }", "a transaction id is an integer"},
        {"interface I {\n void a();\n void a(int x);\n}",
         ":3:7: error: 'a' is already declared at /nowhere/T.aidl:2; AIDL has no overloads"},
        {"interface I { void a(int[] x); }",
         ":1:22: error: argument 'x' needs a direction: write in, out or inout before int[]"},
        {"interface I { void a(Bundle x); }", "needs a direction"},
        {"interface I { void a(out int x); }", ":1:26: error: argument 'x' cannot be 'out int'"},
        {"interface I { void a(inout String x); }", "cannot be 'inout String'"},
        {"interface I { void a(out I x); }", "cannot be 'out I'"},
        {"interface I { oneway int a(); }", ":1:26: error: oneway method 'a' cannot return a result"},
        {"oneway interface I { int a(); }", "oneway method 'a' cannot return a result"},
        {"interface I { oneway void a(out int[] x); }", "has no reply, so argument 'x' cannot be out"},
        {"interface I { Foo a(); }", ":1:15: error: unknown type 'Foo'"},
        {"interface I { short a(); }", "use int"},
        {"interface I { void a(int x, long x); }", "two arguments called 'x'"},
        {"interface I { void a(void x); }", "void can only be"},
        {"interface I { void[] a(); }", "void can only be"},
        {"interface I { void a(in ParcelableHolder x); }", "can only be a field"},
        {"import a.b.Gone; interface I {}", ":1:8: error: cannot find the import 'a.b.Gone'"},
        {"import a.X; import b.X; interface I {}", "already imported as a.X"},
        {"parcelable P { @nullable int x; }", "int cannot be null"},
        {"parcelable P { Map<int, P> x; }", "keys of a Map must be String"},
        {"parcelable P { List<P, P> x; }", "takes one type argument"},
        {"parcelable P<T> { P x; }", "takes 1 type argument, not 0"},
        {"parcelable P<T> { T x; @nullable P<List<T>> y; } parcelable Q { P<int> p; }", "expands past the limit"},
        {"parcelable P { List<int[2]> x; }", "wrap it in a parcelable"},
        {"parcelable P { int[0] x; }", "from 1 to 16777216 items"},
        {"parcelable P { int[65536][65536] x; }", "from 1 to 16777216 items"},
        {"parcelable P { int[2] x = {1}; }", "needs 2 items, not 1"},
        {"parcelable P { int x = \"a\"; }", "'x' needs an integer, not a string"},
        {"parcelable P { P x = 1; }", "the type P cannot have a default"},
        {"parcelable P { enum E { A } E x = 0; }", "needs an enumerator"},
        {"parcelable P c_header \"a\\\"b\";", "c_header cannot hold"},
        {"parcelable P c_type \"a;b\";", "is not a C identifier"},
        {"parcelable P {} enum P { A }", "'P' is already declared"},
        {"union U {}", "needs at least one field"},
        {"enum E { A = 127, B }", ":1:19: error: the value 128 of 'B' does not fit the type byte; widen the enum"},
        {"@Backing(type=\"short\") enum E { A }", "@Backing takes"},
        {"enum E { A = B, B }", "depends on itself"},
        {"interface I { const int A = 2147483647 + 1; }", "overflows an int"},
        {"interface I { const long A = 9223372036854775808; }", "too large"},
        {"interface I { const long A = 1 << 40; }", "write 1L for a long"},
        {"interface I { const int A = 1 % 0; }", "division by zero"},
        {"interface I { const float A = 1e39; }", "does not fit a float"},
        {"interface I { const int A = Z; }", "unknown constant 'Z'"},
        {"interface I { const String A = \"a\" * 2; }", "'*' does not apply to a string and an integer"},
        {"interface I { const String A = \"\\0\"; }", "cannot hold U+0000"},
        {"interface I { const String A = \"caf\xe9\"; }", ":1:36: error: the byte 0xe9 is not UTF-8"},
        {"interface I { const String A = \"open; }", "no closing quote"},
        {"/* \xc3\xa9 */ interface\xc2\xa0I {}", ":1:18: error: the character U+00A0"},
        {"interface I {\r\n void a()\r\n}", ":3:1: error: expected ';', but found '}'"},
        {"interface I {\r void a();\r", ":3:1: error: expected '}', but the file ends"},
        {"/* open", ":1:1: error: this comment has no closing"},
        {"interface \"\x1b[2J\" {}", "found '\"\\x1b[2J\"'"},
        {"", "but the file ends"},
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        assert_error(cases[i][0], cases[i][1]);
}

Test(amidl, constants_follow_the_rules_of_java) {
    static const char *const cases[][2] = {
        {"int A = 1 + 2 * 3 - 8 / 2 % 3", "_A 6 /*"},
        {"int A = 1 | 6 ^ 3 & 2 << 1 >> 1", "_A 5 /*"},
        {"int A = 10 - 3 - 2", "_A 5 /*"},
        {"int A = -7 / 2", "_A (-3) /*"},
        {"int A = 1 << 31", "_A INT32_MIN /*"},
        {"int A = -2147483648", "_A INT32_MIN /*"},
        {"long A = 0xffffffff", "_A (INT64_C(-1)) /*"},
        {"long A = 0xffffffffL", "_A INT64_C(4294967295) /*"},
        {"long A = 1_000 * 3_000_000_000", "_A INT64_C(3000000000000) /*"},
        {"int A = 0xe+1", "_A 15 /*"},
        {"int A = B + I.B; const int B = 2", "_A 4 /*"},
        {"boolean A = 1 < 2 && \"a\" != \"b\" && !(2 <= 1.5)", "_A true /*"},
        {"float A = 0.1", "_A 0.1f /*"},
        {"float A = 3.4028235e38", "_A 3.4028235e+38f /*"},
        {"double A = 2", "_A 2.0 /*"},
        {"String A = \"*/\" + \"\\n?\"", "_A \"*/\\012\\?\" /*"},
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        AM_AUTO(char) text = text_format("interface I { const %s; }", cases[i][0]);
        assert_output(text, cases[i][1]);
    }
}

Test(amidl, b10_codes_start_at_1_and_count_only_methods) {
    assert_output("interface I { void a(); const int X = 1; enum E { Y } void b(); }", "{\"b\", 2, ");
    assert_output("interface I { void a() = 16777114; void b() = 0; }", "{\"a\", 16777115, ");
}

Test(amidl, adding_a_method_renames_nothing) {
    assert_output("package p; interface I { void echo(); void echoAsync(int n); }",
                  "int p_I_echo_async_(AmBinder *binder, int32_t n");
    assert_output("package p; interface I { void echoAsync(int n); void echo(); }",
                  "int p_I_echo_async(AmBinder *binder, int32_t n");
}

Test(amidl, built_in_types_work_with_or_without_an_import_and_yield_to_a_declared_one) {
    assert_output("import android.net.Uri; parcelable P { Uri a; }", "AmUri *a;");
    assert_output("parcelable P { android.content.Intent a; java.util.List<java.lang.String> b; }", "AmStringArray b;");
    assert_output("package p; parcelable Uri {} parcelable P { Uri a; }", "p_Uri *a;");
}

Test(amidl, annotations_for_other_languages_pass_and_one_that_would_mislead_warns) {
    const char *text =
        "@JavaDerive(toString=true, equals=true) @VintfStability @SuppressWarnings(value={\"a\", \"b\"})\n"
        "parcelable P { @nullable(heap=true) P next; @utf8InCpp String s; }";
    AM_AUTO(char) printed = compile(text, strlen(text), 0);

    cr_assert_null(strstr(printed, "warning"));
    assert_output("parcelable P { @Nullable String s; }", ":1:16: warning: @Nullable is unknown");
    assert_output("interface I { @EnforcePermission(\"X\") void a(); }", "warning: @EnforcePermission is not enforced");
    assert_output("@Descriptor(value=\"old.I\") interface I {}", "_DESCRIPTOR \"old.I\"");
}

Test(amidl, byte_order_marks_line_ends_and_bytes_in_comments_change_nothing) {
    static const char plain[] = "enum E { A }";
    static const char messy[] = "\xef\xbb\xbf// \xa9\0\r/* \xff\xfe\0 */\r\nenum E {\r\n\tA,\r\n};\r\n// end";
    static const char utf16[] = "\xff\xfe"
                                "e\0n\0u\0m\0 \0E\0{\0A\0}\0";
    AM_AUTO(char) expected = compile(plain, sizeof(plain) - 1, 0);

    assert_prints(messy, sizeof(messy) - 1, 0, expected);
    assert_prints(utf16, sizeof(utf16) - 1, 0, expected);
}

Test(amidl, doc_comments_stay_with_what_they_describe) {
    static const char *const cases[][2] = {
        {"/** Type. */ @VintfStability parcelable P {}", "\n/** Type. */\nstruct Aidl_P {"},
        {"@VintfStability /** Type. */ parcelable P {}", "\n/** Type. */\nstruct Aidl_P {"},
        {"parcelable P {\r\n /**\r\n  * One.\r\n  *\r\n  *   *Two*\r\n  */\r\n @nullable String s; }",
         "{\n    /** One.\n     *\n     *   *Two* */\n    char *s;"},
        {"interface I { /** Does. */ oneway void f(); }", "/** Does. */\nint Aidl_I_f("},
        {"interface I { /** Most. */ const int MAX = 1; }", "/** Most. */\n#define Aidl_I_MAX 1 /* I_MAX */\n"},
        {"enum E { A, /**< First. */ B /**< Second. */, /** Third. */ C }",
         "/** First. */\n#define Aidl_E_A 0 /* E_A */\n/** Second. */\n#define Aidl_E_B 1 /* E_B */\n/** Third. */\n"},
        {"parcelable P { int a; /**< Of a. */ int b; }", "{\n    /** Of a. */\n    int32_t a;\n    int32_t b;"},
        {"parcelable P { /**/ int a; /***/ int b; /** \n * */ int c; /* Plain. */ int d; }",
         "{\n    int32_t a;\n    int32_t b;\n    int32_t c;\n    int32_t d;"},
        {"/** Licence. */ package p; parcelable P {}", "---- */\n\nstruct p_P {"},
        {"parcelable P<T> { /** Held. */ T t; } parcelable Q { P<int> p; }", "/** Held. */\n    int32_t t;"},
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        assert_output(cases[i][0], cases[i][1]);
}

Test(amidl, a_doc_comment_keeps_its_text_and_escapes_what_is_not_text) {
    static const char text[] = "/** caf\xc3\xa9 \xe9\0\x1b \xe2\x80\xae a/*b ?\?/\n * end *\\\n/ x */ enum E { A }";

    assert_prints(text, sizeof(text) - 1, 0,
                  "/** caf\xc3\xa9 \\xe9\\x00\\x1b \\xe2\\x80\\xae a/\\*b ?\\?/\n * end *\\x5c\n * / x */\n");
}

Test(amidl, what_a_person_reads_comes_first_in_a_header) {
    const char *text = "package p; interface IMap { Map<String, Info> all(); int last(); parcelable Info { int x; } }";
    static const char *const order[] = {"p.IMap, for short IMapOps and imap_*()",
                                        "/* imap_last: int last() */",
                                        "int32_t x;",
                                        "p_IMap_all_async(",
                                        "p_IMap_last_reply(",
                                        "AM_AIDL_NO_SHORT_NAMES",
                                        "_is_ambiguous"};
    AM_AUTO(char) printed = compile(text, strlen(text), 0);
    const char *previous = printed;

    for (size_t i = 0; i < ARRAY_SIZE(order); i++) {
        const char *found = strstr(printed, order[i]);

        cr_assert(found && found > previous, "%s", order[i]);
        previous = found;
    }
}

Test(amidl, nesting_stops_at_64_levels_and_size_at_4_mib) {
    static const char *const kinds[][5] = {
        {"", "parcelable P {", "", "}", ""},
        {"parcelable P {", "List<", "int", ">", " x; }"},
        {"parcelable P { int", "[1]", "", "", " x; }"},
        {"enum E { A = ", "(", "1", ")", "}"},
        {"enum E { A = ", "~", "1", "", "}"},
    };

    for (size_t i = 0; i < ARRAY_SIZE(kinds); i++) {
        AM_AUTO(char) legal = nest(kinds[i][0], kinds[i][1], 60, kinds[i][2], kinds[i][3], kinds[i][4]);
        AM_AUTO(char) deep = nest(kinds[i][0], kinds[i][1], 100000, kinds[i][2], kinds[i][3], kinds[i][4]);
        assert_output(legal, "Generated");
        assert_error(deep, "limit of 64 levels");
    }

    for (size_t depth = AIDL_MAX_DEPTH - 1; depth <= AIDL_MAX_DEPTH + 1; depth++) {
        AM_AUTO(char) nested = nest("", "parcelable P {", depth, "", "}", "");

        if (depth <= AIDL_MAX_DEPTH)
            assert_output(nested, "Generated");
        else
            assert_error(nested, "limit of 64 levels");
    }

    AM_AUTO(char) sum = nest("interface I { const int A = 0", "+1", 100000, "", "", "; }");
    assert_output(sum, "_A 100000 /*");
    AM_AUTO(char) large = nest("enum E { A }", " ", AIDL_MAX_FILE_SIZE, "", "", "");
    assert_prints(large, AIDL_MAX_FILE_SIZE, 0, "Generated");
    assert_prints(large, AIDL_MAX_FILE_SIZE + 1, -EINVAL, "limit of 4 MiB");
}
