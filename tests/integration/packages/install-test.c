#include <fcntl.h>
#include <glob.h>
#include <signal.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/fd.h"
#include "org/example/IEcho.h"
#include "tests/integration/packages/tenant.h"
#include "tests/support/proc.h"

/* Nothing that these tests wait for may take the way through a back-off. */
#define NO_RETRIES "[restart]\nfirst_delay = 1h\nlongest_delay = 1h\n"

TestSuite(install, .timeout = SUITE_TIMEOUT);

static uid_t uid_of(Testbed *bed, pid_t pid) {
    struct stat status;

    cr_assert_eq(stat(testbed_format(bed, "/proc/%d", pid), &status), 0);
    return status.st_uid;
}

static void assert_gone(pid_t pid) {
    cr_assert(pid > 0 && proc_signal(pid, 0) < 0 && errno == ESRCH, "pid %d is still there", pid);
}

static void assert_answers(AmBinder *binder, const char *version) {
    AM_AUTO(char) answer = NULL;

    cr_assert_eq(iecho_echo(binder, "", &answer, NULL), 0);
    cr_assert_str_eq(answer, version);
}

Test(install, an_upgrade_keeps_the_uid_and_the_data_and_brings_a_sticky_service_back_in_the_new_code) {
    AM_AUTO(Testbed) bed = testbed_start(NO_RETRIES);

    tenant_install(bed, 1, HOST_XML);
    AMCTL_OK(bed, "start-service", MAIN);
    ASSERT_PRINTS(CALL(bed, MAIN), "v1\n");
    const pid_t old = testbed_await_event(bed, "service", MAIN, "running")->pid;
    const uid_t uid = uid_of(bed, old);

    ASSERT_PRINTS(AMCTL(bed, "install", tenant_build(bed, "source", 2, HOST_XML)), "Replaced " HOST "\n");
    assert_gone(old);
    cr_assert_eq(uid_of(bed, testbed_await_event(bed, "service", MAIN, "running")->pid), uid);
    ASSERT_PRINTS(CALL(bed, MAIN), "v2\n");
    cr_assert_str_eq(host_diary(bed), "v1:create v1:start v2:create v2:restart ");
}

Test(install, an_upgrade_creates_a_started_service_that_is_not_sticky_again_with_no_start) {
    AM_AUTO(Testbed) bed = testbed_start(NO_RETRIES);

    tenant_install(bed, 1, HOST_XML);
    AMCTL_OK(bed, "start-service", MAIN, "--ei", "mode", "2");
    ASSERT_PRINTS(CALL(bed, MAIN), "v1\n");
    testbed_await_event(bed, "service", MAIN, "running");

    tenant_install(bed, 2, HOST_XML);
    testbed_await_event(bed, "service", MAIN, "running");
    ASSERT_PRINTS(CALL(bed, MAIN), "v2\n");
    cr_assert_str_eq(host_diary(bed), "v1:create v1:start v2:create ");
    ASSERT_PRINTS(AMCTL(bed, "stop-service", MAIN), "Stopped the service\n");
}

Test(install, a_live_binding_comes_back_to_the_new_code_or_dies_with_its_service) {
    AM_AUTO(Testbed) bed = testbed_start(NO_RETRIES);
    AM_AUTO(AmConnection) connection = NULL;
    AM_AUTO(AmBinder) old = NULL;
    AM_AUTO(AmBinder) new = NULL;

    tenant_install(bed, 1, HOST_XML);
    cr_assert_eq(am_connect(MAIN, &connection, &old, NULL), 0);
    assert_answers(old, "v1");
    testbed_await_event(bed, "binding", MAIN, "connected");

    tenant_install(bed, 2, HOST_XML);
    testbed_await_event(bed, "binding", MAIN, "connected");
    cr_assert_eq(iecho_echo(old, "", &(char *){NULL}, NULL), -EPIPE);
    cr_assert_eq(am_connection_wait(connection, &new, NULL), 0);
    assert_answers(new, "v2");

    tenant_install(bed, 2, TENANT_XML(HOST, "", ""));
    ASSERT_CONTAINS(testbed_await_event(bed, "binding", MAIN, "died")->detail, "there is no service " MAIN);
}

