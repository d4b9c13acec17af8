/* A package's uid and groups. */

#include <signal.h>
#include <sys/stat.h>
#include <unistd.h>

#include "amsd/package/credentials.h"
#include "base/util.h"
#include "tests/integration/isolation/town.h"
#include "tests/support/await.h"
#include "tests/support/proc.h"

TestSuite(user, .timeout = SUITE_TIMEOUT);

static const char *owners_groups(Town *town) {
    return town_status_of(town, actor_pid(town, town_bind(town, OWNER "/.Resident")), "Groups");
}

Test(user, each_process_has_one_uid_no_capability_and_no_way_to_more) {
    AM_AUTO(Town) town = town_start(4);
    const Actor *const actors[] = {town_bind(town, OWNER "/.Resident"), town_add_app(town, CLIENT),
                                   town_bind(town, OWNER "/.Isolated")};
    const char *const sets[] = {"CapInh", "CapPrm", "CapEff", "CapAmb"};
    uid_t last = 0;

    for (size_t i = 0; i < ARRAY_SIZE(actors); i++) {
        const pid_t pid = actor_pid(town, actors[i]);
        const uid_t uid = town_uid_of(town, pid);
        const char *all = testbed_format(town->bed, "%u\t%u\t%u\t%u", uid, uid, uid, uid);

        cr_assert_gt(uid, last);
        last = uid;
        cr_assert_str_eq(town_status_of(town, pid, "Uid"), all);
        cr_assert_str_eq(town_status_of(town, pid, "Gid"), all);
        cr_assert_str_eq(town_status_of(town, pid, "Groups"), "");
        cr_assert_str_eq(town_status_of(town, pid, "NoNewPrivs"), "1");
        for (size_t k = 0; k < ARRAY_SIZE(sets); k++)
            cr_assert_str_eq(town_status_of(town, pid, sets[k]), "0000000000000000");
        ASSERT_ANSWERS("failed: EPERM", actors[(i + 1) % ARRAY_SIZE(actors)], "probe %d", pid);
    }
}

Test(user, a_closed_parent_folder_is_named) {
    AM_AUTO(Town) town = town_start(4);
    const char *message = testbed_format(town->bed, "the folder %s is closed", testbed_root(town->bed));

    cr_assert_eq(chmod(testbed_root(town->bed), 0700), 0);
    ASSERT_FAILS(AMCTL(town->bed, "start-service", "-n", OWNER "/.Resident"), 1, message);
    ASSERT_FAILS(AMCTL(town->bed, "start-service", "-n", OWNER "/.Isolated"), 1, message);
}

Test(user, a_granted_group_opens_files_and_lasts_until_it_is_revoked) {
    AM_AUTO(Town) town = town_start(4);
    const char *group = testbed_format(town->bed, "%d", OTHER_GROUP);
    const char *file = testbed_write(town->bed, "device", "");
    const Actor *before = town_bind(town, OWNER "/.Resident");

    cr_assert(chown(file, 0, OTHER_GROUP) == 0 && chmod(file, 0640) == 0);
    ASSERT_ANSWERS("failed: EACCES", before, "open %s", file);
    AMCTL_OK(town->bed, "grant", OWNER, "--group", group);
    ASSERT_ANSWERS("gone", before, "pid");
    ASSERT_OK(town_bind(town, OWNER "/.Resident"), "open %s", file);
    ASSERT_ANSWERS("failed: EACCES", town_bind(town, OWNER "/.Isolated"), "open %s", file);

    testbed_install(town->bed, "test-packages/resident");
    cr_assert_str_eq(owners_groups(town), group);
    town_restart(town);
    AMCTL_OK(town->bed, "grant", OWNER, "--group", "root");
    ASSERT_PRINTS(AMCTL(town->bed, "permissions", OWNER),
                  testbed_format(town->bed, "group      root\ngroup      %s\n", group));
    cr_assert_str_eq(owners_groups(town), testbed_format(town->bed, "0 %s", group));

    AMCTL_OK(town->bed, "revoke", OWNER, "--group", group);
    cr_assert_str_eq(owners_groups(town), "0");
    town_restart(town);
    ASSERT_PRINTS(AMCTL(town->bed, "permissions", OWNER), "group      root\n");
    ASSERT_PRINTS(AMCTL(town->bed, "permissions", OWNER, "--json"),
                  "[{\"name\":\"root\",\"kind\":\"group\",\"state\":\"held\",\"gid\":0}]\n");

    AMCTL_OK(town->bed, "uninstall", OWNER);
    testbed_install(town->bed, "test-packages/resident");
    town_restart(town);
    cr_assert_str_eq(owners_groups(town), "");
}

