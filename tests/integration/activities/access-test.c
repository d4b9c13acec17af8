#include "tests/integration/activities/show.h"

TestSuite(access, .timeout = SUITE_TIMEOUT);

Test(access, only_the_app_in_front_or_a_holder_of_the_permission_may_start_an_activity) {
    AM_AUTO(Show) show = show_start(NULL);
    const char *new_task = FLAGS(show, AM_FLAG_ACTIVITY_NEW_TASK);

    OPEN(show, A);
    OPEN(show, OTHER_A);
    ORDER("A", "start start-outside back remove-task", "target=" B, new_task, "task=2");
    EXPECT(show, "start: EPERM, start-outside: EPERM, back: EPERM, remove-task: EPERM");

    AMCTL_OK(show->bed, "start-service", OTHER "/.Helper", "--es", "do", "start-outside", "--es", "target", OTHER "/.B",
             "--ei", "flags", "0x10000000");
    SETTLE(show, "other.B other.A | A");

    AMCTL_OK(show->bed, "grant", SCREENS, AM_PERMISSION_START_ACTIVITIES_FROM_BACKGROUND);
    ORDER("A", "back");
    SETTLE(show, "other.A | A");
    ORDER("A", "start", "target=" B);
    SETTLE(show, "B A | other.A");
    ORDER("other.A", "remove-task", "task=2");
    AWAIT_STACK(show, "B A");
}

Test(access, an_app_that_is_being_replaced_cannot_take_the_front_back) {
    AM_AUTO(Show) show = show_start(NULL);

    OPEN(show, A, "--es", "pause", "start", "--es", "target", B);
    START(show, OTHER_A);
    EXPECT(show, "pause A, start: EPERM, create other.A");
    cr_assert_str_eq(show_stack(show), "other.A | A");
}

Test(access, an_app_may_finish_first_and_then_start_the_next_activity) {
    AM_AUTO(Show) show = show_start(NULL);

    OPEN(show, OTHER_A);
    OPEN(show, A);
    ORDER("A", "finish start", "target=" B);
    SETTLE(show, "B | other.A");
    ORDER("B", "finish");
    SETTLE(show, "other.A");
    ORDER(SCREENS, "start-outside", "target=" B, FLAGS(show, AM_FLAG_ACTIVITY_NEW_TASK));
    EXPECT(show, "start-outside: EPERM");
}

Test(access, an_app_cannot_come_to_the_front_by_removing_its_task_from_under_another) {
    AM_AUTO(Show) show = show_start(NULL);

    OPEN(show, ASIDE);
    OPEN(show, A);
    ORDER("A", "start", "target=" OTHER_A);
    SETTLE(show, "other.A A | Aside");
    ORDER("A", "remove-task", "task=2");
    EXPECT(show, "remove-task: EPERM");
    ORDER("A", "remove-task", "task=1");
    AWAIT_STACK(show, "other.A A");
}

Test(access, a_start_that_changes_nothing_gives_no_claim_to_the_front_for_later) {
    AM_AUTO(Show) show = show_start(NULL);
    const char *new_task = FLAGS(show, AM_FLAG_ACTIVITY_NEW_TASK);

    OPEN(show, A);
    OPEN(show, OTHER_A, "--es", "restart", "wait");
    OPEN(show, FAR, "-f", "0x8000000");
    ORDER("Far", "start mark", "target=" FAR, new_task);
    EXPECT(show, "mark");
    show_kill(show, SCREENS ":far");
    EXPECT(show, "restart other.A");

    ORDER("A", "start", "target=" B);
    EXPECT(show, "start: EPERM");
    show_open_gate(show);
}

