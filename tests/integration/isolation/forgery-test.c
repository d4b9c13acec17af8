/* Requests with another process's numbers in them, and what is restated to a new amsd. */

#include <signal.h>

#include "base/util.h"
#include "tests/integration/isolation/town.h"
#include "tests/support/proc.h"

TestSuite(forgery, .timeout = SUITE_TIMEOUT);

#define OWNERS_SEQUENCE 1

/* The last is an app's own process, which is known to the new amsd and has yet to attach. */
typedef struct Scene {
    const Actor *owner;
    pid_t owners_pid;
    const Actor *forgers[3];
} Scene;

static Scene scene_set(Town *town, bool stop_owner) {
    Scene scene = {.owner = town_bind(town, OWNER "/.Resident")};
    const Actor *client = town_add_app(town, CLIENT);

    /* The first call to each needs amsd, for the introduction. */
    actor_pid(town, client);
    scene.owners_pid = actor_pid(town, scene.owner);
    scene.forgers[0] = town_add_program(town, OUTSIDE_UID);
    scene.forgers[1] = town_become_program(town, scene.owner, true);
    if (stop_owner)
        cr_assert_eq(proc_signal(scene.owners_pid, SIGSTOP), 0);
    testbed_kill_daemon(town->bed);
    scene.forgers[2] = town_become_program(town, client, false);
    testbed_start_daemon(town->bed);
    if (!stop_owner)
        testbed_await_event(town->bed, "process", OWNER, "running");
    return scene;
}

Test(forgery, nobody_attaches_or_fails_as_another_process) {
    AM_AUTO(Town) town = town_start(4);
    const Scene scene = scene_set(town, true);

    for (size_t i = 0; i < 2; i++) {
        ASSERT_OK(scene.forgers[i], "attach %d", OWNERS_SEQUENCE);
        ASSERT_OK(scene.forgers[i], "fail %d", OWNERS_SEQUENCE);
    }
    actor_ask(town, scene.forgers[2], "attach %d", OWNERS_SEQUENCE);
    ASSERT_CONTAINS(testbed_await_event(town->bed, "process", CLIENT, "dead")->detail,
                    "a start sequence that it was not given");

    const Event *mark = testbed_await_event(town->bed, "process", CLIENT, "dying");
    cr_assert_eq(proc_signal(scene.owners_pid, SIGCONT), 0);
    cr_assert_gt(testbed_await_event(town->bed, "process", OWNER, "running")->position, mark->position);
    cr_assert_eq(actor_pid(town, town_bind(town, OWNER "/.Open")), scene.owners_pid);
}

Test(forgery, nobody_finishes_anothers_work) {
    AM_AUTO(Town) town = town_start(4);
    const Scene scene = scene_set(town, false);

    cr_assert_eq(proc_signal(scene.owners_pid, SIGSTOP), 0);
    ASSERT_OK(scene.forgers[0], "start " OWNER "/.Open");
    for (size_t i = 0; i < ARRAY_SIZE(scene.forgers); i++)
        ASSERT_OK(scene.forgers[i], "finish-work 1 10");
    ASSERT_CONTAINS(AMCTL_OK(town->bed, "why", OWNER "/.Open", "--json")->out, "\"creating\"");
    cr_assert_eq(proc_signal(scene.owners_pid, SIGCONT), 0);
    testbed_await_event(town->bed, "service", OWNER "/.Open", "running");
}

Test(forgery, nobody_finishes_anothers_delivery_though_it_has_the_ticket) {
    AM_AUTO(Town) town = town_start(4);
    const Scene scene = scene_set(town, false);
    Child *sender =
        AMCTL_SPAWN(town->bed, "broadcast", "-n", OWNER "/.OpenReceiver", "--es", "word", "hold", "--ordered");

    ASSERT_HEARS(scene.owner, "hold");
    for (size_t i = 0; i < ARRAY_SIZE(scene.forgers); i++)
        ASSERT_OK(scene.forgers[i], "finish-delivery %s", actor_ask(town, scene.owner, "ticket"));
    ASSERT_OK(scene.owner, "finish genuine");
    ASSERT_CONTAINS(child_wait(sender)->out, "genuine");
}

Test(forgery, a_snapshot_and_a_token_count_only_for_the_process_whose_service_it_is) {
    AM_AUTO(Town) town = town_start(4);
    const Scene scene = scene_set(town, false);
    const Actor *app = scene.forgers[2];

    for (size_t i = 0; i < ARRAY_SIZE(scene.forgers); i++)
        ASSERT_OK(scene.forgers[i], "restate " OWNER "/.Open 7");
    cr_assert_eq(actor_pid(town, town_bind(town, OWNER "/.Open")), scene.owners_pid);

    ASSERT_OK(app, "restate " CLIENT "/.Resident 7");
    ASSERT_OK(app, "start " CLIENT "/.Resident");
    ASSERT_ANSWERS("0", scene.forgers[0], "stop-self " CLIENT "/.Resident 7");
    ASSERT_ANSWERS("0", scene.forgers[1], "stop-self " CLIENT "/.Resident 7");
    ASSERT_ANSWERS("0", app, "stop-self " CLIENT "/.Resident 8");
    ASSERT_ANSWERS("1", app, "stop-self " CLIENT "/.Resident 7");
}

