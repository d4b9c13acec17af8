/* Permissions, with apps as the callers. */

#include <fcntl.h>

#include "tests/integration/provider/sample.h"

TestSuite(access, .timeout = SUITE_TIMEOUT);

#define PERMISSIONS "<permission name='p.READ'/><permission name='p.WRITE'/><permission name='p.PART'/>"
#define USES(name) "<uses-permission name='p." name "'/>"
#define GUARDED "exported='true' readPermission='p.READ' writePermission='p.WRITE'"

static void owner_install(Testbed *bed, const char *attributes, const char *children) {
    package_install(bed, SAMPLE, PERMISSIONS,
                    testbed_format(bed,
                                   "<provider name='.Plain' authorities='plain' %s>%s</provider>"
                                   "<provider name='.Agent' authorities='" SAMPLE "' process=':agent'/>",
                                   attributes, children),
                    NULL);
}

static Testbed *start_with_owner(const char *attributes, const char *children) {
    Testbed *bed = testbed_start("[priority]\nprovider_linger = 1h\n");

    owner_install(bed, attributes, children);
    return bed;
}

Test(access, c6_reading_and_writing_are_checked_apart_and_call_needs_the_write_permission) {
    AM_AUTO(Testbed) bed = start_with_owner(GUARDED, "");

    agent_install(bed, "org.reader", USES("READ"));
    agent_install(bed, "org.writer", USES("WRITE"));
    for (const char *const *deed = ARGS("insert", "bulk", "update", "delete", "call", "notify"); *deed; deed++) {
        OK(AGENT("org.writer", *deed, PLAIN "/x"));
        FAILS(AGENT("org.reader", *deed, PLAIN "/x"), EPERM, "needs the permission p.WRITE");
    }
    for (const char *const *deed = ARGS("query", "type", "observe"); *deed; deed++) {
        OK(AGENT("org.reader", *deed, PLAIN "/x"));
        FAILS(AGENT("org.writer", *deed, PLAIN "/x"), EPERM, "needs the permission p.READ");
    }
    cr_assert(plain_count("inserts") == 2 && plain_count("queries") == 1);

    OK(agent_do("org.writer", "open", PLAIN "/files/a", NULL, O_WRONLY | O_CREAT, &error));
    OK(agent_do("org.reader", "open", PLAIN "/files/a", NULL, O_RDONLY, &error));
    FAILS(agent_do("org.reader", "open", PLAIN "/files/a", NULL, O_RDWR, &error), EPERM, "p.WRITE");
    FAILS(agent_do("org.writer", "open", PLAIN "/files/a", NULL, O_RDWR, &error), EPERM, "p.READ");
}

Test(access, c6_the_owner_passes_and_a_stranger_starts_no_process) {
    AM_AUTO(Testbed) bed = start_with_owner("readPermission='p.READ'", "");

    agent_install(bed, "org.reader", USES("READ"));
    FAILS(AGENT("org.reader", "query", PLAIN), EPERM, "is not exported");
    cr_assert_eq(testbed_pid_of(bed, SAMPLE), 0);
    OK(AGENT(SAMPLE, "query", PLAIN));
    OK(AGENT(SAMPLE, "insert", PLAIN));
}

Test(access, c6_a_path_permission_opens_part_of_a_guarded_provider) {
    AM_AUTO(Testbed) bed = start_with_owner(GUARDED, "<path-permission pathPrefix='/open/' permission='p.PART'/>");

    agent_install(bed, "org.part", USES("PART"));
    OK(AGENT("org.part", "query", PLAIN "/open/1"));
    OK(AGENT("org.part", "insert", PLAIN "/open/1"));
    FAILS(AGENT("org.part", "query", PLAIN "/other"), EPERM, "p.READ");
    FAILS(AGENT("org.part", "query", PLAIN "/open/"), EPERM, "p.READ");
    FAILS(AGENT("org.part", "query", PLAIN "/open/../other"), EINVAL, "must not hold . or ..");
    FAILS(AGENT("org.part", "call", PLAIN "/open/1"), EPERM, "p.WRITE");
}

