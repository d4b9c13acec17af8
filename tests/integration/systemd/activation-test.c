#include <libapp/binder.h>
#include <libapp/service-manager.h>
#include <signal.h>
#include <sys/socket.h>
#include <sys/wait.h>

#include "base/fd.h"
#include "binder/address.h"
#include "tests/integration/systemd/unit.h"

#define SOCKET "root/amsd.sock"

TestSuite(activation, .timeout = SUITE_TIMEOUT);

static Unit *unit_with_socket(Testbed *bed) {
    Unit *unit = unit_new(bed, "restate = 600s\n");

    unit->socket = unit_bind(unit, SOCKET, SOCK_SEQPACKET);
    return unit;
}

static int look_up(uint64_t patience) {
    AM_AUTO(AmBinder) binder = NULL;

    am_binder_set_deadline(am_after(patience));
    return am_service_manager_get("audio", &binder, NULL);
}

Test(activation, the_client_that_causes_the_start_is_answered_and_so_is_one_after_a_stop) {
    AM_AUTO(Testbed) bed = testbed_new();
    AM_AUTO(Unit) unit = unit_with_socket(bed);

    for (int round = 0; round < 2; round++) {
        Child *client = AMCTL_SPAWN(bed, "ps", "--json");

        cr_assert(test_poll(unit->socket, am_after(TEST_PATIENCE)));
        unit_start(unit);
        ASSERT_PRINTS(child_wait(client), "[]\n");
        cr_assert_eq(unit_end(unit, SIGTERM), 0);
    }
}

Test(activation, clients_take_amsd_for_their_peer_and_not_the_manager) {
    AM_AUTO(Testbed) bed = testbed_new();
    AM_AUTO(Unit) unit = unit_with_socket(bed);
    AUTO_FD client = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
    struct ucred peer;

    unit_start(unit);
    cr_assert_eq(address_connect(client, testbed_path(bed, SOCKET)), 0);
    cr_assert_eq(getsockopt(client, SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){sizeof(peer)}), 0);
    cr_assert_eq(peer.pid, unit->pid);
}

Test(activation, apps_outlive_a_reexec_and_a_crash_and_the_socket_stays_the_managers) {
    AM_AUTO(Testbed) bed = testbed_new();
    AM_AUTO(Unit) unit = unit_with_socket(bed);

    unit_start(unit);
    subject_install(bed, ONE, "");
    const pid_t app = subject_start(bed, ONE);
    cr_assert_eq(unit_end(unit, SIGKILL), SIGKILL);
    unit_start(unit);
    AMCTL_OK(bed, "daemon-reexec");
    subject_ask(bed, ONE, "nothing");
    cr_assert_eq(testbed_pid_of(bed, ONE), app);

    cr_assert_eq(unit_end(unit, SIGTERM), 0);
    cr_assert_not(is_alive(app));
    cr_assert_eq(access(testbed_path(bed, SOCKET), F_OK), 0);
}

Test(activation, a_missing_name_is_waited_for_only_after_a_crash_or_a_reexec) {
    AM_AUTO(Testbed) bed = testbed_new();
    AM_AUTO(Unit) unit = unit_with_socket(bed);

    unit_start(unit);
    cr_assert_eq(look_up(TEST_PATIENCE), -ENOENT);

    AMCTL_OK(bed, "daemon-reexec");
    cr_assert_eq(look_up(200 * AM_MSEC), -ETIMEDOUT);

    unit_end(unit, SIGKILL);
    unit_start(unit);
    cr_assert_eq(look_up(200 * AM_MSEC), -ETIMEDOUT);

    cr_assert_eq(unit_end(unit, SIGTERM), 0);
    unit_start(unit);
    cr_assert_eq(look_up(TEST_PATIENCE), -ENOENT);
}

static void assert_refused(Unit *unit, const char *name, int type, const char *cause) {
    unit->socket = unit_bind(unit, name, type);
    unit_spawn(unit);
    cr_assert_eq(unit_end(unit, 0), W_EXITCODE(1, 0));
    ASSERT_CONTAINS(testbed_log(unit->bed), cause);
    cr_assert_not(test_poll(unit->notify, 0));
    fd_close(&unit->socket);
}

Test(activation, a_socket_at_another_path_or_of_another_type_is_refused) {
    AM_AUTO(Testbed) bed = testbed_new();
    AM_AUTO(Unit) unit = unit_new(bed, "");

    assert_refused(unit, "elsewhere", SOCK_SEQPACKET, testbed_format(bed, "is not at %s;", testbed_path(bed, SOCKET)));
    assert_refused(unit, SOCKET, SOCK_STREAM, "ListenSequentialPacket=");
}
