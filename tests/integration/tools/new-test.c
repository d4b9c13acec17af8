#include <unistd.h>

#include "base/util.h"
#include "tests/integration/tools/workshop.h"

TestSuite(new, .timeout = SUITE_TIMEOUT);

Test(new, its_package_builds_and_answers_and_a_wrong_callback_does_not_build) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);

    testbed_write(bed, "pc/libapp.pc",
                  "amidl=${build}/bin/amidl\nName: libapp\nDescription: in the build tree\nVersion: 0\n"
                  "Cflags: -I${source}/libapp/include\nLibs: -L${build}/libapp/.libs -lapp\n");
    ASSERT_PRINTS(
        workshop_shell(bed,
                       "set -e; unset MAKEFLAGS MAKELEVEL; export PKG_CONFIG_PATH=$PWD/pc\n"
                       "sed -i \"1i build=$BUILD\\nsource=$SOURCE\" pc/libapp.pc\n"
                       "amctl new gen.in.my_shop.int 'a $(b)/c' --json; cd 'a $(b)/c'\n"
                       "make -s clean; make -s CFLAGS='-Wall -Werror'; make -q; amctl install . >/dev/null\n"
                       "sed -i 's/void .self, //' greeter.c; LC_ALL=C make -s 2>&1 | grep -q 'error: .*incompatible'\n"
                       "amctl call gen.in.my_shop.int/.Greeter greet Ada"),
        "{\"package\":\"gen.in.my_shop.int\",\"path\":\"a "
        "$(b)/c\",\"service\":\"gen.in.my_shop.int/.Greeter\"}\nHello, Ada\n");
}

Test(new, a_name_that_is_no_package_writes_nothing) {
    static const char *const names[] = {"", "a..b", "a.", "a.1b", "a/b", "a\"b", "a$(b)", "a b", "é"};
    AM_AUTO(Testbed) bed = testbed_new();

    for (size_t i = 0; i < ARRAY_SIZE(names); i++)
        ASSERT_FAILS(AMCTL(bed, "new", names[i], testbed_path(bed, "app")), 2, "is no package name");
    cr_assert_lt(access(testbed_path(bed, "app"), F_OK), 0);
}

Test(new, a_folder_with_files_is_left_alone_unless_they_are_hidden) {
    AM_AUTO(Testbed) bed = testbed_new();

    testbed_write(bed, "used/Makefile", "mine\n");
    ASSERT_FAILS(AMCTL(bed, "new", "a.b", testbed_path(bed, "used")), 1, "is not empty");
    ASSERT_PRINTS(workshop_shell(bed, "cat used/*"), "mine\n");
    testbed_write(bed, "fresh/.gitignore", "");
    AMCTL_OK(bed, "new", "a.b", testbed_path(bed, "fresh"));
}
