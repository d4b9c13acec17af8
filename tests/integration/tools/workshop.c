#include "tests/integration/tools/workshop.h"

Testbed *workshop_start(const char *configuration) {
    Testbed *bed = testbed_start(configuration);

    testbed_install(bed, "examples/org.example.echo");
    return bed;
}

const Outcome *workshop_shell(Testbed *bed, const char *script) {
    AM_AUTO(char) build = test_build_path(".");
    const char *whole = testbed_format(bed, "BUILD=$1 SOURCE=$2 PATH=$1/bin:$PATH; cd \"$3\" || exit\n%s", script);

    return child_wait(
        testbed_spawn(bed, "/bin/bash", ARGS("-c", whole, "-", build, SOURCE_DIR, testbed_path(bed, "."))));
}

void workshop_install_kiosk(Testbed *bed, const char *components) {
    testbed_write(bed, "kiosk/manifest.xml",
                  testbed_format(bed,
                                 "<manifest package='org.test.kiosk'><application library='libkiosk.so'>%s"
                                 "</application></manifest>",
                                 components));
    ASSERT_PRINTS(workshop_shell(bed, "cp \"$BUILD\"/examples/org.example.kiosk/libkiosk.so kiosk"), "");
    testbed_install(bed, testbed_path(bed, "kiosk"));
}

json_object *workshop_member(json_object *object, const char *key) {
    json_object *member = NULL;

    cr_assert(json_object_object_get_ex(object, key, &member), "no %s in %s", key, json_object_to_json_string(object));
    return member;
}