Test(forgery, only_a_providers_host_asks_who_may_use_it_and_only_a_names_owner_removes_it) {
    AM_AUTO(Town) town = town_start(4);
    const Scene scene = scene_set(town, false);

    ASSERT_OK(scene.owner, "add " OWNER "/name");
    for (size_t i = 0; i < ARRAY_SIZE(scene.forgers); i++) {
        ASSERT_REFUSED(scene.forgers[i], "check-access content://Guarded/a");
        ASSERT_REFUSED(scene.forgers[i], "remove " OWNER "/name");
    }
}

Test(forgery, only_an_app_gets_the_epoch_of_the_rights_and_it_cannot_spoil_it_for_other_hosts) {
    AM_AUTO(Town) town = town_start(4);
    const Scene scene = scene_set(town, false);

    ASSERT_REFUSED(scene.forgers[0], "spoil-epoch");
    ASSERT_OK(scene.forgers[2], "spoil-epoch");
}

Test(forgery, a_binding_and_an_observer_that_are_restated_are_checked_as_new) {
    AM_AUTO(Town) town = town_start(4);
    const Actor *const clients[] = {town_add_app(town, CLIENT), town_add_program(town, OUTSIDE_UID)};
    const char *const services[] = {"Open", "Guarded"};
    const Actor *root = town_add_program(town, 0);
    pid_t pids[ARRAY_SIZE(clients)];

    AMCTL_OK(town->bed, "grant", CLIENT, GUARD);
    for (size_t i = 0; i < ARRAY_SIZE(clients); i++) {
        ASSERT_OK(clients[i], "keep " OWNER "/.%s", services[1 - i]);
        ASSERT_HEARS(clients[i], "connected");
        ASSERT_OK(clients[i], "observe content://%s/", services[1 - i]);
        ASSERT_OK(clients[i], "listen NEWS open");
        pids[i] = actor_pid(town, clients[i]);
        cr_assert_eq(proc_signal(pids[i], SIGSTOP), 0);
    }

    /* Nothing is exported as it was, and the grant goes with the permission's definition. */
    town_restart(town);
    testbed_install(
        town->bed,
        town_make_package(town, "closed",
                          "<manifest package='" OWNER "'><application library='libresident.so'><service name='.Open'/>"
                          "<service name='.Guarded' exported='true' permission='" GUARD "'/>"
                          "<provider name='.OpenProvider' authorities='Open'/>"
                          "<provider name='.GuardedProvider' authorities='Guarded' exported='true' permission='" GUARD
                          "'/>"
                          "</application></manifest>"));

    for (size_t i = 0; i < ARRAY_SIZE(clients); i++) {
        cr_assert_eq(proc_signal(pids[i], SIGCONT), 0);
        ASSERT_HEARS(clients[i], "binding-refused");
        testbed_await_event(town->bed, "receiver", NULL, "registered");
    }
    ASSERT_OK(root, "notify content://Open/a");
    ASSERT_OK(root, "notify content://Guarded/a");
    ASSERT_OK(root, "send NEWS guarded " GUARD);
    ASSERT_OK(root, "send NEWS open");
    for (size_t i = 0; i < ARRAY_SIZE(clients); i++)
        ASSERT_HEARS(clients[i], "open");
}

Test(forgery, an_app_that_loses_a_permission_before_it_attaches_again_is_ended) {
    AM_AUTO(Town) town = town_start(4);
    const Actor *holder = town_add_app(town, HOLDER);

    ASSERT_OK(holder, "keep " OWNER "/.Guarded");
    cr_assert_eq(proc_signal(actor_pid(town, holder), SIGSTOP), 0);
    town_restart(town);
    AMCTL_OK(town->bed, "revoke", HOLDER, GUARD);
    ASSERT_ANSWERS("gone", holder, "pid");
    ASSERT_REFUSED(town_bind(town, HOLDER "/.Resident"), "bind " OWNER "/.Guarded");
}

Test(forgery, a_member_whose_group_is_no_longer_configured_restates_as_anyone) {
    AM_AUTO(Town) town = town_start(4);
    const Actor *member = town_add_program(town, MEMBER_UID);

    ASSERT_OK(member, "keep " OWNER "/.Closed");
    ASSERT_HEARS(member, "connected");
    testbed_write(town->bed, "root/amsd.conf", "");
    town_restart(town);
    ASSERT_HEARS(member, "binding-refused");
}