Test(access, an_isolated_process_may_do_nothing_although_its_package_is_in_front) {
    AM_AUTO(Show) show = show_start(NULL);

    AMCTL_OK(show->bed, "grant", SCREENS, AM_PERMISSION_START_ACTIVITIES_FROM_BACKGROUND);
    AMCTL_OK(show->bed, "grant", SCREENS, AM_PERMISSION_WATCH_WINDOWS);
    OPEN(show, A);
    AMCTL_OK(show->bed, "start-service", SCREENS "/.Isolated", "--es", "do", "start-outside back remove-task watch",
             "--es", "target", B, "--ei", "flags", "0x10000000", "--ei", "task", "1");
    BACK(show);
    AMCTL_OK(show->bed, "stop-service", SCREENS "/.Isolated");
    testbed_await_event(show->bed, "process", SCREENS ":isolated:" SCREENS ".Isolated", "dead");

    const char *log = AMCTL_OK(show->bed, "logs", SCREENS)->out;
    ASSERT_CONTAINS(log, "start-outside: EPERM");
    ASSERT_CONTAINS(log, "back: EPERM");
    ASSERT_CONTAINS(log, "remove-task: EPERM");
    ASSERT_CONTAINS(log, "watch: EPERM");
    cr_assert_null(strstr(log, "task of"), "%s", log);
}

Test(access, p13_exported_and_permissions_hold_for_activities_and_for_aliases_apart) {
    AM_AUTO(Show) show = show_start(NULL);

    OPEN(show, OTHER_A);
    ORDER("other.A", "start", "target=" SCREENS "/.Hidden");
    ORDER("other.A", "start", "target=" SCREENS "/.Locked");
    ORDER("other.A", "start", "target=" SCREENS "/.Guarded");
    EXPECT(show, "start: EPERM, start: EPERM, start: EPERM");

    ORDER("other.A", "start", "target=" SCREENS "/.Door");
    SETTLE(show, "Door other.A");
    BACK(show);
    AMCTL_OK(show->bed, "grant", OTHER, SCREENS ".ENTER");
    ORDER("other.A", "start", "target=" SCREENS "/.Guarded");
    AWAIT_STACK(show, "Guarded other.A");
}

Test(access, disabling_an_activity_removes_it_and_closes_its_aliases) {
    AM_AUTO(Show) show = show_start(NULL);

    OPEN(show, A);
    OPEN(show, SCREENS "/.Door");
    OPEN(show, FAR);
    AMCTL_OK(show->bed, "disable", SCREENS "/.Hidden");
    AWAIT_STACK(show, "Far A");
    ASSERT_FAILS(AMCTL(show->bed, "start", SCREENS "/.Hidden"), 1, "disabled");
    ASSERT_FAILS(AMCTL(show->bed, "start", SCREENS "/.Door"), 1,
                 "is an alias of " SCREENS "/.Hidden, which is disabled");

    AMCTL_OK(show->bed, "enable", SCREENS "/.Hidden");
    AMCTL_OK(show->bed, "disable", SCREENS "/.Door");
    ASSERT_FAILS(AMCTL(show->bed, "start", SCREENS "/.Door"), 1, "disabled");
    OPEN(show, SCREENS "/.Hidden");
}

/* Leaves a stopped and a resumed activity of the other package on top of A, which waits for the first. */
static void call_other(const Show *show) {
    ORDER("A", "start", "target=" OTHER_A, "request=1");
    SETTLE(show, "other.A A");
    ORDER("other.A", "start", "target=" OTHER "/.B");
    SETTLE(show, "other.B other.A A");
}

Test(access, force_stop_upgrade_disable_and_uninstall_remove_a_packages_activities_and_cancel_their_results) {
    AM_AUTO(Show) show = show_start(NULL);
    const char *const canceled = "restart A, start A, result A 1=0, resume A";

    OPEN(show, A);
    call_other(show);
    AMCTL_OK(show->bed, "force-stop", OTHER);
    cr_assert_str_eq(SETTLE(show, "A"), canceled);

    call_other(show);
    show_install(show, OTHER);
    cr_assert_str_eq(SETTLE(show, "A"), canceled);

    call_other(show);
    AMCTL_OK(show->bed, "disable", OTHER);
    cr_assert_str_eq(SETTLE(show, "A"), canceled);
    AMCTL_OK(show->bed, "enable", OTHER);

    call_other(show);
    AMCTL_OK(show->bed, "uninstall", OTHER);
    cr_assert_str_eq(SETTLE(show, "A"), canceled);
}