Test(install, a_binding_that_the_new_version_would_refuse_does_not_come_back) {
    AM_AUTO(Testbed) bed = testbed_start(NO_RETRIES);

    tenant_install(bed, 1, HOST_XML);
    tenant_install(bed, 1, TENANT_XML(CLIENT, "", "<service name='.Client'/>"));
    AMCTL_OK(bed, "start-service", CLIENT "/.Client");

    tenant_install(bed, 2, TENANT_XML(HOST, "", "<service name='.Main'/>"));
    ASSERT_CONTAINS(testbed_await_event(bed, "binding", MAIN, "died")->detail, "is not exported");
    cr_assert_eq(testbed_pid_of(bed, HOST), 0);
}

Test(install, a_failed_upgrade_leaves_the_old_version_running_and_able_to_start) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);

    tenant_install(bed, 1, HOST_XML);
    AMCTL_OK(bed, "start-service", MAIN);
    const pid_t pid = testbed_pid_of(bed, HOST);

    ASSERT_FAILS(
        AMCTL(bed, "install", tenant_build(bed, "source", 2, TENANT_XML(HOST, "", "<service name='.Absent'/>"))), 1,
        "AM_SERVICE(Absent");
    ASSERT_FAILS(AMCTL(bed, "install", tenant_build(bed, "source", 2, TENANT_XML(HOST, "", "<service>"))), 1,
                 "manifest.xml:1: ");
    cr_assert_eq(testbed_pid_of(bed, HOST), pid);
    AMCTL_OK(bed, "force-stop", HOST);
    ASSERT_PRINTS(CALL(bed, MAIN), "v1\n");
}

Test(install, an_uninstall_ends_processes_and_bindings_and_takes_the_data) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(AmConnection) connection = NULL;
    AM_AUTO(AmBinder) binder = NULL;

    tenant_install(bed, 1, HOST_XML);
    AMCTL_OK(bed, "start-service", MAIN);
    cr_assert_eq(am_connect(MAIN, &connection, &binder, NULL), 0);
    const pid_t pid = testbed_pid_of(bed, HOST);

    AMCTL_OK(bed, "uninstall", HOST);
    assert_gone(pid);
    ASSERT_CONTAINS(testbed_await_event(bed, "binding", MAIN, "died")->detail, "uninstalled");
    ASSERT_FAILS(CALL(bed, MAIN), 1, "not installed");

    tenant_install(bed, 2, HOST_XML);
    ASSERT_PRINTS(CALL(bed, MAIN), "v2\n");
    cr_assert_str_eq(host_diary(bed), "v2:create ");
}

Test(install, an_authority_and_a_permission_have_one_owner_until_it_goes) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    const char *authority =
        tenant_build(bed, "a", 1, TENANT_XML("a", "", "<provider name='.Table' authorities='x;t'/>"));
    const char *permission = tenant_build(bed, "b", 1, TENANT_XML("b", "<permission name='P'/>", ""));

    tenant_install(bed, 1, TENANT_XML(HOST, "<permission name='P'/>", "<provider name='.Table' authorities='t'/>"));
    ASSERT_FAILS(AMCTL(bed, "install", authority), 1, "the authority t belongs to " HOST);
    ASSERT_FAILS(AMCTL(bed, "install", permission), 1, "the permission P belongs to " HOST);
    ASSERT_PRINTS(AMCTL(bed, "list", "packages"), HOST "\n");

    AMCTL_OK(bed, "uninstall", HOST);
    AMCTL_OK(bed, "install", authority);
    AMCTL_OK(bed, "install", permission);
}

