/* A slow disk holds up only the requests that must survive a power loss. */

#include <fcntl.h>
#include <pthread.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/util.h"
#include "tests/integration/storage/gate.h"
#include "tests/unit/store/disk.h"

#define THIRD "org.test.third"
#define THIRD_XML TENANT_XML(THIRD, "", "<service name='.Other' exported='true'/>")

TestSuite(slow, .timeout = SUITE_TIMEOUT);

/* None of this is served by the gate, so any of it that waited for the disk would hang. */
static void assert_all_else_goes_on(Testbed *bed) {
    AMCTL_OK(bed, "force-stop", HOST);
    unlink(testbed_path(bed, "root/data/" HOST "/diary"));
    ASSERT_PRINTS(CALL(bed, OTHER), "v1\n");
    AMCTL_OK(bed, "start-service", MAIN);
    AMCTL_OK(bed, "broadcast", "-a", "GO", "--sticky");
    ASSERT_PRINTS(CALL(bed, MAIN), "v1\n");
    cr_assert_str_eq(host_diary(bed), "v1:create v1:start v1:receive ");
    ASSERT_CONTAINS(AMCTL_OK(bed, "list", "packages")->out, HOST);
}

Test(slow, binds_starts_and_broadcasts_complete_while_an_install_waits_for_its_copy_or_its_commit) {
    AM_AUTO(Testbed) bed = gate_testbed_start();

    gate_open();
    Child *install = AMCTL_SPAWN(bed, "install", tenant_build(bed, "third", 2, THIRD_XML));
    GateCall call = gate_hold("/libtenant.so.1");
    assert_all_else_goes_on(bed);
    ASSERT_FAILS(CALL(bed, THIRD "/.Other"), 1, "not installed");
    gate_answer(&call, 0);

    call = gate_hold(LOG_NAME);
    assert_all_else_goes_on(bed);
    cr_assert_not(child_has_ended(install));
    gate_answer(&call, 0);
    cr_assert_eq(gate_serve(install, NULL)->status, 0);
    ASSERT_PRINTS(CALL(bed, THIRD "/.Other"), "v2\n");
    gate_close();
}

Test(slow, binds_complete_while_an_uninstall_deletes) {
    AM_AUTO(Testbed) bed = gate_testbed_start();
    GateCall call;

    gate_open();
    Child *uninstall = AMCTL_SPAWN(bed, "uninstall", CLIENT);
    while (gate_next(&call, NULL) && call.message.is_sync)
        gate_answer(&call, 0);
    assert_all_else_goes_on(bed);
    gate_answer(&call, 0);
    cr_assert_eq(gate_serve(uninstall, NULL)->status, 0);
    cr_assert(disk_count_entries(testbed_path(bed, "root/packages")) == 1 &&
              disk_count_entries(testbed_path(bed, "root/data")) == 1);
    gate_close();
}

Test(slow, all_grants_that_wait_share_one_sync) {
    AM_AUTO(Testbed) bed = gate_testbed_start();
    Child *grants[12];
    unsigned n_syncs = 0;

    gate_open();
    grants[0] = AMCTL_SPAWN(bed, "grant", CLIENT, "P");
    GateCall first = gate_hold(LOG_NAME);
    for (size_t i = 1; i < ARRAY_SIZE(grants); i++)
        grants[i] = AMCTL_SPAWN(bed, "grant", CLIENT, "P");
    for (size_t i = 0; i < ARRAY_SIZE(grants); i++)
        testbed_await_event(bed, "package", CLIENT, "granted");
    assert_all_else_goes_on(bed);
    cr_assert_not(child_has_ended(grants[0]));

    /* A sync that had begun before a commit does not count for it. */
    gate_answer(&first, 0);
    cr_assert_eq(child_wait(grants[0])->status, 0);
    AMCTL_OK(bed, "list", "packages");
    for (size_t i = 1; i < ARRAY_SIZE(grants); i++)
        cr_assert_not(child_has_ended(grants[i]));
    for (size_t i = 1; i < ARRAY_SIZE(grants); i++)
        cr_assert_eq(gate_serve(grants[i], &n_syncs)->status, 0);
    cr_assert_eq(n_syncs, 1);
    gate_close();
}

static void *grant_uri(void *result) {
    *(int *)result = am_content_grant("content://table/1", CLIENT, AM_FLAG_GRANT_READ_URI_PERMISSION, NULL);
    return NULL;
}

