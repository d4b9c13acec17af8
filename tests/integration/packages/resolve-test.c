#include "base/util.h"
#include "tests/integration/packages/tenant.h"

#define FILTER(body) "<intent-filter><action name='GO'/>" body "</intent-filter>"
#define URGENT_EAR_XML \
    "<receiver name='.Ear' exported='true'><intent-filter priority='5'><action name='GO'/></intent-filter></receiver>"

TestSuite(resolve, .timeout = SUITE_TIMEOUT);

Test(resolve, i8_the_installed_matches_come_best_first_and_none_is_no_failure) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);

    tenant_install(bed, 1, TENANT_XML("b", "", URGENT_EAR_XML));
    tenant_install(bed, 1, TENANT_XML("a", "", EAR_XML));
    ASSERT_PRINTS(AMCTL(bed, "resolve", "receivers", "-a", "GO"), "b/.Ear\na/.Ear\n");
    ASSERT_PRINTS(AMCTL(bed, "resolve", "receivers", "-a", "GO", "-p", "a", "--json"), "[{\"name\":\"a/.Ear\"}]\n");
    ASSERT_PRINTS(AMCTL(bed, "resolve", "services", "-a", "GO", "--json"), "[]\n");
    ASSERT_PRINTS(AMCTL(bed, "resolve", "receivers", "-a", "STOP"), "");

    AMCTL_OK(bed, "disable", "b");
    ASSERT_PRINTS(AMCTL(bed, "resolve", "receivers", "-a", "GO"), "a/.Ear\n");
    ASSERT_PRINTS(AMCTL(bed, "resolve", "receivers", "-a", "GO", "--why"),
                  "a/.Ear, filter 1: match: by its action, with the priority 0\n"
                  "b/.Ear: no match: it is disabled with its whole package; see `amctl enable`\n");
}

Test(resolve, i11_a_manifest_needs_no_daemon_and_a_leading_dot_stands_for_the_package) {
    AM_AUTO(Testbed) bed = testbed_new();
    const char *file = testbed_write(
        bed, "m.xml",
        "<manifest><application><activity name='.${main}'>" FILTER("") "</activity></application></manifest>");

#define RESOLVE(...) \
    AMCTL(bed, "resolve", "activities", "--manifest", file, "--package", "a.b", "--define", "main=M", __VA_ARGS__)
    ASSERT_PRINTS(RESOLVE("-a", "GO", "--json"), "[{\"name\":\"a.b/.M\"}]\n");
    ASSERT_PRINTS(RESOLVE("a.b/.M"), "a.b/.M\n");
    ASSERT_PRINTS(RESOLVE("-n", "a.b/a.b.M"), "a.b/.M\n");
    ASSERT_PRINTS(RESOLVE("-n", "a.b/M", "--why", "--json"),
                  "[{\"name\":\"a.b/.M\",\"filter\":null,\"matches\":false,\"detail\":\"the intent names another "
                  "component\"}]\n");
    ASSERT_CONTAINS(RESOLVE("-a", "GO", "--why")->out, "an implicit start needs the category");
    ASSERT_FAILS(AMCTL(bed, "resolve", "activities", "-a", "GO", "--manifest", file), 1, "names no package");
    ASSERT_FAILS(AMCTL(bed, "resolve", "activities", "-a", "GO", "--package", "a.b"), 2, "-p limits an intent");
    ASSERT_FAILS(AMCTL(bed, "resolve", "providers", "-a", "GO"), 2, "services|receivers|activities");
}

Test(resolve, why_names_the_part_that_failed_with_the_values_of_both_sides) {
    static const char *const filters[][2] = {
        {"<intent-filter><action name='A'/><action name='B'/></intent-filter>",
         "the intent has the action GO, and the filter takes A, B"},
        {FILTER(""), "the intent has a URI, and the filter lists no scheme"},
        {FILTER("<data mimeType='a/b'/>"),
         "the filter lists types and no scheme, so it takes only a content: or a file: URI"},
        {FILTER("<data scheme='S'/>"), "the intent has the scheme s, and the filter takes S"},
        {FILTER("<data scheme='s' host='*.h'/>"), "the intent has the host h, and the filter takes *.h"},
        {FILTER("<data scheme='s' host='h' port='80'/>"), "the intent has no port, and the filter takes h:80"},
        {FILTER("<data scheme='s' host='h' pathPattern='/.*z'/>"),
         "the intent has the path /jazz, and the filter takes the pattern /.*z"},
        {FILTER("<data scheme='s' sspPrefix='x'/>"),
         "the intent has the ssp //h/jazz, and the filter takes the prefix x"},
        {FILTER("<data scheme='s' mimeType='a/*'/>"), "the intent has no type, and the filter takes a/*"},
        {FILTER("<data scheme='s'/>"), "the intent has the category C, and the filter takes none"},
    };
    AM_AUTO(Testbed) bed = testbed_new();
    const char *body = "", *expected = "";

    for (size_t i = 0; i < ARRAY_SIZE(filters); i++) {
        body = testbed_format(bed, "%s%s", body, filters[i][0]);
        expected = testbed_format(bed, "%sa/.S, filter %zu: no match: %s\n", expected, i + 1, filters[i][1]);
    }
    const char *file =
        testbed_write(bed, "m.xml", testbed_format(bed, TENANT_XML("a", "", "<service name='S'>%s</service>"), body));
    ASSERT_PRINTS(AMCTL(bed, "resolve", "services", "--why", "--manifest", file, "-a", "GO", "-c", "C", "s://h/jazz"),
                  expected);
}
