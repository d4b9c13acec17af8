/* bin/amidl as a user runs it, and its output before a C compiler. */

#include <criterion/criterion.h>
#include <unistd.h>

#include "tests/support/testbed.h"

/* Runs a shell command in the testbed's folder, where `amidl` and `compile` are at hand. */
static const Outcome *shell(Testbed *bed, const char *command) {
    AM_AUTO(char) amidl = test_build_path("bin/amidl");
    const char *script =
        testbed_format(bed,
                       "cd \"$1\" || exit; tool=$2 headers=$3; amidl() { \"$tool\" \"$@\"; }; "
                       "compile() { " TEST_CC " -Wall -Wextra -Werror -fsyntax-only -I\"$headers\" -Iout \"$@\"; }; %s",
                       command);

    return child_wait(
        testbed_spawn(bed, "/bin/sh", ARGS("-c", script, "sh", testbed_path(bed, "."), amidl, TEST_HEADERS)));
}

static const char *shell_ok(Testbed *bed, const char *command) {
    const Outcome *outcome = shell(bed, command);

    cr_assert_eq(outcome->status, 0, "%s: %s", command, outcome->err);
    return outcome->out;
}

static void assert_fails(Testbed *bed, const char *command, int status, const char *message) {
    const Outcome *outcome = shell(bed, command);

    cr_assert_eq(outcome->status, status, "%s: %s", command, outcome->err);
    cr_assert_not_null(strstr(outcome->err, message), "%s: %s", command, outcome->err);
}

Test(amidl_command, writes_a_pair_under_the_package_path_and_check_writes_nothing) {
    AM_AUTO(Testbed) bed = testbed_new();

    testbed_write(bed, "IAnywhere.aidl", "package a.b; import c.Item; interface IAnywhere { void f(in Item.Part p); }");
    testbed_write(bed, "lib/c/Item.aidl", "package c; parcelable Item { parcelable Part {} }");
    shell_ok(bed, "amidl --check -I lib -o out IAnywhere.aidl && test ! -e out");
    cr_assert_str_eq(shell_ok(bed, "amidl -I lib -o out IAnywhere.aidl ./IAnywhere.aidl && find out -type f | sort"),
                     "out/a/b/IAnywhere.c\nout/a/b/IAnywhere.h\n");
    assert_fails(bed, "amidl --check IAnywhere.aidl", 1, "IAnywhere.aidl:1:21: error: cannot find the import 'c.Item'");
}

Test(amidl_command, a_package_may_lie_flat_in_one_folder) {
    AM_AUTO(Testbed) bed = testbed_new();

    testbed_write(bed, "flat/IFirst.aidl", "package a.b; import a.b.Second; interface IFirst { Second f(); }");
    testbed_write(bed, "flat/Second.aidl", "package a.b; parcelable Second {}");
    shell_ok(bed, "amidl --check flat/IFirst.aidl && cd flat && amidl --check IFirst.aidl");
}

Test(amidl_command, wrong_usage_exits_with_2_and_a_missing_file_with_1) {
    AM_AUTO(Testbed) bed = testbed_new();

    assert_fails(bed, "amidl -o out", 2, "at least one .aidl file");
    assert_fails(bed, "amidl A.aidl", 2, "-o");
    assert_fails(bed, "amidl -o '' A.aidl", 2, "empty");
    assert_fails(bed, "amidl --frobnicate", 2, "--help");
    assert_fails(bed, "amidl --check A.aidl", 1, "A.aidl: error: cannot read the file");
    assert_fails(bed, "amidl --check /dev/zero", 1, "limit of 4 MiB");
}

Test(amidl_command, a_failed_run_leaves_the_output_as_it_was) {
    AM_AUTO(Testbed) bed = testbed_new();

    testbed_write(bed, "Good.aidl", "package a; parcelable Good {}");
    testbed_write(bed, "Bad.aidl", "package b; parcelable Bad { Missing m; }");
    assert_fails(bed, "amidl -o out -d deps Good.aidl Bad.aidl", 1, "Bad.aidl:1:29: error: unknown type 'Missing'");
    shell_ok(bed, "test ! -e out && test ! -e deps");

    testbed_write(bed, "Fresh.aidl", "package fresh; parcelable Fresh {}");
    testbed_write(bed, "Blocked.aidl", "package b; parcelable Blocked {}");
    testbed_write(bed, "out/a/Good.h", "earlier");
    testbed_write(bed, "out/b", "a file in place of the folder");
    assert_fails(bed, "amidl -o out Good.aidl Fresh.aidl Blocked.aidl", 1, "cannot write out/b/Blocked.h");
    cr_assert_str_eq(shell_ok(bed, "find out | sort; cat out/a/Good.h"), "out\nout/a\nout/a/Good.h\nout/b\nearlier");
}