Test(slow, a_uri_grant_is_answered_by_its_sync) {
    AM_AUTO(Testbed) bed = gate_testbed_start();
    pthread_t thread;

    gate_open();
    for (int errnum = EIO, result = 1; errnum >= 0; errnum -= EIO) {
        cr_assert_eq(pthread_create(&thread, NULL, grant_uri, &result), 0);
        GateCall call = gate_hold(LOG_NAME);
        gate_answer(&call, errnum);
        pthread_join(thread, NULL);
        cr_assert_eq(result, -errnum);
    }
    gate_close();
}

Test(slow, after_a_failed_sync_the_old_code_stays_and_the_log_is_written_again) {
    AM_AUTO(Testbed) bed = gate_testbed_start();
    const char *log = testbed_path(bed, "root" LOG_NAME);
    struct stat status;
    GateCall call;

    gate_open();
    Child *upgrade = AMCTL_SPAWN(bed, "install", tenant_build(bed, "source", 2, STORAGE_HOST_XML));
    call = gate_hold(LOG_NAME);
    cr_assert_eq(utimensat(AT_FDCWD, log, (struct timespec[]){{1, 0}, {1, 0}}, 0), 0);
    gate_answer(&call, EIO);
    ASSERT_FAILS(child_wait(upgrade), 1, "the change is in force, but a power loss may undo it");

    /* An uninstall syncs before it writes anything of its own. */
    Child *uninstall = AMCTL_SPAWN(bed, "uninstall", CLIENT);
    call = gate_hold(LOG_NAME);
    cr_assert(stat(log, &status) == 0 && status.st_mtime != 1);
    gate_answer(&call, 0);
    cr_assert_eq(gate_serve(uninstall, NULL)->status, 0);
    ASSERT_PRINTS(CALL(bed, MAIN), "v2\n");
    gate_close();

    testbed_stop_daemon(bed);
    cr_assert(disk_has(testbed_path(bed, "root/packages/" HOST "-1/libtenant.so")));
    testbed_start_daemon(bed);
    cr_assert_eq(disk_count_entries(testbed_path(bed, "root/packages")), 1);
}

Test(slow, changes_of_one_package_at_once_run_one_after_another) {
    AM_AUTO(Testbed) bed = gate_testbed_start();
    const char *source = tenant_build(bed, "third", 2, THIRD_XML);
    Child *changes[6];
    unsigned n_added = 0, n_removed = 0;

    gate_open();
    changes[0] = AMCTL_SPAWN(bed, "--json", "install", source);
    GateCall call = gate_hold("/libtenant.so.1");
    for (size_t i = 1; i < ARRAY_SIZE(changes); i++)
        changes[i] = i % 2 ? AMCTL_SPAWN(bed, "uninstall", THIRD) : AMCTL_SPAWN(bed, "--json", "install", source);
    AMCTL_OK(bed, "list", "packages");
    gate_answer(&call, 0);

    for (size_t i = 0; i < ARRAY_SIZE(changes); i++) {
        const Outcome *outcome = gate_serve(changes[i], NULL);

        cr_assert(outcome->status == 0 || (i % 2 && strstr(outcome->err, "is not installed")), "%s", outcome->err);
        n_added += strstr(outcome->out, "\"replaced\":false") != NULL;
        n_removed += i % 2 && outcome->status == 0;
    }
    gate_close();
    const size_t n_installed = strstr(AMCTL_OK(bed, "list", "packages")->out, THIRD) != NULL;
    cr_assert_eq(n_added - n_removed, n_installed);
    cr_assert_eq(disk_count_entries(testbed_path(bed, "root/packages")), 2 + n_installed);
    cr_assert_eq(disk_count_entries(testbed_path(bed, "root/data")), 2 + n_installed);
}

Test(slow, a_revoke_during_an_upgrade_holds_for_the_new_version) {
    AM_AUTO(Testbed) bed = gate_testbed_start();

    gate_open();
    Child *upgrade = AMCTL_SPAWN(bed, "install", tenant_build(bed, "source", 2, STORAGE_CLIENT_XML));
    GateCall call = gate_hold("/libtenant.so.1");
    Child *revoke = AMCTL_SPAWN(bed, "revoke", CLIENT, "N");
    testbed_await_event(bed, "package", CLIENT, "revoked");
    gate_answer(&call, 0);
    gate_close();
    cr_assert(child_wait(upgrade)->status == 0 && child_wait(revoke)->status == 0);
    ASSERT_CONTAINS(AMCTL_OK(bed, "permissions", CLIENT)->out, "revoked    N");

    testbed_stop_daemon(bed);
    cr_assert_eq(unlink(testbed_path(bed, "root/amsd.db")), 0);
    testbed_start_daemon(bed);
    ASSERT_CONTAINS(AMCTL_OK(bed, "permissions", CLIENT)->out, "revoked    N");
}
