#include "tests/integration/broadcast/stage.h"

TestSuite(sticky, .timeout = SUITE_TIMEOUT);

#define USES_STICKY "<uses-permission name='" AM_PERMISSION_BROADCAST_STICKY "'/>"
#define STICKY AM_BROADCAST_OPTIONS(.sticky = true)

/* The extra "n" of the first sticky with that action: -1 if it has none, and -2 if there is no such sticky. */
static int32_t peek(const char *action) {
    AM_AUTO(AmIntentFilter) filter = am_intent_filter_new(action);
    AM_AUTO(AmIntent) intent = NULL;

    cr_assert_eq(am_peek_sticky_broadcast(filter, &intent, NULL), 0);
    return intent ? am_intent_get_int32(intent, "n", -1) : -2;
}

Test(sticky, r12_an_app_needs_the_permission_to_send_or_remove_one) {
    AM_AUTO(Stage) stage = stage_start(NULL);

    stage_install(stage, "a", USES_STICKY, "");
    stage_install(stage, "b", "", "");
    ASSERT_FAILS(stage_errand(stage, "b", "sticky A"), 1, "add <uses-permission");
    cr_assert_eq(peek("A"), -2);

    ERRAND_OK(stage, "a", "sticky A");
    ASSERT_FAILS(stage_errand(stage, "b", "unstick A"), 1, AM_PERMISSION_BROADCAST_STICKY);
    cr_assert_eq(peek("A"), -1);
    ERRAND_OK(stage, "a", "unstick A");
    cr_assert_eq(peek("A"), -2);
}

Test(sticky, r12_it_carries_no_permission_no_component_and_no_binder) {
    AM_AUTO(Stage) stage = stage_start(NULL);
    AM_AUTO(AmIntent) intent = am_intent_new("A");
    AM_AUTO(AmBinder) token = am_binder_new(NULL, NULL);
    AM_AUTO_ERROR(error);

    stage_install(stage, "a", "", RECEIVER(One, FILTER("A", 0)));
    ASSERT_FAILS(BROADCAST(stage, "-a", "A", "--sticky", "--permission", "p"), 1, "cannot demand a permission");
    ASSERT_FAILS(BROADCAST(stage, "-a", "A", "--sticky", "-n", "org.test.a/.One"), 1, "cannot name a component");
    cr_assert_eq(am_bundle_put_binder(am_intent_edit_extras(intent), "token", token), 0);
    cr_assert_eq(am_send_broadcast_with(intent, STICKY, &error), -EINVAL);
    ASSERT_CONTAINS(am_error_message(&error), "cannot carry a binder");

    cr_assert_eq(peek("A"), -2);
    BROADCAST_OK(stage, "-a", "A", "--sticky", "--ei", "n", "1");
    EXPECT(stage, "a1 A #1");
}

Test(sticky, r12_it_replaces_its_twin_and_r13_registering_returns_the_first_and_replays_all) {
    AM_AUTO(Stage) stage = stage_start(NULL);
    AM_AUTO(AmIntentFilter) filter = am_intent_filter_new("B");
    AM_AUTO(AmIntent) first = NULL;

    send_numbered("A", 1, STICKY);
    send_numbered("B", 2, STICKY);
    send_numbered("C", 3, STICKY);
    send_numbered("A", 4, STICKY);
    am_intent_filter_add_action(filter, "A");
    cr_assert_eq(am_register_receiver(stage_new_receiver(stage, "r"), filter, 0, NULL, &first, NULL), 0);
    cr_assert_eq(am_intent_get_int32(first, "n", -1), 4);

    send_numbered("B", 5, STICKY);
    EXPECT(stage, "r A #4 sticky, r B #2 sticky, r B #5");
}

Test(sticky, r13_a_replay_goes_only_where_the_broadcast_could_have_gone) {
    AM_AUTO(Stage) stage = stage_start(NULL);

    stage_install(stage, "a", USES_STICKY, "");
    stage_install(stage, "b", "", "");
    ERRAND_OK(stage, "a", "sticky A");
    BROADCAST_OK(stage, "-a", "B", "--sticky", "-p", "org.test.a");

    ERRAND_OK(stage, "b", "listen closed A 0");
    ERRAND_OK(stage, "b", "listen guarded A " EXPORTED " org.test.KEY");
    ERRAND_OK(stage, "b", "listen in-b B " EXPORTED);
    ERRAND_OK(stage, "b", "listen open A " EXPORTED);
    EXPECT(stage, "open A sticky");
    ERRAND_OK(stage, "a", "listen in-a B 0");
    EXPECT(stage, "in-a B sticky");
    cr_assert_eq(peek("B"), -2);
}

Test(sticky, it_outlasts_amsd_and_a_force_stop_but_not_its_package_or_its_removal) {
    AM_AUTO(Stage) stage = stage_start(NULL);

    stage_install(stage, "a", USES_STICKY, "");
    ERRAND_OK(stage, "a", "sticky A");
    send_numbered("B", 1, STICKY);
    send_numbered("B", 2, STICKY);
    send_numbered("C", 3, STICKY);
    ASSERT_PRINTS(BROADCAST(stage, "-a", "C", "--remove-sticky"), "Removed the sticky broadcast\n");
    ASSERT_PRINTS(BROADCAST(stage, "-a", "C", "--remove-sticky", "--json"), "{\"removed\":false}\n");
    AMCTL_OK(stage->bed, "force-stop", "org.test.a");

    testbed_kill_daemon(stage->bed);
    testbed_start_daemon(stage->bed);
    cr_assert(peek("A") == -1 && peek("B") == 2 && peek("C") == -2);
    stage_install(stage, "a", USES_STICKY, "");
    cr_assert_eq(peek("A"), -1);

    AMCTL_OK(stage->bed, "uninstall", "org.test.a");
    cr_assert_eq(peek("A"), -2);
    testbed_stop_daemon(stage->bed);
    testbed_start_daemon(stage->bed);
    cr_assert(peek("A") == -2 && peek("B") == 2);
}

Test(sticky, a_sender_at_its_limit_can_still_replace_its_own_and_others_can_still_add) {
    AM_AUTO(Stage) stage = stage_start("[limits]\nstickies = 2\n");

    stage_install(stage, "a", USES_STICKY, RECEIVER(One, FILTER("C", 0)));
    send_numbered("A", 1, STICKY);
    send_numbered("B", 2, STICKY);
    ASSERT_FAILS(BROADCAST(stage, "-a", "C", "--sticky"), 1, "limit of 2 sticky broadcasts");
    send_numbered("B", 3, STICKY);
    cr_assert(peek("B") == 3 && peek("C") == -2);

    ERRAND_OK(stage, "a", "sticky C");
    EXPECT(stage, "a1 C");
}