Test(install, options_complete_a_manifest_and_its_defines_are_kept_with_it) {
    static const char defines[] = "main=Main\0@bool/on=a=b";
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    const char *folder = tenant_build(bed, "source", 1,
                                      "<manifest><application library='libtenant.so'><service "
                                      "name='${applicationId}.${main}'/></application></manifest>");
    char kept[64];

    ASSERT_FAILS(AMCTL(bed, "install", folder), 1, "--package NAME");
    ASSERT_FAILS(AMCTL(bed, "install", folder, "--package", HOST), 1, "--define main=VALUE");
    ASSERT_FAILS(AMCTL(bed, "install", folder, "--package", "../x"), 1, "is no package name");
    ASSERT_FAILS(AMCTL(bed, "install", folder, "--define", "main"), 2, "KEY=VALUE");
    AMCTL_OK(bed, "install", folder, "--package", HOST, "--define", "main=Main", "--define", "@bool/on=a=b");
    ASSERT_PRINTS(CALL(bed, MAIN), "v1\n");

    AUTO_FD fd = open(testbed_path(bed, "root/packages/" HOST "-1/manifest.defines"), O_RDONLY | O_CLOEXEC);
    cr_assert(read(fd, kept, sizeof(kept)) == sizeof(defines) && memcmp(kept, defines, sizeof(defines)) == 0);
}

Test(install, a_configured_folder_is_picked_up_at_each_start_and_a_broken_package_is_logged) {
    AM_AUTO(Testbed) bed = testbed_new();

    tenant_build(bed, "image/host", 1, HOST_XML);
    testbed_write(bed, "image/broken/manifest.xml", "\n<manifest");
    testbed_write(bed, "root/amsd.conf",
                  testbed_format(bed, "[packages]\npreinstalled = %s\n", testbed_path(bed, "image")));
    testbed_start_daemon(bed);
    ASSERT_CONTAINS(testbed_log(bed), "image/broken/manifest.xml:2: ");
    AMCTL_OK(bed, "start-service", MAIN);
    ASSERT_PRINTS(CALL(bed, MAIN), "v1\n");
    const pid_t pid = testbed_pid_of(bed, HOST);

    testbed_kill_daemon(bed);
    testbed_start_daemon(bed);
    cr_assert_eq(testbed_await_event(bed, "service", MAIN, "running")->pid, pid);

    testbed_kill_daemon(bed);
    tenant_build(bed, "image/host", 2, HOST_XML);
    testbed_start_daemon(bed);
    test_await_exit(pid);
    testbed_await_event(bed, "service", MAIN, "running");
    ASSERT_PRINTS(CALL(bed, MAIN), "v2\n");
}

/* Makes a package of the echo example's library and that manifest. */
static void assert_install_is_refused(const char *manifest, const char *cause) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(char) library = test_build_path("examples/org.example.echo/libecho.so");
    const char *folder = testbed_path(bed, "broken");
    glob_t found;

    testbed_write(bed, "broken/manifest.xml", manifest);
    testbed_run_ok(bed, "/bin/cp", ARGS(library, folder));
    ASSERT_FAILS(AMCTL(bed, "install", folder), 1, cause);

    ASSERT_PRINTS(AMCTL(bed, "list", "packages"), "");
    cr_assert_eq(glob(testbed_path(bed, "root/{packages,data}/*"), GLOB_BRACE, NULL, &found), GLOB_NOMATCH);
    testbed_install(bed, "examples/org.example.echo");
}

Test(install, a_broken_manifest_is_refused_with_file_line_and_cause) {
    assert_install_is_refused("<manifest package='org.example.echo'>\n"
                              "  <application library='libecho.so'>\n"
                              "  </service>\n",
                              "broken/manifest.xml:3: ");
}

Test(install, a_missing_library_is_refused) {
    assert_install_is_refused("<manifest package='org.example.echo'><application library='libabsent.so'>"
                              "<service name='.EchoService'/></application></manifest>",
                              "libabsent.so");
}

Test(install, a_missing_class_is_refused) {
    assert_install_is_refused("<manifest package='org.example.echo'><application library='libecho.so'>"
                              "<service name='.Absent'/></application></manifest>",
                              "lacks the service org.example.echo.Absent");
}
