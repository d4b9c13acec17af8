/* URI grants. The provider is not exported, so a grant is the only way in. */

#include <signal.h>

#include "tests/integration/provider/sample.h"
#include "tests/support/proc.h"

TestSuite(grant, .timeout = SUITE_TIMEOUT);

#define A "org.a"
#define B "org.b"
#define ROW PLAIN "/rows/7"
#define ANY "grantUriPermissions='true'>"
#define CLOSED "is not exported"

#define GRANT(granter, uri, holder, flags) agent_do(granter, "grant", uri, holder, flags, &error)
#define REVOKE(revoker, uri, holder, flags) agent_do(revoker, "revoke", uri, holder, flags, &error)
#define START(sender, uri, holder, flags) agent_do(sender, "start", uri, holder "/.Keeper", flags, &error)
#define RETIRE(holder, id) agent_do(holder, "retire", NULL, NULL, id, &error)

/* `rest` follows the provider's name and authority in its tag. */
static void owner_install(Testbed *bed, const char *rest) {
    package_install(bed, SAMPLE, "",
                    testbed_format(bed,
                                   "<provider name='.Plain' authorities='plain' %s</provider>"
                                   "<provider name='.Agent' authorities='" SAMPLE "' process=':agent'/>",
                                   rest),
                    NULL);
}

/* Clients never let go, so every refusal after a success is one of a cached provider. */
static Testbed *start_with_owner(const char *rest) {
    Testbed *bed = testbed_start("[priority]\nprovider_linger = 1h\n[limits]\nuri_grants = 4\n");

    owner_install(bed, rest);
    agent_install(bed, A, "");
    agent_install(bed, B, "");
    return bed;
}

static void restart_daemon(Testbed *bed) {
    testbed_kill_daemon(bed);
    testbed_start_daemon(bed);
}

Test(grant, c7_it_opens_one_uri_of_an_unexported_provider_in_one_mode_to_one_package) {
    AM_AUTO(Testbed) bed = start_with_owner(ANY);

    FAILS(AGENT(A, "query", ROW), EPERM, CLOSED);
    OK(GRANT(SAMPLE, ROW, A, READ));
    cr_assert_eq(OK(AGENT(A, "query", ROW)), 7);
    for (const char *const *other = ARGS(PLAIN "/rows/77", PLAIN "/rows", ROW "/1", ROW "?all=1"); *other; other++)
        FAILS(AGENT(A, "query", *other), EPERM, CLOSED);
    FAILS(AGENT(A, "delete", ROW), EPERM, CLOSED);
    FAILS(AGENT(B, "query", ROW), EPERM, CLOSED);

    OK(GRANT(SAMPLE, PLAIN "/rows", B, WRITE | PREFIX));
    OK(AGENT(B, "delete", ROW));
    FAILS(AGENT(B, "delete", PLAIN "/rowsx"), EPERM, CLOSED);
    FAILS(AGENT(B, "call", ROW), EPERM, CLOSED);
}

Test(grant, c7_it_needs_the_providers_consent_and_the_granters_own_right) {
    AM_AUTO(Testbed) bed = start_with_owner("><grant-uri-permission pathPrefix='/rows'/>");

    FAILS(GRANT(SAMPLE, PLAIN "/files/a", A, READ), EPERM, "does not let " PLAIN "/files/a be granted");
    FAILS(GRANT(A, ROW, B, READ), EPERM, "only one who may read");
    FAILS(START(A, ROW, B, READ), EPERM, "only one who may read");
    FAILS(GRANT(SAMPLE, ROW, "org.absent", READ), ENOENT, "org.absent");
    FAILS(GRANT(SAMPLE, ROW, A, PREFIX), EINVAL, "the flags are");
    cr_assert_eq(OK(AGENT(B, "starts", NULL)), 0);

    OK(GRANT(SAMPLE, ROW, A, READ));
    FAILS(GRANT(A, ROW, B, READ | WRITE), EPERM, "only one who may write");
    FAILS(GRANT(A, ROW, B, READ | PREFIX), EPERM, "only one who may read");
    FAILS(AGENT(B, "query", ROW), EPERM, CLOSED);
    OK(GRANT(A, ROW, B, READ));
    OK(AGENT(B, "query", ROW));
}