Test(user, a_group_is_refused_with_its_cause) {
    AM_AUTO(Town) town = town_start_as_anyone();

    ASSERT_FAILS(AMCTL(town->bed, "grant", OWNER, "--group", "no such"), 1, "there is no group \"no such\"");
    ASSERT_FAILS(AMCTL(town->bed, "grant", OWNER, GUARD, "--group", "1"), 2, "one PERMISSION, or one group");
    ASSERT_FAILS(AMCTL(town->bed, "revoke", OWNER), 2, "one PERMISSION, or one group");
    if (geteuid() != 0)
        ASSERT_FAILS(AMCTL(town->bed, "grant", OWNER, "--group", "1"), 1, "only an amsd that runs as root");
}

Test(user, a_list_of_groups_stays_sorted_and_within_its_limit) {
    GroupList list = {0};

    for (gid_t gid = GROUP_LIST_MAX; gid > 0; gid--)
        cr_assert_eq(group_list_set(&list, gid, true), 1);
    cr_assert(group_list_set(&list, 99, true) == -E2BIG && group_list_set(&list, 5, true) == 0);
    cr_assert(group_list_set(&list, 99, false) == 0 && group_list_set(&list, 1, false) == 1);
    cr_assert(list.count == GROUP_LIST_MAX - 1 && list.gids[0] == 2 && list.gids[list.count - 1] == GROUP_LIST_MAX);
}

Test(user, a_stray_that_has_changed_its_tag_ends_with_its_app_and_a_stranger_with_that_uid_stays) {
    AM_AUTO(Town) town = town_start(4);
    const Actor *stranger = town_add_program(town, town->first_uid);
    const pid_t stray = (pid_t)strtol(actor_ask(town, town_bind(town, OWNER "/.Resident"), "stray"), NULL, 10);

    ASSERT_OK(stranger, "probe %d", stray);
    AMCTL_OK(town->bed, "force-stop", OWNER);
    test_await_exit(stray);
    ASSERT_OK(stranger, "thread");
}

Test(user, a_stray_that_has_changed_its_tag_ends_with_its_app_after_a_reexec) {
    AM_AUTO(Town) town = town_start(4);
    const pid_t stray = (pid_t)strtol(actor_ask(town, town_bind(town, OWNER "/.Resident"), "stray"), NULL, 10);

    ASSERT_FAILS(AMCTL_AS(town, OUTSIDE_UID, "daemon-reexec"), 1, "admin_group in amsd.conf may");
    cr_assert_eq(AMCTL_AS(town, MEMBER_UID, "daemon-reexec")->status, 0);
    AMCTL_OK(town->bed, "force-stop", OWNER);
    test_await_exit(stray);
}

Test(user, a_uid_is_not_reused_while_a_stray_has_it) {
    AM_AUTO(Town) town = town_start(1);
    const char *client = town_make_client(town, CLIENT);
    const pid_t stray = (pid_t)strtol(actor_ask(town, town_bind(town, OWNER "/.Resident"), "stray"), NULL, 10);

    /* It descends from no amsd after this. */
    town_restart(town);
    AMCTL_OK(town->bed, "uninstall", OWNER);
    ASSERT_FAILS(AMCTL(town->bed, "install", client), 1, "is taken");

    cr_assert(town_uid_of(town, stray) == town->first_uid && proc_signal(stray, SIGKILL) == 0);
    AWAIT(AMCTL(town->bed, "install", client)->status == 0, "the uid stays taken");
    cr_assert_eq(town_uid_of(town, actor_pid(town, town_bind(town, CLIENT "/.Resident"))), town->first_uid);
}
