#include "tests/integration/activities/show.h"

TestSuite(lifecycle, .timeout = SUITE_TIMEOUT);

Test(lifecycle, a1_the_last_activity_pauses_before_the_next_is_created_and_stops_after_it_is_resumed) {
    AM_AUTO(Show) show = show_start(NULL);

    START(show, A, "--es", "pause", "wait");
    EXPECT(show, "create A, start A, resume A");
    ORDER("A", "start", "target=" FAR);
    EXPECT(show, "pause A");
    testbed_await_event(show->bed, "process", SCREENS ":far", "running");
    cr_assert_str_eq(show_stack(show), "Far:waiting A:pausing");

    show_open_gate(show);
    EXPECT(show, "create Far, start Far, resume Far, stop A, save A");
    AWAIT_STACK(show, "Far A");
    show_open_gate(show);
}

Test(lifecycle, a1_an_activity_that_hangs_in_pause_does_not_hold_up_the_next) {
    AM_AUTO(Show) show = show_start("pause = 20ms\n");

    OPEN(show, A, "--es", "pause", "wait");
    START(show, FAR);
    AWAIT_STACK(show, "Far A:stopping");
    ASSERT_CONTAINS(testbed_log(show->bed), A " has not paused within 20 ms");

    show_open_gate(show);
    AWAIT_STACK(show, "Far A");
}

Test(lifecycle, a1_one_that_hangs_for_good_is_ended_with_its_callback_named) {
    AM_AUTO(Show) show = show_start("pause = 20ms\nactivity = 1s\nbacktrace = 1ms\n");

    OPEN(show, A, "--es", "pause", "wait");
    START(show, FAR);
    ASSERT_CONTAINS(testbed_await_event(show->bed, "activity", A, "destroyed")->detail, "on_pause of " A);
    AWAIT_STACK(show, "Far");
}

Test(lifecycle, a1_the_last_activity_stays_paused_while_the_next_is_not_idle) {
    AM_AUTO(Show) show = show_start(NULL);

    OPEN(show, A);
    ORDER("A", "start", "target=" FAR, "resume=busy");
    EXPECT(show, "pause A, create Far, start Far, resume Far");
    AWAIT_STACK(show, "Far A:paused");
    show_await_priority(SCREENS, "visible");

    BACK(show);
    EXPECT(show, "pause Far for good, resume A, stop Far, destroy Far");
}

Test(lifecycle, a1_the_last_activity_is_stopped_after_a_while_though_the_next_is_not_idle) {
    AM_AUTO(Show) show = show_start("cover = 20ms\n");

    OPEN(show, A);
    ORDER("A", "start", "target=" FAR, "resume=busy");
    AWAIT_STACK(show, "Far A");
}

Test(lifecycle, a2_a_stopped_activity_restarts_and_gets_its_result_before_it_resumes) {
    AM_AUTO(Show) show = show_start(NULL);

    OPEN(show, A);
    ORDER("A", "start", "target=" B, "request=7");
    SETTLE(show, "B A");
    ORDER("B", "answer", "action=yes");
    EXPECT(show, "pause B for good, restart A, start A, result A 7=-1 yes, resume A, stop B, destroy B");
}

Test(lifecycle, a3_finishing_in_on_create_goes_straight_to_on_destroy) {
    AM_AUTO(Show) show = show_start(NULL);

    START(show, A, "--es", "create", "finish");
    cr_assert_str_eq(show_drain(show), "create A, destroy A");
    START(show, A, "--es", "start", "finish");
    cr_assert_str_eq(show_drain(show), "create A, start A, stop A, destroy A");
    cr_assert_str_eq(show_stack(show), "");
}

Test(lifecycle, a3_state_is_saved_after_on_stop_and_restored_after_on_start) {
    AM_AUTO(Show) show = show_start(NULL);

    OPEN(show, A);
    START(show, FAR);
    EXPECT(show, "pause A, create Far, start Far, resume Far, stop A, save A");
    show_kill(show, SCREENS);
    BACK(show);
    cr_assert_str_eq(show_drain(show), "pause Far for good, create A from save 1 of 2, start A, restore A, resume A, "
                                       "stop Far, destroy Far");
}

Test(lifecycle, a9_finishing_twice_or_with_a_stale_token_does_nothing) {
    AM_AUTO(Show) show = show_start(NULL);

    OPEN(show, A);
    ORDER("A", "start", "target=" B, "request=1");
    SETTLE(show, "B A");
    ORDER("B", "haunt answer finish ghost-finish", "code=5");
    EXPECT(show, "pause B for good, restart A, start A, result A 1=5, resume A, stop B, destroy B");
    AWAIT_STACK(show, "A");

    ORDER(SCREENS, "ghost-finish ghost-start ghost-window", "target=" B);
    EXPECT(show, "ghost-start: EBADFD, ghost-window: EBADFD");
    cr_assert_str_eq(show_stack(show), "A");
}

Test(lifecycle, a10_a_death_removes_the_activities_that_have_not_saved_their_state) {
    AM_AUTO(Show) show = show_start(NULL);

    OPEN(show, A);
    OPEN(show, B);
    show_kill(show, SCREENS);
    EXPECT(show, "create A from save 1 of 2, start A, restore A, resume A");
    AWAIT_STACK(show, "A");

    show_kill(show, SCREENS);
    AWAIT_STACK(show, "");
}