Test(access, c8_a_grant_in_a_start_intent_lasts_as_long_as_that_instance) {
    AM_AUTO(Show) show = show_start(NULL);
    const char *read = FLAGS(show, AM_FLAG_GRANT_READ_URI_PERMISSION);

    OPEN(show, A);
    ORDER("A", "start", "target=" OTHER_A, "uri=" SECRETS, read);
    SETTLE(show, "other.A A");
    ORDER("other.A", "start", "target=" OTHER_A, "uri=" SECRETS, read);
    SETTLE(show, "other.A other.A A");
    BACK(show);
    show_drain(show);
    ORDER(OTHER, "read", "uri=" SECRETS);
    EXPECT(show, "read");

    BACK(show);
    show_drain(show);
    ORDER(OTHER, "read", "uri=" SECRETS);
    EXPECT(show, "read: EPERM");
}

Test(access, c8_a_grant_in_a_result_lasts_as_long_as_the_activity_that_gets_it) {
    AM_AUTO(Show) show = show_start(NULL);
    const char *read = FLAGS(show, AM_FLAG_GRANT_READ_URI_PERMISSION);

    OPEN(show, OTHER_A);
    ORDER("other.A", "start", "target=" OTHER "/.B", "uri=" SECRETS, read);
    EXPECT(show, "start: EPERM");
    ORDER("other.A", "start", "target=" A, "request=1");
    SETTLE(show, "A other.A");
    ORDER("A", "answer", "uri=content://nobody/secrets", read);
    EXPECT(show, "answer: ENOENT");
    ORDER("A", "answer", "uri=" SECRETS, read);
    SETTLE(show, "other.A");
    ORDER(OTHER, "read", "uri=" SECRETS);
    EXPECT(show, "read");

    BACK(show);
    show_drain(show);
    ORDER(OTHER, "read", "uri=" SECRETS);
    EXPECT(show, "read: EPERM");
}

Test(access, the_one_who_starts_pays_for_activities_and_tasks) {
    AM_AUTO(Show) show = show_start("[limits]\nactivities = 2\ntasks = 1\n");
    const char *new_task = FLAGS(show, AM_FLAG_ACTIVITY_NEW_TASK);

    OPEN(show, A);
    ASSERT_FAILS(AMCTL(show->bed, "start", OTHER_A), 1, "limit of 1 started tasks ([limits] tasks");
    OPEN(show, B);
    ASSERT_FAILS(AMCTL(show->bed, "start", TOP), 1, "limit of 2 started activities ([limits] activities");

    ORDER("B", "start", "target=" ASIDE, new_task);
    SETTLE(show, "Aside | B A");
    ORDER("Aside", "start", "target=" OTHER_A, new_task);
    EXPECT(show, "start: EDQUOT");
    ORDER("Aside", "start", "target=" FAR);
    SETTLE(show, "Far Aside | B A");
    ORDER("Far", "start", "target=" FAR);
    EXPECT(show, "start: EDQUOT");

    /* It replaces one. */
    ORDER("Far", "start", "target=" FAR, FLAGS(show, AM_FLAG_ACTIVITY_CLEAR_TOP));
    EXPECT(show, "pause Far for good, create Far");
}

Test(access, saved_state_past_the_packages_limit_is_dropped_and_its_activity_stays) {
    AM_AUTO(Show) show = show_start("[limits]\nsaved_state_kib = 4\n");

    OPEN(show, A, "--ei", "pad", "3000");
    OPEN(show, B, "--ei", "pad", "3000");
    OPEN(show, OTHER_A, "--ei", "pad", "3000");
    OPEN(show, OTHER "/.Far");
    ASSERT_CONTAINS(testbed_log(show->bed), "saved state of " B);
    ASSERT_CONTAINS(testbed_log(show->bed), "[limits] saved_state_kib");
    show_kill(show, SCREENS);
    show_kill(show, OTHER);

    BACK(show);
    ASSERT_CONTAINS(show_drain(show), "create other.A from save 1");
    BACK(show);
    ASSERT_CONTAINS(show_drain(show), "create B, start B, resume B");
    BACK(show);
    ASSERT_CONTAINS(show_drain(show), "create A from save 1");
}
