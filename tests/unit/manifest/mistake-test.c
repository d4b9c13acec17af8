#include <stdio.h>

#include "amsd/package/xml.h"
#include "base/text.h"
#include "base/util.h"
#include "tests/unit/manifest/reading.h"

#define FILTER(body)                                                                          \
    APPLICATION("<service name='.S' exported='true'><intent-filter><action name='A'/>\n" body \
                "</intent-filter></service>")

Test(mistake, broken_xml_is_refused_with_its_line) {
    assert_error("", 1, "no <manifest>");
    assert_error("<html/>", 1, "<html>");
    assert_error("<manifest package='org.x'>\n<application>\n", 3, "ends before");
    assert_error(APPLICATION("<service name='.S'>\n"), 4, "mismatched tag");
    assert_error("\n\n<?xml version='1.0'?>\n" APPLICATION("<service name=.S/>"), 6, "quote");
}

Test(mistake, a_wrong_value_is_refused_on_the_line_of_its_attribute) {
    assert_error(APPLICATION("<service name='.S'\nlabel=\"it's\na > b\"\nexported='yes'/>"), 6, "\"yes\"");
    assert_error(APPLICATION("<service/>"), 3, "needs the attribute name");
    assert_error(APPLICATION("<service name=' '/>"), 3, "empty");
    assert_error(APPLICATION("<service name='.S' process='a b'/>"), 3, "no process name");
    assert_error(APPLICATION("<service name='.S' exported='true' android:exported='false'/>"), 3, "twice");
    assert_error(APPLICATION("<provider name='.P'/>"), 3, "authorities");
    assert_error(APPLICATION("<provider name='.P' authorities=';'/>"), 3, "lists none");
    assert_error(APPLICATION("<provider name='.P' authorities='content://a'/>"), 3, "no authority");
    assert_error(APPLICATION("<provider name='.P' authorities='a'><path-permission path='/'/></provider>"), 3,
                 "needs a permission");
    assert_error(APPLICATION("<activity name='.A' launchMode='single'/>"), 3, "singleTop");
    assert_error(APPLICATION("<activity-alias name='.A' targetActivity='.A'/>"), 3, "org.x.A is no <activity>");
    assert_error(FILTER("<data mimeType='text'/>"), 4, "no MIME type");
    assert_error(FILTER("<data scheme='s' host='h' port='65536'/>"), 4, "0 to 65535");
    assert_error(FILTER("<data scheme='s' host='h' pathAdvancedPattern='/[a]'/>"), 4, "not supported");
    assert_error(FILTER("<data scheme='${scheme}'/>"), 4, "--define scheme=VALUE");
    assert_error("<manifest/>", 1, "--package");
}

Test(mistake, a_name_that_could_leave_the_folder_is_refused) {
    static const char *const packages[] = {"..",   "../x", "a/b", "/etc", ".staging",
                                           "a..b", "a.",   "a-1", "a b",  "a&#10;b"};
    static const char *const libraries[] = {"../libx.so", "/usr/lib/libx.so", "a/../../libx.so", "..", "a/", "././x"};

    for (size_t i = 0; i < ARRAY_SIZE(packages); i++) {
        AM_AUTO(char) text = text_format("<manifest package='%s'/>", packages[i]);
        assert_error(text, 1, "no package name");
    }
    for (size_t i = 0; i < ARRAY_SIZE(libraries); i++) {
        AM_AUTO(char) text =
            text_format("<manifest package='org.x'><application library='%s'/></manifest>", libraries[i]);
        assert_error(text, 1, "inside the package's folder");
    }
    assert_error(APPLICATION("<service name='../S'/>"), 3, "no class name");
    assert_error(APPLICATION("<service name='.S' process=':../p'/>"), 3, "no process name");
}

Test(mistake, a_name_has_no_control_character) {
    assert_error(APPLICATION("<service name='.S&#x9b;'/>"), 3, "no class name");
    assert_error(APPLICATION("<service name='.S' permission='a&#x9b;b'/>"), 3, "no permission name");
    assert_error(APPLICATION("<provider name='.P' authorities='a&#x9b;b'/>"), 3, "authority");
}

Test(mistake, nothing_is_declared_twice) {
    assert_error(APPLICATION("<service name='.S'/>\n<service name='org.x.S'/>"), 4, "on line 3");
    assert_error(APPLICATION("<provider name='.P' authorities='a'/>\n<provider name='.Q' authorities='a'/>"), 4,
                 "authority a");
    assert_error("<manifest package='org.x'><permission name='P'/>\n<permission name='P'/></manifest>", 2,
                 "permission P");
    assert_error("<manifest package='org.x'><application/>\n<application/></manifest>", 2, "line 1");
}