Test(lifecycle, a10_one_that_dies_while_it_is_created_again_is_not_tried_a_third_time) {
    AM_AUTO(Show) show = show_start(NULL);

    OPEN(show, A, "--es", "restore", "die");
    OPEN(show, FAR);
    show_kill(show, SCREENS);
    BACK(show);
    ASSERT_CONTAINS(SETTLE(show, ""), "create A from save 1 of 2, start A, restore A");
}

Test(lifecycle, a11_destroying_an_activity_releases_what_its_callbacks_have_bound_and_registered) {
    AM_AUTO(Show) show = show_start(NULL);

    OPEN(show, A);
    OPEN(show, B, "--es", "create", "hold", "--es", "target", HELPER);
    testbed_await_event(show->bed, "service", HELPER, "running");
    AMCTL_OK(show->bed, "broadcast", "-a", "org.test.PING");
    EXPECT(show, "ping");
    AMCTL_OK(show->bed, "content", "insert", "--uri", SECRETS, "--bind", "_id:i:1");
    show_drain(show);

    BACK(show);
    testbed_await_event(show->bed, "service", HELPER, "down");
    testbed_await_event(show->bed, "receiver", NULL, "unregistered");
    show_drain(show);
    AMCTL_OK(show->bed, "broadcast", "-a", "org.test.PING");
    AM_AUTO(AmUri) uri = am_uri_parse(SECRETS);
    cr_assert_geq(am_content_notify_change(uri, 0, NULL, NULL), 0);
    ORDER("A", "free mark");
    EXPECT(show, "mark");
}

Test(lifecycle, a11_what_is_bound_outside_its_callbacks_stays) {
    AM_AUTO(Show) show = show_start(NULL);
    AM_AUTO(AmUri) uri = am_uri_parse(SECRETS);

    OPEN(show, A);
    OPEN(show, B);
    ORDER("B", "hold finish", "target=" HELPER);
    SETTLE(show, "A");
    AMCTL_OK(show->bed, "broadcast", "-a", "org.test.PING");
    EXPECT(show, "ping");
    cr_assert_geq(am_content_notify_change(uri, 0, NULL, NULL), 0);
    EXPECT(show, "change");
    ASSERT_CONTAINS(AMCTL_OK(show->bed, "why", HELPER)->out, "is bound to it");
}

/* The process that they wait for cannot start before its predecessor has left on_terminate. */
Test(lifecycle, p2_after_the_attach_activities_go_first_then_services_then_broadcasts) {
    AM_AUTO(Show) show = show_start("exit = 1min\n[priority]\nprocess_idle = 1ms\n");
    AM_AUTO(AmIntent) bell = NULL;
    AM_AUTO(AmIntent) near = NULL;

    cr_assert(am_intent_new_for(SCREENS "/.Bell", &bell, NULL) >= 0 &&
              am_intent_new_for(SCREENS "/.Near", &near, NULL) >= 0);
    OPEN(show, A, "--es", "destroy", "linger");
    BACK(show);
    testbed_await_event(show->bed, "process", SCREENS, "exiting");
    show_drain(show);

    cr_assert(am_send_broadcast(bell, NULL) >= 0 && am_start_service(near, NULL) >= 0);
    START(show, B, "--no-wait");
    testbed_await_event(show->bed, "activity", B, "waiting");
    show_open_gate(show);
    EXPECT(show, "create B, start B, resume B, create Near, ring Bell");
}

Test(lifecycle, a_start_that_fails_says_why_and_the_last_activity_comes_back) {
    AM_AUTO(Show) show = show_start(NULL);

    OPEN(show, A);
    ASSERT_FAILS(AMCTL(show->bed, "start", FAR, "--ez", "fail", "true"), 1, "on_create of " FAR " failed: no display");
    cr_assert_str_eq(SETTLE(show, "A"), "pause A, resume A");
    ASSERT_FAILS(AMCTL(show->bed, "start", FAR, "--es", "create", "die"), 1, "signal 9 (SIGKILL) in on_create of " FAR);
    AWAIT_STACK(show, "A");
}

Test(lifecycle, the_process_in_front_has_the_highest_priority_and_lends_it) {
    AM_AUTO(Show) show = show_start(NULL);

    OPEN(show, A, "--es", "create", "hold", "--es", "target", HELPER);
    show_await_priority(SCREENS, "foreground");
    show_await_priority(SCREENS ":helper", "visible");
    AMCTL_OK(show->bed, "kill", SCREENS);
    cr_assert_str_eq(show_stack(show), "A");

    OPEN(show, FAR);
    show_await_priority(SCREENS, "previous");
    show_await_priority(SCREENS ":helper", "previous");
    OPEN(show, OTHER_A);
    show_await_priority(SCREENS, "cached");
    show_await_priority(SCREENS ":far", "previous");
}

Test(lifecycle, a_process_far_behind_is_ended_as_idle_and_its_activity_comes_back) {
    AM_AUTO(Show) show = show_start("[priority]\nprocess_idle = 50ms\n");

    OPEN(show, A);
    OPEN(show, FAR);
    OPEN(show, OTHER_A);
    testbed_await_event(show->bed, "process", SCREENS, "dead");
    ASSERT_CONTAINS(AMCTL_OK(show->bed, "why", A)->out, "in the back stack with no process");
    BACK(show);
    BACK(show);
    ASSERT_CONTAINS(SETTLE(show, "A"), "create A from save 1 of 2");
}
