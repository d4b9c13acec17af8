#include <sys/stat.h>
#include <unistd.h>

#include "base/util.h"
#include "tests/integration/isolation/town.h"

TestSuite(admin, .timeout = SUITE_TIMEOUT);

Test(admin, each_verb_is_for_the_group_and_for_no_other_user) {
    AM_AUTO(Town) town = town_start(4);
    const char *group = testbed_format(town->bed, "%d", ADMIN_GROUP);
    const char *const *const commands[] = {
        ARGS("install", town_make_client(town, CLIENT)),
        ARGS("grant", CLIENT, GUARD),
        ARGS("revoke", CLIENT, GUARD),
        ARGS("grant", CLIENT, "--group", group),
        ARGS("revoke", CLIENT, "--group", group),
        ARGS("disable", CLIENT),
        ARGS("enable", CLIENT),
        ARGS("ps"),
        ARGS("dump"),
        ARGS("why", CLIENT "/.Resident"),
        ARGS("exits"),
        ARGS("logs"),
        ARGS("kill", CLIENT),
        ARGS("force-stop", CLIENT),
        ARGS("broadcast", "-a", "A", "--sticky"),
        ARGS("uninstall", CLIENT),
    };

    for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
        ASSERT_FAILS(town_amctl_as(town, OUTSIDE_UID, commands[i]), 1, "admin_group in amsd.conf may");

        const Outcome *outcome = town_amctl_as(town, MEMBER_UID, commands[i]);
        cr_assert_eq(outcome->status, 0, "%s: %s", commands[i][0], outcome->err);
    }
    ASSERT_FAILS(AMCTL_AS(town, OUTSIDE_UID, "events"), 1, "may watch events");
    /* Its primary group is that of its number. */
    ASSERT_CONTAINS(AMCTL_AS(town, ADMIN_GROUP, "exits", "--json")->out, "[");
}

Test(admin, a_member_follows_logs_and_events_whose_files_nobody_else_can_open) {
    AM_AUTO(Town) town = town_start(4);
    const Actor *owner = town_bind(town, OWNER "/.Resident");
    const Actor *const others[] = {town_add_app(town, CLIENT), town_add_program(town, OUTSIDE_UID)};
    AM_AUTO(Child) logs = child_spawn_in_group(MEMBER_UID, ADMIN_GROUP, "bin/amctl", ARGS("logs", "-f"));
    AM_AUTO(Child) events = child_spawn_in_group(MEMBER_UID, ADMIN_GROUP, "bin/amctl", ARGS("events", "--recent"));

    ASSERT_OK(owner, "print first");
    ASSERT_CONTAINS(child_read_line(logs), "first");
    ASSERT_OK(owner, "print second");
    ASSERT_CONTAINS(child_read_line(logs), "second");
    while (!strstr(child_read_line(events), OWNER "/.Resident"))
        continue;

    for (size_t i = 0; i < ARRAY_SIZE(others); i++) {
        const char *const files[] = {"logs/packages/" OWNER ".log", "amsd.db", "amsd.db-wal", "pipes", "data/" OWNER};

        for (size_t k = 0; k < ARRAY_SIZE(files); k++)
            ASSERT_ANSWERS("failed: EACCES", others[i], "open %s/%s", testbed_root(town->bed), files[k]);
        ASSERT_ANSWERS("failed: EACCES", others[i], "open /proc/%d/fd/1", actor_pid(town, owner));
    }
}

Test(admin, an_app_is_none_though_its_package_has_the_group) {
    AM_AUTO(Town) town = town_start(4);

    AMCTL_OK(town->bed, "grant", OWNER, "--group", testbed_format(town->bed, "%d", ADMIN_GROUP));
    cr_assert_str_eq(
        actor_ask(town, town_become_program(town, town_bind(town, OWNER "/.Resident"), true), "administer"),
        "allowed:");
    cr_assert_str_eq(actor_ask(town, town_add_program(town, MEMBER_UID), "administer"),
                     "allowed: ps exits events dump logs uninstall");

    const Actor *owner = town_bind(town, OWNER "/.Resident");
    testbed_kill_daemon(town->bed);
    const Actor *app = town_become_program(town, owner, false);
    testbed_start_daemon(town->bed);
    cr_assert_str_eq(actor_ask(town, app, "administer"), "allowed:");
}

Test(admin, install_reads_nothing_that_the_member_could_not) {
    AM_AUTO(Town) town = town_start(4);
    const char *folder = town_make_client(town, CLIENT);
    const char *secret = testbed_write(town->bed, CLIENT "/assets/inner/secret", "");
    const struct {
        const char *name;
        mode_t closed;
    } parts[] = {
        {"manifest.xml", 0640}, {"libresident.so", 0640}, {"assets/inner/secret", 0640}, {"assets/inner", 0751}};

    for (size_t i = 0; i < ARRAY_SIZE(parts); i++) {
        const char *path = testbed_format(town->bed, "%s/%s", folder, parts[i].name);

        cr_assert_eq(chmod(path, parts[i].closed), 0);
        ASSERT_FAILS(AMCTL_AS(town, MEMBER_UID, "install", folder), 1,
                     testbed_format(town->bed, "%s: Permission denied", path));
        cr_assert_eq(chmod(path, 0755), 0);
    }

    cr_assert(chown(secret, 0, ADMIN_GROUP) == 0 && chmod(secret, 0640) == 0);
    ASSERT_PRINTS(AMCTL_AS(town, MEMBER_UID, "install", folder), "Installed " CLIENT "\n");
    cr_assert_str_eq(town_status_of(town, testbed_daemon_pid(town->bed), "Uid"), "0\t0\t0\t0");
    cr_assert_str_eq(town_status_of(town, testbed_daemon_pid(town->bed), "Groups"),
                     town_status_of(town, getpid(), "Groups"));
}

Test(admin, a_member_grants_only_a_group_of_its_own) {
    AM_AUTO(Town) town = town_start(4);
    const char *group = testbed_format(town->bed, "%d", OTHER_GROUP);

    ASSERT_FAILS(AMCTL_AS(town, MEMBER_UID, "grant", OWNER, "--group", group), 1, "only root and the members of group");
    AMCTL_OK(town->bed, "grant", OWNER, "--group", group);
    cr_assert_eq(AMCTL_AS(town, MEMBER_UID, "revoke", OWNER, "--group", group)->status, 0);
    ASSERT_PRINTS(AMCTL(town->bed, "permissions", OWNER), "");
}

Test(admin, a_members_sticky_broadcast_keeps_its_standing_through_a_restart) {
    AM_AUTO(Town) town = town_start(4);

    cr_assert_eq(AMCTL_AS(town, MEMBER_UID, "broadcast", "-a", "A", "--es", "word", "kept", "--sticky")->status, 0);
    town_restart(town);

    const Actor *owner = town_bind(town, OWNER "/.Resident");
    ASSERT_OK(owner, "listen A closed");
    ASSERT_HEARS(owner, "kept");
}
