#include <fcntl.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/fd.h"
#include "base/util.h"
#include "tests/integration/isolation/town.h"

TestSuite(isolated, .timeout = SUITE_TIMEOUT);

static ino_t network_of(Town *town, pid_t pid) {
    struct stat status;

    cr_assert_eq(stat(testbed_format(town->bed, "/proc/%d/ns/net", pid), &status), 0);
    return status.st_ino;
}

/* The package's ordinary process shows that each try could succeed. */
static void assert_filtered(Town *town) {
    const Actor *isolated = town_bind(town, OWNER "/.Isolated"), *ordinary = town_bind(town, OWNER "/.Resident");
    const char *shared = testbed_path(town->bed, "shared");
    const char *const errands[] = {
        testbed_format(town->bed, "socket %d %d", AF_INET, SOCK_STREAM),
        testbed_format(town->bed, "socket %d %d", AF_INET, SOCK_DGRAM),
        testbed_format(town->bed, "socket %d %d", AF_NETLINK, SOCK_RAW),
        testbed_format(town->bed, "socket %d %d", AF_UNIX, SOCK_STREAM),
        testbed_format(town->bed, "socket %d %d", AF_UNIX, SOCK_DGRAM),
        "datagrams",
        testbed_format(town->bed, "create %s/file", shared),
        testbed_format(town->bed, "mkdir %s/folder", shared),
        testbed_format(town->bed, "symlink file %s/link", shared),
        "stray",
    };

    cr_assert(mkdir(shared, 0) == 0 && chmod(shared, 0777) == 0);
    for (size_t i = 0; i < ARRAY_SIZE(errands); i++) {
        ASSERT_ANSWERS("failed: EPERM", isolated, "%s", errands[i]);
        if (geteuid() == 0 || strcmp(errands[i], "stray") != 0)
            cr_assert_null(strstr(actor_ask(town, ordinary, "%s", errands[i]), "failed"), "%s", errands[i]);
    }
    ASSERT_ANSWERS("failed: EPERM", isolated, "true");
    ASSERT_ANSWERS("failed: EPERM", isolated, "retag");
    ASSERT_OK(isolated, "thread");
    ASSERT_OK(isolated, "open libresident.so");
    cr_assert_str_eq(actor_ask(town, isolated, "home"), "none none");
    ASSERT_REFUSED(isolated, "start " OWNER "/.Open");
    ASSERT_REFUSED(isolated, "add bare");
}

Test(isolated, under_any_user_it_has_threads_but_no_socket_file_child_or_request) {
    AM_AUTO(Town) town = town_start_as_anyone();

    assert_filtered(town);
}

Test(isolated, one_that_is_executed_afresh_has_threads_but_no_socket_file_child_or_request) {
    AM_AUTO(Town) town = town_start_as_anyone();

    testbed_install(
        town->bed,
        town_make_package(
            town, "fresh",
            "<manifest package='" OWNER "'><application library='libresident.so' zygote='false'>"
            "<service name='.Resident'/><service name='.Isolated' isolatedProcess='true'/></application></manifest>"));
    assert_filtered(town);
}

Test(isolated, it_has_another_network_and_no_way_into_the_data_folder) {
    AM_AUTO(Town) town = town_start(4);
    const Actor *isolated = town_bind(town, OWNER "/.Isolated");
    const pid_t ordinary = actor_pid(town, town_bind(town, OWNER "/.Resident"));

    ASSERT_ANSWERS("failed: EACCES", isolated, "open %s/data/" OWNER, testbed_root(town->bed));
    cr_assert_eq(network_of(town, ordinary), network_of(town, getpid()));
    cr_assert_eq(
        child_wait(testbed_spawn(town->bed, "/bin/grep",
                                 ARGS("-q", "libseccomp", testbed_format(town->bed, "/proc/%d/maps", ordinary))))
            ->status,
        1);
    if (child_wait(testbed_spawn(town->bed, "/usr/bin/unshare", ARGS("--net", "true")))->status == 0)
        cr_assert_neq(network_of(town, actor_pid(town, isolated)), network_of(town, getpid()));
}

