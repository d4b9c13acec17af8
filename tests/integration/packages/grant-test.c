#include <signal.h>

#include "tests/integration/packages/tenant.h"
#include "tests/support/proc.h"

#define GUARDED_HOST_XML                                                                               \
    TENANT_XML(HOST, "<permission name='P' protectionLevel='dangerous'/><permission name='UNASKED'/>", \
               "<service name='.Main' exported='true' permission='P'/>")
#define CLIENT_XML \
    TENANT_XML(CLIENT, "<uses-permission name='P'/><uses-permission name='NOWHERE'/>", "<service name='.Client'/>")

TestSuite(grant, .timeout = SUITE_TIMEOUT);

static Testbed *start_with_both(void) {
    Testbed *bed = testbed_start(NULL);

    tenant_install(bed, 1, GUARDED_HOST_XML);
    tenant_install(bed, 1, CLIENT_XML);
    return bed;
}

Test(grant, p13_a_guarded_service_opens_with_a_grant_that_outlasts_an_upgrade_and_a_restart) {
    AM_AUTO(Testbed) bed = start_with_both();

    ASSERT_FAILS(AMCTL(bed, "start-service", CLIENT "/.Client"), 1, "not granted it to " CLIENT "; see `amctl grant`");
    ASSERT_PRINTS(AMCTL(bed, "permissions", CLIENT), "undefined  NOWHERE\nungranted  P\n");
    ASSERT_PRINTS(AMCTL(bed, "grant", CLIENT, "P"), "Granted P to " CLIENT "\n");
    tenant_install(bed, 2, CLIENT_XML);
    testbed_kill_daemon(bed);
    testbed_start_daemon(bed);
    AMCTL_OK(bed, "start-service", CLIENT "/.Client");
    ASSERT_CONTAINS(AMCTL_OK(bed, "permissions", CLIENT, "--json")->out,
                    "{\"name\":\"P\",\"kind\":\"permission\",\"state\":\"held\",\"gid\":null}");
}

Test(grant, p12_revoking_ends_the_holder_of_a_live_binding_with_reason_8) {
    AM_AUTO(Testbed) bed = start_with_both();

    AMCTL_OK(bed, "grant", CLIENT, "P");
    AMCTL_OK(bed, "start-service", CLIENT "/.Client");
    const pid_t client = testbed_pid_of(bed, CLIENT);
    const pid_t host = testbed_pid_of(bed, HOST);

    ASSERT_PRINTS(AMCTL(bed, "revoke", CLIENT, "P", "--json"),
                  "{\"package\":\"" CLIENT "\",\"permission\":\"P\",\"gid\":null,\"granted\":false}\n");
    cr_assert(client > 0 && proc_signal(client, 0) < 0);
    cr_assert_eq(testbed_await_event(bed, "binding", MAIN, "unbound")->pid, client);
    cr_assert_eq(testbed_pid_of(bed, HOST), host);

    const char *exits = AMCTL_OK(bed, "exits", CLIENT, "--json")->out;
    ASSERT_CONTAINS(exits, "\"reason_code\":8");
    ASSERT_CONTAINS(exits, "the permission P was revoked");
    ASSERT_FAILS(AMCTL(bed, "start-service", CLIENT "/.Client"), 1, "revoked it from " CLIENT);
}

Test(grant, revoking_what_is_not_held_ends_nothing) {
    AM_AUTO(Testbed) bed = start_with_both();

    tenant_install(bed, 1, TENANT_XML(CLIENT, "<uses-permission name='P'/>", "<service name='.Other'/>"));
    AMCTL_OK(bed, "start-service", CLIENT "/.Other");
    const pid_t pid = testbed_pid_of(bed, CLIENT);
    AMCTL_OK(bed, "revoke", CLIENT, "P");
    AMCTL_OK(bed, "grant", CLIENT, "P");
    cr_assert_eq(testbed_pid_of(bed, CLIENT), pid);
}

Test(grant, a_permission_that_is_not_asked_for_or_not_defined_is_refused) {
    AM_AUTO(Testbed) bed = start_with_both();

    ASSERT_FAILS(AMCTL(bed, "grant", CLIENT, "UNASKED"), 1, "does not ask for the permission UNASKED");
    ASSERT_FAILS(AMCTL(bed, "revoke", CLIENT, "NOWHERE"), 1, "no installed package defines the permission NOWHERE");
    ASSERT_FAILS(AMCTL(bed, "grant", "org.absent", "P"), 1, "org.absent is not installed");
    ASSERT_FAILS(AMCTL(bed, "grant", CLIENT), 2, "amctl grant PACKAGE PERMISSION");
}