Test(access, c6_a_path_permission_closes_part_of_an_open_provider_in_any_spelling) {
    AM_AUTO(Testbed) bed =
        start_with_owner("exported='true'", "<path-permission path='/shut' readPermission='p.PART'/>");

    agent_install(bed, "org.part", USES("PART"));
    agent_install(bed, "org.anyone", "");
    OK(AGENT("org.anyone", "query", PLAIN "/other"));
    OK(AGENT("org.anyone", "insert", PLAIN "/shut"));
    OK(AGENT("org.part", "query", PLAIN "/shut"));
    for (const char *const *path = ARGS("/shut", "//shut", "/shut/", "/%73hut", "/shut?a", "/shut#a"); *path; path++)
        FAILS(AGENT("org.anyone", "query", testbed_format(bed, PLAIN "%s", *path)), EPERM, "p.PART");
}

Test(access, c11_a_batch_has_all_its_permissions_checked_first) {
    AM_AUTO(Testbed) bed = start_with_owner("exported='true'", "<path-permission path='/shut' permission='p.PART'/>");

    agent_install(bed, "org.anyone", "");
    FAILS(agent_do("org.anyone", "batch", PLAIN "/x", PLAIN "/shut", 0, &error), EPERM, "operation 1: ");
    cr_assert_eq(plain_count("inserts"), 0);
}

Test(access, a_known_caller_is_served_with_no_daemon_and_a_refused_one_is_not) {
    AM_AUTO(Testbed) bed = start_with_owner(GUARDED, "");

    agent_install(bed, "org.reader", USES("READ"));
    OK(AGENT("org.reader", "query", PLAIN "/x"));
    FAILS(AGENT("org.reader", "insert", PLAIN "/x"), EPERM, "p.WRITE");
    testbed_kill_daemon(bed);
    cr_assert_eq(OK(AGENT("org.reader", "query", PLAIN "/rows/20000")), 20000);

    testbed_start_daemon(bed);
    FAILS(AGENT("org.reader", "insert", PLAIN "/x"), EPERM, "p.WRITE");
}

Test(access, a_permission_that_goes_with_its_package_stops_working_at_once) {
    AM_AUTO(Testbed) bed = start_with_owner("exported='true' readPermission='p.ELSEWHERE'", "");

    agent_install(bed, "org.definer", "<permission name='p.ELSEWHERE'/>");
    agent_install(bed, "org.reader", USES("ELSEWHERE"));
    OK(AGENT("org.reader", "query", PLAIN));
    AMCTL_OK(bed, "uninstall", "org.definer");
    FAILS(AGENT("org.reader", "query", PLAIN), EPERM, "no installed package defines it");
}

Test(access, what_an_administrator_revokes_or_disables_stops_working_at_once) {
    AM_AUTO(Testbed) bed = start_with_owner(GUARDED, "");

    agent_install(bed, "org.reader", USES("READ"));
    OK(AGENT("org.reader", "query", PLAIN));
    AMCTL_OK(bed, "revoke", "org.reader", "p.READ");
    FAILS(AGENT("org.reader", "query", PLAIN), EPERM, "p.READ");
    AMCTL_OK(bed, "grant", "org.reader", "p.READ");
    OK(AGENT("org.reader", "query", PLAIN));

    OK(rows_count(PLAIN, NULL, &error));
    AMCTL_OK(bed, "disable", SAMPLE "/.Plain");
    FAILS(rows_count(PLAIN, NULL, &error), ENOENT, "is disabled");
}

Test(access, an_observer_hears_only_of_what_it_may_read) {
    AM_AUTO(Testbed) bed = start_with_owner("exported='true'", "<path-permission path='/shut' permission='p.PART'/>");

    agent_install(bed, "org.anyone", "");
    OK(AGENT("org.anyone", "observe", PLAIN));
    OK(AGENT(SAMPLE, "notify", PLAIN "/shut"));
    OK(AGENT(SAMPLE, "notify", PLAIN "/other"));
    AMCTL_OK(bed, "start-service", "org.anyone/.Keeper");
    AWAIT_LOOPING(OK(AGENT("org.anyone", "changes", NULL)) > 0);
    cr_assert_eq(OK(AGENT("org.anyone", "changes", NULL)), 1);
}
