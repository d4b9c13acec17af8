/* Who may send to whom. */

#include <unistd.h>

#include "tests/integration/broadcast/stage.h"

TestSuite(access, .timeout = SUITE_TIMEOUT);

#define KEY "org.test.KEY"
#define DEFINES_KEY "<permission name='" KEY "'/>"
#define USES_KEY "<uses-permission name='" KEY "'/>"

Test(access, r8_the_switch_keeps_implicit_broadcasts_from_manifest_receivers) {
    AM_AUTO(Stage) stage = stage_start("[switches]\nlimit_implicit_broadcasts = yes\n");

    stage_install(stage, "a", DEFINES_KEY USES_KEY, RECEIVER(One, FILTER("A", 0) FILTER(AM_ACTION_BOOT_COMPLETED, 0)));
    stage_listen(stage, "r", "A", 1);
    BROADCAST_OK(stage, "--ordered", "-a", "A");
    BROADCAST_OK(stage, "--ordered", "-a", "A", "--permission", KEY);
    EXPECT(stage, "r A, r A");
    ASSERT_CONTAINS(testbed_await_event(stage->bed, "delivery", "org.test.a/.One", "skipped")->detail,
                    "limit_implicit_broadcasts");

    BROADCAST_OK(stage, "--ordered", "-a", "A", "-p", "org.test.a");
    BROADCAST_OK(stage, "--ordered", "-a", "A", "-f", "0x01000000");
    BROADCAST_OK(stage, "--ordered", "-a", AM_ACTION_BOOT_COMPLETED);
    EXPECT(stage, "a1 A, r A, a1 A, a1 BOOT_COMPLETED");
}

Test(access, r8_a_permission_that_needs_a_grant_lifts_the_switch) {
    AM_AUTO(Stage) stage = stage_start("[switches]\nlimit_implicit_broadcasts = yes\n");

    stage_install(stage, "a", "<permission name='" KEY "' protectionLevel='signature'/>" USES_KEY,
                  RECEIVER(One, FILTER("A", 0)));
    BROADCAST_OK(stage, "-a", "A", "--permission", KEY);
    ASSERT_CONTAINS(testbed_await_event(stage->bed, "delivery", "org.test.a/.One", "skipped")->detail,
                    "does not hold the permission");

    AMCTL_OK(stage->bed, "grant", "org.test.a", KEY);
    BROADCAST_OK(stage, "-a", "A", "--permission", KEY);
    EXPECT(stage, "a1 A");
}

Test(access, r11_a_sender_reaches_only_the_receivers_that_hold_its_permission) {
    AM_AUTO(Stage) stage = stage_start(NULL);

    stage_install(stage, "a", DEFINES_KEY USES_KEY, RECEIVER(One, FILTER("A", 0)));
    stage_install(stage, "b", "", RECEIVER(One, FILTER("A", 0)));
    ERRAND_OK(stage, "a", "listen in-a A " EXPORTED);
    ERRAND_OK(stage, "b", "listen in-b A " EXPORTED);

    ERRAND_OK(stage, "b", "send A " KEY);
    EXPECT(stage, "in-a A, a1 A, done 2/in-a/a1");
    ERRAND_OK(stage, "b", "send A org.test.UNDEFINED");
    EXPECT(stage, "done 0");
    BROADCAST_OK(stage, "-a", "A", "--ordered", "--permission", KEY);
    EXPECT(stage, "in-a A, a1 A");
}

Test(access, r11_a_receiver_hears_only_the_senders_that_hold_its_permission) {
    AM_AUTO(Stage) stage = stage_start(NULL);

    stage_install(stage, "a", DEFINES_KEY, RECEIVER_WITH(One, "exported='true' permission='" KEY "'", FILTER("A", 0)));
    stage_install(stage, "holder", USES_KEY, "");
    stage_install(stage, "other", "", "");
    ERRAND_OK(stage, "a", "listen in-a A " EXPORTED " " KEY);

    ERRAND_OK(stage, "other", "send A");
    EXPECT(stage, "done 0");
    ERRAND_OK(stage, "holder", "send A");
    EXPECT(stage, "in-a A, a1 A, done 2/in-a/a1");
}

