/* bin/amidl as a user runs it, and its output before a C compiler. */

#include <criterion/criterion.h>
#include <unistd.h>

#include "amidl/reserved.h"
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

Test(amidl_command, a_later_type_of_the_same_name_is_not_taken_for_the_generated_one) {
    AM_AUTO(Testbed) bed = testbed_new();

    testbed_write(bed, "A.aidl", "package a; parcelable Point { int x; }");
    testbed_write(bed, "system/shapes.h", "typedef struct Point Point;\nvoid point_free(Point *point);\n");
    testbed_write(bed, "use.c", "#include <a/Point.h>\n#include <shapes.h>\n");
    shell_ok(bed, "amidl -o out A.aidl");
    assert_fails(bed, "compile -isystem system use.c", 1, "Point");
    shell_ok(bed, "compile -isystem system -DAM_AIDL_NO_SHORT_NAMES use.c");
}

Test(amidl_command, a_constant_that_libc_has_too_is_renamed_with_a_warning_in_either_order) {
    AM_AUTO(Testbed) bed = testbed_new();

    testbed_write(bed, "A.aidl",
                  "package a; enum Seek { CUR, SET, END } enum Clock { MONOTONIC, REALTIME } enum Size { MIN, MAX } "
                  "enum LogLevel { INFO = 3 }");
    testbed_write(bed, "ours.h",
                  "#include <a/Seek.h>\n#include <a/Clock.h>\n#include <a/Size.h>\n#include <a/LogLevel.h>\n");
    testbed_write(bed, "libc.h", "#include <stdio.h>\n#include <syslog.h>\n#include <time.h>\n");
    testbed_write(
        bed, "use.c",
        "_Static_assert(SEEK_SET_ == 1 && CLOCK_REALTIME_ == 1 && SIZE_MIN_ == 0 && SIZE_MAX_ == 1, \"ours\");\n"
        "_Static_assert(SEEK_SET == 0 && CLOCK_REALTIME == 0 && LOG_LEVEL_INFO == 3, \"plain\");\n");
    assert_fails(bed, "amidl -o out A.aidl", 0,
                 "A.aidl:1:24: warning: SEEK_CUR is kept for system headers; write SEEK_CUR_ in C");
    shell_ok(bed, "compile -include ours.h -include libc.h use.c && compile -include libc.h -include ours.h use.c");
}

Test(amidl_command, no_macro_of_the_usual_system_headers_can_be_a_short_name) {
    AM_AUTO(Testbed) bed = testbed_new();
    const char *macros = shell_ok(
        bed,
        "for h in aio arpa/inet assert complex cpio ctype dirent dlfcn elf endian errno fcntl fenv float fmtmsg "
        "fnmatch "
        "ftw getopt glob grp iconv ifaddrs inttypes langinfo libgen limits locale math monetary mqueue net/if netdb "
        "netinet/in netinet/ip netinet/tcp netinet/udp nl_types poll pthread pwd regex sched search semaphore setjmp "
        "signal spawn stdarg stdatomic stdint stdio stdlib string strings sys/epoll sys/eventfd sys/file sys/inotify "
        "sys/ioctl sys/ipc sys/mman sys/mount sys/msg sys/param sys/prctl sys/queue sys/random sys/resource sys/select "
        "sys/sem "
        "sys/shm sys/signalfd sys/socket sys/stat sys/statvfs sys/syscall sys/time sys/timerfd sys/times sys/types "
        "sys/uio sys/un sys/utsname sys/wait sys/xattr sysexits syslog tar termios tgmath threads time ulimit unistd "
        "utime utmpx wchar wctype wordexp linux/capability linux/futex linux/input linux/netlink; "
        "do echo \"#include <$h.h>\"; done >all.c && compile -D_GNU_SOURCE -E -dM all.c >macros && "
        /* A short name has a capital or an underscore, and starts with a letter. */
        "sed -n 's/^#define \\([A-Za-z][A-Za-z0-9_]*\\).*/\\1/p' macros | grep '[A-Z_]'");
    size_t count = 0;

    for (const char *end; (end = strchr(macros, '\n')); macros = end + 1, count++) {
        AM_AUTO(char) name = strndup(macros, (size_t)(end - macros));

        cr_expect(reserved_globally(name), "%s is not reserved", name);
    }
    cr_assert_gt(count, 3000);
}

Test(amidl_command, no_doc_comment_becomes_code_or_draws_a_warning) {
    AM_AUTO(Testbed) bed = testbed_new();

    testbed_write(
        bed, "A.aidl",
        "package a; /** *\\\n/ oops *?\?/\n/ oops *\\ \r/ oops /* /\\\n* \xe9 \xe2\x80\xae \\*/ parcelable Noted {\n"
        "/**/ /**/ /** ?\?/*/ int first; /**\n*\n/ oops\\\n*/ int second; /** \\*/ const int LAST = 3; }");
    testbed_write(bed, "use.c",
                  "#include <a/Noted.h>\nint use(Noted *n) { return n->first + n->second + NOTED_LAST; }\n");
    shell_ok(bed, "amidl -o out A.aidl && grep -q oops out/a/Noted.h && iconv -f UTF-8 -t UTF-8 out/a/Noted.h");
    shell_ok(bed, "compile use.c && compile -trigraphs use.c");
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