Test(isolated, it_uses_what_it_is_handed_and_is_not_taken_for_its_package) {
    AM_AUTO(Town) town = town_start_as_anyone();
    const Actor *isolated = town_bind(town, OWNER "/.Isolated"), *ordinary = town_bind(town, OWNER "/.Resident");
    const Actor *client = town_add_app(town, CLIENT);
    AUTO_FD fd = memfd_create("result", MFD_CLOEXEC);

    cr_assert_str_eq(actor_hand(town, isolated, "relay caller", client->binder, -1),
                     testbed_format(town->bed, "%u none", town_uid_of(town, actor_pid(town, isolated))));
    ASSERT_CONTAINS(actor_hand(town, ordinary, "relay caller", client->binder, -1), " " OWNER);

    cr_assert_str_eq(actor_hand(town, isolated, "put parsed", NULL, fd), "ok");
    AM_AUTO(char) result = test_read_fd(fd);
    cr_assert_str_eq(result, "parsed");
    cr_assert_eq(am_binder_ping(isolated->binder, 4 << 20, NULL), 0);
}

Test(isolated, its_crash_is_reported_with_a_backtrace) {
    AM_AUTO(Town) town = town_start_as_anyone();

    ASSERT_ANSWERS("gone", town_bind(town, OWNER "/.Isolated"), "crash");
    testbed_await_event(town->bed, "process", ISOLATED_PROCESS, "dead");
    ASSERT_CONTAINS(AMCTL_OK(town->bed, "exits", "--json")->out, "libresident.so");
}

Test(isolated, it_outlives_amsd_with_its_uid_and_its_standing_and_can_stop_itself) {
    AM_AUTO(Town) town = town_start(1);
    const Actor *isolated = town_bind(town, OWNER "/.Isolated");
    const pid_t pid = actor_pid(town, isolated);

    AMCTL_OK(town->bed, "start-service", "-n", OWNER "/.Isolated");
    town_restart(town);
    cr_assert_eq(testbed_await_event(town->bed, "process", ISOLATED_PROCESS, "running")->pid, pid);
    ASSERT_CONTAINS(AMCTL_OK(town->bed, "ps")->out, testbed_format(town->bed, " %u ", town->first_isolated_uid));
    ASSERT_REFUSED(isolated, "start " OWNER "/.Open");
    ASSERT_FAILS(AMCTL(town->bed, "start-service", "-n", OWNER "/.Second"), 1, "every uid for isolated processes");
    cr_assert_str_eq(actor_ask(town, isolated, "stop-self"), "1");
}

Test(isolated, each_has_a_uid_that_no_other_process_has) {
    AM_AUTO(Town) town = town_start(2);
    Actor *stranger = town_add_program(town, town->first_isolated_uid + 1);

    ASSERT_OK(stranger, "thread");
    cr_assert_eq(town_uid_of(town, actor_pid(town, town_bind(town, OWNER "/.Isolated"))), town->first_isolated_uid);
    ASSERT_FAILS(AMCTL(town->bed, "start-service", "-n", OWNER "/.Second"), 1, "every uid for isolated processes");
    actor_leave(stranger);
    cr_assert_eq(town_uid_of(town, actor_pid(town, town_bind(town, OWNER "/.Second"))), town->first_isolated_uid + 1);
}

/* Whatever managers there are: four methods of IActivityManager, and two of IActiveServices. */
Test(isolated, amsd_refuses_its_uid_every_method_but_those_for_its_own_work) {
    AM_AUTO(Town) town = town_start(1);

    cr_assert_str_eq(actor_ask(town, town_add_program(town, town->first_isolated_uid), "knock"),
                     "open: 4 in slot 0 2 in slot 4");
    ASSERT_CONTAINS(actor_ask(town, town_add_program(town, OUTSIDE_UID), "knock"), "40 in slot 9");
}