Test(access, r11_an_app_may_not_send_a_protected_action) {
    AM_AUTO(Stage) stage = stage_start(NULL);
    const char *const actions[] = {AM_ACTION_BOOT_COMPLETED,
                                   AM_ACTION_SHUTDOWN,
                                   AM_ACTION_PACKAGE_ADDED,
                                   AM_ACTION_PACKAGE_REPLACED,
                                   AM_ACTION_PACKAGE_REMOVED,
                                   AM_ACTION_MY_PACKAGE_REPLACED,
                                   NULL};

    stage_install(stage, "a", "", "");
    for (const char *const *action = actions; *action; action++)
        ASSERT_FAILS(stage_errand(stage, "a", testbed_format(stage->bed, "send %s", *action)), 1,
                     "is a protected action");
    EXPECT(stage, "");
}

Test(access, r16_a_receiver_that_is_not_exported_hears_only_its_package_and_administrators) {
    AM_AUTO(Stage) stage = stage_start(NULL);

    stage_install(stage, "a", "", RECEIVER_WITH(One, "", FILTER("A", 0)));
    stage_install(stage, "b", "", "");
    ERRAND_OK(stage, "a", "listen default A 0");
    ERRAND_OK(stage, "a", "listen closed A 4");
    ERRAND_OK(stage, "a", "listen open A " EXPORTED);
    stage_spawn(stage, "listen program A 0");

    ERRAND_OK(stage, "b", "send A");
    EXPECT(stage, "open A, done 1/open");
    ERRAND_OK(stage, "a", "send A");
    EXPECT(stage, "default A, closed A, open A, a1 A, done 4/default/closed/open/a1");
    BROADCAST_OK(stage, "-a", "A", "--ordered");
    EXPECT(stage, "default A, closed A, open A, program A, a1 A");
}

Test(access, r16_both_flags_together_are_illegal) {
    AM_AUTO(Stage) stage = stage_start(NULL);
    AM_AUTO(AmIntentFilter) filter = am_intent_filter_new("A");
    AmReceiver *receiver = stage_new_receiver(stage, "r");
    AM_AUTO_ERROR(error);

    cr_assert_eq(
        am_register_receiver(receiver, filter, AM_RECEIVER_EXPORTED | AM_RECEIVER_NOT_EXPORTED, NULL, NULL, &error),
        -EINVAL);
    cr_assert_eq(error.exception, AM_EX_ILLEGAL_ARGUMENT);
    cr_assert_eq(am_register_receiver(receiver, filter, 0x100, NULL, NULL, NULL), -EINVAL);
    cr_assert_eq(am_unregister_receiver(receiver, NULL), -EINVAL);
}

Test(access, another_user_holds_no_permission_and_is_no_administrator) {
    if (geteuid() != 0)
        cr_skip_test("it takes root to be another user");

    AM_AUTO(Stage) stage = stage_start(NULL);
    AM_AUTO(Child) stranger = child_spawn_as(4242, "tests/integration/broadcast/program", NULL);

    stage_spawn(stage, "listen closed A 0");
    stage_listen(stage, "open", "A", 1);
    cr_assert_str_eq(program_errand(stranger, "listen own A 0"), "ok");
    cr_assert_str_eq(program_errand(stranger, "send A"), "ok");
    EXPECT(stage, "open A, own A, done 2/open/own");
    BROADCAST_OK(stage, "-a", "A", "--ordered", "--permission", KEY);
    EXPECT(stage, "open A, closed A");

    ASSERT_CONTAINS(program_errand(stranger, "send " AM_ACTION_SHUTDOWN), "is a protected action");
    ASSERT_CONTAINS(program_errand(stranger, "sticky A"), "only root, the user that runs amsd and");
}
