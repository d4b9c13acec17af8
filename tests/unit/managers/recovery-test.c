/* A new amsd takes over from one that was killed at an awkward moment. */

#include <signal.h>
#include <stdio.h>

#include "tests/unit/managers/rig.h"

RIG_SUITE(recovery);

static void restart_quietly(void) {
    rig_clear_trace();
    rig_restart();
}

Test(recovery, nothing_is_created_bound_or_started_again) {
    script.start_mode = AM_START_REDELIVER_INTENT;
    rig_start(S);
    rig_set_foreground(APP, S, true);
    FakeBinding *binding = rig_bind(T, AM_BIND_AUTO_CREATE | AM_BIND_WAIVE_PRIORITY);
    AM_AUTO(AmBinder) binder = am_binder_ref(binding->binder);

    restart_quietly();
    rig_advance(MINUTES);
    ASSERT_TRACE("");
    cr_assert(binding->answered && binding->binder == binder);
    cr_assert_eq(rig_adj(APP), 200);
    rig_start(S);
    rig_unbind(binding);
    ASSERT_TRACE("start S 2, unbind T, destroy T");
}

Test(recovery, a_service_restates_no_more_bound_intents_than_the_limit) {
    rig_start(S);
    for (int count = 1; count <= 17; count++) {
        char target[64];

        snprintf(target, sizeof(target), S " ACTION_%d", count);
        rig.context.config.max_bindings = 100;
        rig_unbind(rig_bind(target, AM_BIND_AUTO_CREATE));
        if (count < 15)
            continue;

        rig_restart();
        rig.context.config.max_bindings = 1;
        fake_app_step(fake_app_find(APP));
        cr_assert_eq(fake_app_find(APP)->killed, count > 16, "%d intents", count);
        rig.context.config.max_bindings = 100;
        rig_run();
    }
    cr_assert_not_null(strstr(rig_last_exit(APP).description, "restated 17 bound intents"));
}

Test(recovery, a_service_waits_two_seconds_for_its_clients_to_restate) {
    FakeBinding *binding = rig_bind(S, AM_BIND_AUTO_CREATE);

    restart_quietly();
    fake_unbind(binding);
    rig_advance(2 * AM_SEC - 1);
    ASSERT_TRACE("");
    rig_advance(1);
    ASSERT_TRACE("unbind S, destroy S");
}

Test(recovery, a_start_that_the_app_never_ran_is_sent_again_and_one_that_it_ran_is_not) {
    rig_start(S);
    rig_request_start(&rig_admin, S, NULL, NULL);
    rig_request_start(&rig_admin, S, NULL, NULL);
    fake_app_step(fake_app_find(APP));
    restart_quietly();
    rig_run();
    ASSERT_TRACE("start S 3 retry");
}

Test(recovery, a_start_is_not_taken_for_one_that_an_earlier_instance_ran) {
    rig_start(S);
    fake_app_find(APP)->held = true;
    rig_stop(S);
    rig_start(S);
    restart_quietly();
    fake_app_find(APP)->held = false;
    rig_run();
    ASSERT_TRACE("start S 2 retry");

    restart_quietly();
    rig_run();
    ASSERT_TRACE("");
    cr_assert(rig_stop_self(APP, S, 2));
}

Test(recovery, a_start_that_a_dead_instance_may_have_run_keeps_its_flag_through_a_second_restart) {
    script.hang_at = CALLBACK_START;
    rig_start(S);
    fake_app_die(fake_app_find(APP), SIGKILL);
    script.hang_at = CALLBACK_CREATE;
    rig_restart();
    rig_run();
    restart_quietly();
    script.hang_at = CALLBACK_NONE;
    rig_run();
    ASSERT_TRACE("start S 1 retry");
}

Test(recovery, ids_go_on_in_an_instance_that_was_only_bound) {
    rig_bind(S, AM_BIND_AUTO_CREATE);
    rig_start(S);
    rig_stop(S);
    restart_quietly();
    rig_start(S);
    ASSERT_TRACE("start S 2");
}

Test(recovery, a_sticky_restart_that_was_cut_short_gets_its_null_intent) {
    rig_start(S);
    rig_signal(APP, SIGKILL);
    script.hang_at = CALLBACK_CREATE;
    rig_advance(AM_SEC);
    restart_quietly();
    script.hang_at = CALLBACK_NONE;
    rig_run();
    ASSERT_TRACE("start S 3 null");
}

Test(recovery, a_waiter_that_comes_between_the_restatement_and_the_attach_is_answered) {
    static Answer answer;

    script.start_mode = AM_START_REDELIVER_INTENT;
    rig_start(S);
    rig_restart();
    fake_app_step(fake_app_find(APP));
    rig_request_start(&rig_admin, S, &answer, NULL);
    rig_run();
    cr_assert(answer.count == 1 && answer.result == 0);
}

Test(recovery, a_process_that_died_meanwhile_is_recorded_and_its_starts_come_again) {
    script.start_mode = AM_START_REDELIVER_INTENT;
    rig_start(S);
    rig_request_start(&rig_admin, S, NULL, NULL);
    fake_app_die(fake_app_find(APP), SIGKILL);
    restart_quietly();
    rig_run();
    ASSERT_TRACE("application, create S, start S 1 redelivery, start S 2 retry");
    cr_assert_str_eq(rig_last_exit(APP).description, "process " APP " ended while no amsd was running");
}

Test(recovery, a_process_keeps_its_adj_until_it_attaches_and_is_ended_if_it_does_not) {
    FakeBinding *binding = rig_bind(S, AM_BIND_AUTO_CREATE);

    cr_assert_eq(rig_adj(APP), 100);
    script.never_attach = true;
    rig_restart();
    fake_unbind(binding);
    rig_advance(20 * AM_SEC - 1);
    cr_assert_eq(fake_app_find(APP)->adj, 100);
    rig_advance(1);
    cr_assert_eq(rig_last_exit(APP).reason, EXIT_REASON_ANR);
}

Test(recovery, an_isolated_process_that_missed_its_ending_is_not_used_again) {
    install(APPLICATION_XML(APP, "<service name='.S' isolatedProcess='true'/>"));
    script.hang_at = CALLBACK_DESTROY;
    rig_unbind(rig_bind(S, AM_BIND_AUTO_CREATE));
    restart_quietly();
    script.hang_at = CALLBACK_NONE;
    rig_start(S);
    ASSERT_TRACE("terminate, application, create S, start S 1");
}

Test(recovery, an_orderly_stop_keeps_only_the_starts_that_are_still_owed) {
    rig_start(T);
    script.start_mode = AM_START_REDELIVER_INTENT;
    rig_start(S);
    rig_clear_trace();
    process_manager_stop(rig.processes, NULL, NULL);
    rig_run();
    ASSERT_TRACE("destroy T, destroy S, terminate");

    rig_restart();
    rig_run();
    ASSERT_TRACE("application, create S, start S 1 redelivery");
}