Test(grant, a_revoked_right_stops_a_cached_provider_an_open_cursor_and_an_observer_at_once) {
    AM_AUTO(Testbed) bed = start_with_owner(ANY);

    OK(GRANT(SAMPLE, PLAIN "/rows", A, READ | WRITE | PREFIX));
    OK(AGENT(A, "query", ROW));
    OK(AGENT(A, "keep", PLAIN "/rows/100000"));
    OK(AGENT(A, "observe", ROW));
    cr_assert_eq(OK(REVOKE(B, PLAIN, NULL, READ)), 0);
    cr_assert_eq(OK(REVOKE(SAMPLE, PLAIN, NULL, READ)), 1);

    FAILS(AGENT(A, "query", ROW), EPERM, CLOSED);
    FAILS(AGENT(A, "drain", NULL), EPERM, CLOSED);
    OK(AGENT(A, "notify", ROW));
    AMCTL_OK(bed, "start-service", A "/.Keeper");
    cr_assert_eq(OK(AGENT(A, "changes", NULL)), 0);
}

Test(grant, a_revocation_by_the_next_daemon_binds_a_host_that_has_not_heard_from_it) {
    AM_AUTO(Testbed) bed = start_with_owner(ANY);

    OK(am_content_grant(ROW, A, READ, &error));
    OK(AGENT(A, "query", ROW));
    const pid_t host = testbed_pid_of(bed, SAMPLE);
    cr_assert_eq(proc_signal(host, SIGSTOP), 0);
    restart_daemon(bed);
    cr_assert_eq(OK(am_content_revoke(ROW, A, READ, &error)), 1);
    testbed_kill_daemon(bed);
    cr_assert_eq(proc_signal(host, SIGCONT), 0);

    const uint64_t saved = am_binder_set_deadline(am_after(100 * AM_MSEC));
    FAILS(AGENT(A, "query", ROW), ETIMEDOUT, "deadline");
    am_binder_set_deadline(saved);
    testbed_start_daemon(bed);
    FAILS(AGENT(A, "query", ROW), EPERM, CLOSED);
}

Test(grant, c8_one_in_an_intent_lasts_until_its_start_is_retired) {
    AM_AUTO(Testbed) bed = start_with_owner(ANY);

    OK(START(SAMPLE, PLAIN "/rows/1", A, READ));
    OK(START(SAMPLE, PLAIN "/rows/2", A, READ | WRITE));
    OK(START(SAMPLE, PLAIN "/rows/3", A, 0));
    AWAIT_LOOPING(OK(AGENT(A, "starts", NULL)) == 3);
    OK(AGENT(A, "query", PLAIN "/rows/1"));
    FAILS(AGENT(A, "query", PLAIN "/rows/3"), EPERM, CLOSED);

    OK(RETIRE(A, 1));
    FAILS(AGENT(A, "query", PLAIN "/rows/1"), EPERM, CLOSED);
    OK(AGENT(A, "delete", PLAIN "/rows/2"));
    AMCTL_OK(bed, "stop-service", A "/.Keeper");
    FAILS(AGENT(A, "delete", PLAIN "/rows/2"), EPERM, CLOSED);
}

Test(grant, c8_one_that_is_passed_on_outlasts_the_start_that_brought_it) {
    AM_AUTO(Testbed) bed = start_with_owner(ANY);

    AMCTL_OK(bed, "start-service", "-n", A "/.Keeper", "-d", ROW, "-f", "1");
    OK(START(A, ROW, B, READ));
    AMCTL_OK(bed, "stop-service", A "/.Keeper");
    OK(AGENT(B, "query", ROW));
    cr_assert_eq(OK(am_content_revoke(ROW, NULL, READ, &error)), 1);
    FAILS(AGENT(B, "query", ROW), EPERM, CLOSED);
}