Test(amidl_command, make_rebuilds_when_an_indirect_import_changes_and_survives_its_removal) {
    AM_AUTO(Testbed) bed = testbed_new();

    testbed_write(bed, "my $rc#/p/IA.aidl", "package p; interface IA { B get(); }");
    testbed_write(bed, "my $rc#/p/B.aidl", "package p; parcelable B { C c; }");
    testbed_write(bed, "my $rc#/p/C.aidl", "package p; enum C { X }");
    testbed_write(bed, "Makefile", "out/p/IA.c:\n\ttrue\ninclude deps\n");
    shell_ok(bed, "touch -t 200001010000 my*/p/* && amidl -o out -d deps my*/p/IA.aidl");
    cr_assert_str_eq(shell_ok(bed, "unset MAKEFLAGS MAKELEVEL; make -q; echo $?; touch -t 203701010000 my*/p/C.aidl; "
                                   "make -q; echo $?; rm my*/p/C.aidl; make -q; echo $?"),
                     "0\n1\n1\n");
}

Test(amidl_command, a_short_name_that_two_headers_offer_does_not_compile_in_either_order) {
    AM_AUTO(Testbed) bed = testbed_new();

    testbed_write(bed, "A.aidl", "package a; enum State { IDLE, BUSY }");
    testbed_write(bed, "B.aidl", "package b; enum State { IDLE = 7, DONE }");
    testbed_write(bed, "use.c", "int use(void) { return USE; }");
    shell_ok(bed, "amidl -o out A.aidl B.aidl");
    shell_ok(bed, "compile -include a/State.h -include b/State.h -DUSE='STATE_BUSY + STATE_DONE + b_State_IDLE' use.c");
    assert_fails(bed, "compile -include a/State.h -include b/State.h -DUSE=STATE_IDLE use.c", 1,
                 "STATE_IDLE_is_ambiguous");
    assert_fails(bed, "compile -include b/State.h -include a/State.h -DUSE='(State)1' use.c", 1, "State_is_ambiguous");
}

Test(amidl_command, a_short_name_never_hides_one_of_the_user_and_can_be_turned_off) {
    AM_AUTO(Testbed) bed = testbed_new();

    testbed_write(bed, "A.aidl", "package a; enum State { IDLE }");
    testbed_write(bed, "use.c",
                  "enum { STATE_IDLE = 9 };\n#include \"a/State.h\"\n_Static_assert(STATE_IDLE == 9, \"\");");
    shell_ok(bed, "amidl -o out A.aidl");
    assert_fails(bed, "compile use.c", 1, "STATE_IDLE");
    shell_ok(bed, "compile -DAM_AIDL_NO_SHORT_NAMES use.c");
}

Test(amidl_command, circles_and_awkward_type_names_compile_together) {
    AM_AUTO(Testbed) bed = testbed_new();

    testbed_write(bed, "One.aidl",
                  "package a_b; parcelable A { B[] bs; Map<String, B> named; B.Kind kind; A self; }\n"
                  "parcelable B { enum Kind { X } List<A> as; a.b_A other; parcelable Array {} AArray array; }\n"
                  "parcelable AArray { int a_array_new; }");
    testbed_write(bed, "Two.aidl",
                  "package a; parcelable b_A {} parcelable FILE {} parcelable free {} parcelable EINVAL {}\n"
                  "parcelable AmBinder {} parcelable _Bool {} enum Exit { SUCCESS } enum Int32 { MAX }\n"
                  "interface Aligned { void alloc(); } interface Ecvt { void r(); } parcelable Window c_header "
                  "\"window.h\" c_type \"MyWindow\";");
    testbed_write(bed, "Three.aidl", "interface INoPackage { a.free f(in a.Window[] free); } parcelable size_t {}");
    testbed_write(bed, "out/window.h",
                  "#pragma once\ntypedef struct MyWindow MyWindow; void my_window_free(MyWindow *);\n"
                  "int my_window_write(AmParcel *, const MyWindow *); int my_window_read(AmParcel *, MyWindow **);\n"
                  "int my_window_copy(const MyWindow *, MyWindow **);\n");
    shell_ok(bed, "amidl -o out One.aidl Two.aidl Three.aidl && cat $(find out -name '*.c') >all.c && compile all.c");
    shell_ok(
        bed,
        "for h in out/a_b/B.h out/a/*.h out/INoPackage.h out/size_t.h; do echo \"#include \\\"$h\\\"\"; done >all.c; "
        "echo '_Static_assert(EXIT_SUCCESS_ + INT32_MAX_ == 0 && INT32_MAX > 0 && EINVAL > 0, \"\");' >>all.c; "
        "compile -D_GNU_SOURCE -include stdio.h all.c");
}