Test(mistake, a_near_miss_gets_the_likely_word) {
    assert_warning(APPLICATION("<servce name='.S'/>"), 3, "did you mean <service>?");
    assert_warning(APPLICATION("<RECEIVER name='.S'/>"), 3, "did you mean <receiver>?");
    assert_warning(APPLICATION("<service name='.S'\nexproted='true'/>"), 4, "did you mean exported?");
    assert_warning(APPLICATION("<service name='.S' android:permision='P'/>"), 3, "did you mean permission?");
    assert_warning(FILTER("<data mimetype='a/b'/>"), 4, "did you mean mimeType?");
    assert_warning("<manifest package='org.x'><service name='.S'/></manifest>", 1, "inside <application>");
}

Test(mistake, a_filter_that_cannot_work_as_written_gets_a_warning) {
    assert_warning(APPLICATION("<service name='.S'><intent-filter><action name='A'/></intent-filter></service>"), 3,
                   "not exported");
    assert_warning(APPLICATION("<service name='.S' exported='true'><intent-filter/></service>"), 3, "no <action>");
    assert_warning(FILTER("<data host='h'/>"), 3, "no scheme");
    assert_warning(FILTER("<data scheme='s' path='/p'/>"), 3, "no host");
    assert_warning(FILTER("<data scheme='s' port='1'/>"), 4, "port is ignored");
    assert_warning(FILTER("<data scheme='http://'/>"), 4, "leave out the colon");
    assert_warning(FILTER("<data scheme='s' host='h:80'/>"), 4, "more than a host");
    assert_warning(FILTER("<data scheme='s' host='[::1]' pathPrefix='p'/>"), 4, "did you mean pathPrefix=\"/p\"?");
}

Test(mistake, a_filter_that_would_miss_amsds_own_broadcast_gets_a_warning) {
    AM_AUTO(Manifest) right = read_valid(FILTER("<action name='" AM_ACTION_PACKAGE_ADDED "'/><data scheme='package'/>"
                                                "<action name='" AM_ACTION_SHUTDOWN "'/>"));

    cr_assert_eq(right->warnings.count, 0);
    assert_warning(FILTER("<action name='" AM_ACTION_PACKAGE_REMOVED "'/>"), 3, "<data scheme=\"package\"/>");
    assert_warning(FILTER("<action name='android.intent.action.SHUTDOWN'/>"), 4, "did you mean " AM_ACTION_SHUTDOWN);
}

Test(mistake, a_dtd_is_refused) {
    assert_error("<!DOCTYPE m [<!ENTITY a 'aa'>]><manifest package='&a;'/>", 1, "entities");
    assert_error("<!DOCTYPE m SYSTEM 'absent.dtd'><manifest package='org.x'/>", 1, "DTD");
}

Test(mistake, a_message_cannot_act_on_a_terminal) {
    assert_error(APPLICATION("<service name='.S' exported='a&#10;&#x9b;b'/>"), 3, "a\\n\\xc2\\x9bb");
}

/* `count` times `opening` and then as often `closing`, inside <application>. */
static char *repeat(const char *opening, const char *closing, size_t count) {
    AM_AUTO(char) body = calloc(count + 1, strlen(opening) + strlen(closing));
    char *end = body;

    for (size_t i = 0; i < 2 * count; i++)
        end = stpcpy(end, i < count ? opening : closing);
    return text_format(APPLICATION("%s"), body);
}

Test(mistake, depth_is_limited) {
    AM_AUTO(char) deepest = repeat("<x>", "</x>", XML_MAX_DEPTH - 2);
    AM_AUTO(char) too_deep = repeat("<x>", "</x>", XML_MAX_DEPTH - 1);

    manifest_free(read_valid(deepest));
    assert_error(too_deep, 3, "limit of 64 levels");
}

Test(mistake, size_is_limited) {
    AM_AUTO(char) largest = repeat(" ", "", MANIFEST_MAX_SIZE - strlen(APPLICATION("")));
    AM_AUTO(char) too_large = text_format("%s ", largest);

    manifest_free(read_valid(largest));
    assert_error(too_large, 1, "limit of 4 MiB");
}

Test(mistake, all_are_reported_up_to_a_limit) {
    AM_AUTO(char) text = repeat("<service/>\n", "", 500);
    AM_AUTO(Manifest) manifest = read_bytes(text, strlen(text), NULL);

    cr_assert_eq(manifest->errors.count, MANIFEST_MAX_DIAGNOSTICS + 1);
    cr_assert_not_null(strstr(manifest->errors.lines[MANIFEST_MAX_DIAGNOSTICS], "m.xml:103: there are more"));
}