Test(grant, grants_and_revocations_outlive_the_daemon) {
    AM_AUTO(Testbed) bed = start_with_owner(ANY);

    OK(GRANT(SAMPLE, ROW, A, READ | WRITE));
    OK(START(SAMPLE, ROW, B, READ | WRITE));
    AWAIT_LOOPING(OK(AGENT(B, "starts", NULL)) == 1);
    cr_assert_eq(OK(REVOKE(SAMPLE, ROW, NULL, WRITE)), 2);
    restart_daemon(bed);

    for (const char *const *holder = ARGS(A, B); *holder; holder++) {
        OK(AGENT(*holder, "query", ROW));
        FAILS(AGENT(*holder, "delete", ROW), EPERM, CLOSED);
    }
    testbed_await_event(bed, "service", B "/.Keeper", "running");
    cr_assert_eq(OK(RETIRE(B, 1)), 1);
    restart_daemon(bed);
    FAILS(AGENT(B, "query", ROW), EPERM, CLOSED);
}

Test(grant, it_outlasts_its_holders_process_and_ends_with_a_force_stop_or_an_uninstall) {
    AM_AUTO(Testbed) bed = start_with_owner(ANY);

    OK(GRANT(SAMPLE, ROW, A, READ) ?: GRANT(SAMPLE, ROW, B, READ));
    provider_kill(bed, A, "content://" A);
    OK(AGENT(A, "query", ROW));

    AMCTL_OK(bed, "force-stop", A);
    AMCTL_OK(bed, "uninstall", B);
    agent_install(bed, B, "");
    restart_daemon(bed);
    FAILS(AGENT(A, "query", ROW), EPERM, CLOSED);
    FAILS(AGENT(B, "query", ROW), EPERM, CLOSED);
}

Test(grant, it_ends_with_the_providers_consent_or_package) {
    AM_AUTO(Testbed) bed = start_with_owner(ANY);

    OK(am_content_grant(ROW, A, READ, &error));
    owner_install(bed, ">");
    FAILS(AGENT(A, "query", ROW), EPERM, CLOSED);
    owner_install(bed, ANY);
    OK(AGENT(A, "query", ROW));

    AMCTL_OK(bed, "uninstall", SAMPLE);
    owner_install(bed, ANY);
    FAILS(AGENT(A, "query", ROW), EPERM, CLOSED);
}

Test(grant, it_gives_no_more_than_its_origin_has_at_the_time) {
    AM_AUTO(Testbed) bed = start_with_owner("exported='true' permission='p.ALL' " ANY);

    agent_install(bed, A, "<permission name='p.ALL'/><uses-permission name='p.ALL'/>");
    OK(GRANT(A, ROW, B, READ));
    OK(AGENT(B, "query", ROW));
    agent_install(bed, A, "<permission name='p.ALL'/>");
    FAILS(AGENT(B, "query", ROW), EPERM, "p.ALL");
}

Test(grant, the_limit_is_for_each_granter_and_counts_no_grant_twice) {
    AM_AUTO(Testbed) bed = start_with_owner(ANY);

    for (int i = 0; i < 2; i++)
        OK(GRANT(SAMPLE, PLAIN "/1", A, READ | WRITE) ?: GRANT(SAMPLE, PLAIN "/2", A, READ));
    FAILS(GRANT(SAMPLE, PLAIN "/3", A, READ | WRITE), EDQUOT, "[limits] uri_grants");
    OK(GRANT(SAMPLE, PLAIN "/3", A, READ));
    FAILS(START(SAMPLE, PLAIN "/4", A, READ), EDQUOT, "limit of 4 URI grants");
    OK(am_content_grant(PLAIN "/4", A, READ, &error));
}

Test(grant, they_count_against_the_granters_budget_whoever_gets_them) {
    AM_AUTO(Testbed) bed = testbed_start("[limits]\nheld_kib = 3\n");

    owner_install(bed, ANY);
    agent_install(bed, A, "");
    agent_install(bed, B, "");
    OK(GRANT(SAMPLE, PLAIN "/1", A, READ) ?: GRANT(SAMPLE, PLAIN "/1", B, READ));
    FAILS(GRANT(SAMPLE, PLAIN "/2", B, READ), EDQUOT, "[limits] held_kib");
}
