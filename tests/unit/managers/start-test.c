/* Starting and stopping, and what each start mode makes of a death. */

#include <signal.h>

#include "tests/unit/managers/rig.h"

RIG_SUITE(start);

static void kill_and_await_restart(void) {
    rig_clear_trace();
    process_manager_kill_background(rig.processes, registry_find_package(registry, APP));
    rig_advance(AM_SEC);
}

Test(start, s1_a_request_needs_a_target_that_exists) {
    AM_AUTO(AmIntent) implicit = am_intent_new("org.app.SERVE");
    AM_AUTO_ERROR(error);
    const char *name;

    cr_assert_lt(active_services_start(rig.services, &rig_admin, &(StartRequest){.intent = implicit}, &name, &error),
                 0);
    cr_assert_eq(error.exception, AM_EX_ILLEGAL_ARGUMENT);
    cr_assert_null(fake_bind(&rig_admin, implicit, AM_BIND_AUTO_CREATE, &error));
    cr_assert_eq(error.exception, AM_EX_ILLEGAL_ARGUMENT);

    cr_assert_eq(rig_request_start(&rig_admin, APP "/.Missing", NULL, &error), -ENOENT);
    cr_assert_null(rig_request_bind(&rig_admin, "org.missing/.S", 0, &error));
    cr_assert_eq(error.result, -ENOENT);
    cr_assert_eq(rig.n_spawns + rig_count_services(), 0);
}

Test(start, s1_an_action_is_looked_up_in_the_named_package) {
    AM_AUTO(AmIntent) intent = am_intent_new("SERVE");
    const char *name = NULL;

    install(APPLICATION_XML(APP, "<service name='.S'/>"
                                 "<service name='.T'><intent-filter><action name='SERVE'/></intent-filter></service>"));
    cr_assert_eq(am_intent_set_package(intent, APP), 0);
    cr_assert_eq(active_services_start(rig.services, &rig_admin, &(StartRequest){.intent = intent}, &name, NULL), 0);
    cr_assert_str_eq(name, T);
}

Test(start, p13_others_need_it_exported_and_its_permission) {
    AM_AUTO_ERROR(error);

    install(PACKAGE_XML("org.shut", "", "<service name='.S'/><service name='.T' exported='true' permission='org.P'/>"));
    rig_start(S);
    const Caller other = rig_caller(APP);
    const char *const targets[] = {"org.shut/.S", "org.shut/.T"};

    for (size_t i = 0; i < 2; i++) {
        AM_AUTO(AmIntent) intent = rig_intent(targets[i]);

        cr_assert_eq(rig_request_start(&other, targets[i], NULL, &error), -EPERM);
        cr_assert_eq(rig_request_start(&rig_stranger, targets[i], NULL, &error), -EPERM);
        cr_assert_eq(active_services_stop(rig.services, &other, intent, &error), -EPERM);
        cr_assert_null(fake_bind(&other, intent, 0, &error));
        cr_assert_eq(error.exception, AM_EX_SECURITY);
    }

    rig_start("org.shut/.S");
    const Caller owner = rig_caller("org.shut");
    cr_assert_eq(rig_request_start(&owner, "org.shut/.T", NULL, NULL), 0);
    cr_assert_eq(rig_request_start(&rig_stranger, T, NULL, NULL), 0);
}

Test(start, s2_creation_is_followed_by_the_binds_and_then_the_starts) {
    rig_request_start(&rig_admin, S, NULL, NULL);
    rig_request_bind(&rig_admin, S " x", 0, NULL);
    rig_request_start(&rig_admin, S, NULL, NULL);
    rig_bind(S " y", AM_BIND_AUTO_CREATE);
    ASSERT_TRACE("application, create S, bind S x, bind S y, start S 1, start S 2");
}

Test(start, s3_ids_go_on_across_a_restart_and_start_over_after_a_destroy) {
    rig_start(S);
    rig_start(S);
    kill_and_await_restart();
    rig_start(S);
    rig_stop(S);
    rig_start(S);
    ASSERT_TRACE("application, create S, start S 3 null, start S 4, destroy S, create S, start S 1");
}

Test(start, s3_ids_start_over_after_a_death_that_only_a_binding_outlasts) {
    script.start_mode = AM_START_NOT_STICKY;
    rig_bind(S, 0);
    rig_start(S);
    rig_signal(APP, SIGKILL);
    rig_clear_trace();
    rig_start(S);
    ASSERT_TRACE("application, create S, bind S, start S 1");
}

Test(start, s4_it_lives_while_started_or_bound_and_one_stop_cancels_all_starts) {
    rig_start(S);
    rig_start(S);
    FakeBinding *binding = rig_bind(S, AM_BIND_AUTO_CREATE);
    rig_clear_trace();

    cr_assert(rig_stop(S));
    cr_assert_not(rig_stop(S));
    rig_start(S);
    rig_unbind(binding);
    ASSERT_TRACE("start S 3, unbind S");
    cr_assert(rig_stop(S));
    ASSERT_TRACE("destroy S");
    cr_assert_eq(rig_count_services(), 0);
}

Test(start, s5_stop_self_stops_only_with_the_last_id_that_was_issued) {
    rig_start(S);
    fake_app_find(APP)->held = true;
    rig_start(S);
    cr_assert_not(rig_stop_self(APP, S, 1));
    cr_assert_not(rig_stop_self(APP, S, 3));
    cr_assert(rig_stop_self(APP, S, 2));

    fake_app_find(APP)->held = false;
    rig_start(S);
    cr_assert(rig_stop_self(APP, S, AM_ANY_START_ID));
    ASSERT_TRACE("application, create S, start S 1, start S 2, destroy S, create S, start S 1, destroy S");
}

Test(start, s5_a_refused_stop_self_retires_the_starts_up_to_its_id) {
    script.start_mode = AM_START_REDELIVER_INTENT;
    for (int i = 0; i < 3; i++)
        rig_start(S);
    cr_assert_not(rig_stop_self(APP, S, 2));
    kill_and_await_restart();
    ASSERT_TRACE("application, create S, start S 3 redelivery");
}

Test(start, s5_only_the_instance_itself_can_stop_it) {
    rig_start(S);
    const Caller host = rig_caller(APP);
    const int64_t old_token = fake_app_find(APP)->services->state.token;

    cr_assert_not(active_services_stop_self(rig.services, &rig_admin, S, old_token, 1));
    rig_stop(S);
    rig_start(S);
    cr_assert_not(active_services_stop_self(rig.services, &host, S, old_token, 1));
    cr_assert(rig_stop(S));
}

Test(start, s6_a_sticky_one_gets_a_null_intent_unless_a_start_is_pending) {
    rig_start(S);
    kill_and_await_restart();
    ASSERT_TRACE("application, create S, start S 2 null");

    rig_signal(APP, SIGKILL);
    rig_start(S);
    ASSERT_TRACE("application, create S, start S 3");
}

Test(start, s6_sticky_compatibility_gets_only_on_create) {
    script.start_mode = AM_START_STICKY_COMPATIBILITY;
    rig_start(S);
    kill_and_await_restart();
    ASSERT_TRACE("application, create S");
    cr_assert(rig_stop(S));
}

Test(start, s7_one_that_is_not_sticky_comes_back_only_for_a_start_or_a_client) {
    script.start_mode = AM_START_NOT_STICKY;
    rig_start(S);
    kill_and_await_restart();
    rig_advance(10 * MINUTES);
    ASSERT_TRACE("");
    cr_assert_eq(rig_count_services(), 0);

    rig_start(S);
    rig_request_start(&rig_admin, S, NULL, NULL);
    rig_signal(APP, SIGKILL);
    ASSERT_TRACE("application, create S, start S 1, application, create S, start S 2");

    rig_bind(S, AM_BIND_AUTO_CREATE);
    rig_signal(APP, SIGKILL);
    rig_advance(5 * MINUTES);
    ASSERT_TRACE("bind S, application, create S, bind S");
    cr_assert_not(rig_stop(S));
}

Test(start, s8_unretired_starts_return_in_order_until_they_have_completed_six_times) {
    script.start_mode = AM_START_REDELIVER_INTENT;
    rig_start(S);
    rig_start(S);
    for (int completions = 1; completions < 6; completions++) {
        kill_and_await_restart();
        ASSERT_TRACE("application, create S, start S 1 redelivery, start S 2 redelivery");
    }

    rig_start(S);
    kill_and_await_restart();
    ASSERT_TRACE("application, create S, start S 3 redelivery");
}

Test(start, s9_a_start_that_never_returns_is_delivered_three_times) {
    script.crash_at = CALLBACK_START;
    rig_start(S);
    rig_advance(60 * MINUTES);
    ASSERT_TRACE("application, create S, start S 1, application, create S, start S 1 retry, "
                 "application, create S, start S 1 retry");
    cr_assert_eq(rig_count_services(), 0);
}

Test(start, s9_a_start_that_only_queued_behind_a_fatal_one_is_neither_flagged_nor_dropped) {
    script.crash_at = CALLBACK_START;
    rig_request_start(&rig_admin, S, NULL, NULL);
    rig_start(S);
    rig_advance(5 * AM_SEC);
    script.crash_at = CALLBACK_NONE;
    rig_clear_trace();
    rig_advance(16 * AM_SEC);
    ASSERT_TRACE("application, create S, start S 2");
}

Test(start, s22_background_starts_are_limited_only_with_the_switch) {
    AM_AUTO(AmIntent) intent = rig_intent(T);
    AM_AUTO_ERROR(error);
    const char *name;

    cr_assert_eq(rig_request_start(&rig_stranger, S, NULL, NULL), 0);
    rig_run();
    rig.context.config.limit_background_starts = true;
    cr_assert_lt(rig_request_start(&rig_stranger, S, NULL, &error), 0);
    cr_assert_eq(error.exception, AM_EX_ILLEGAL_STATE);
    cr_assert_eq(rig_request_start(&rig_admin, S, NULL, NULL), 0);
    cr_assert_lt(rig_request_start(&rig_stranger, S, NULL, NULL), 0, "a callback does not make it active");

    FakeBinding *binding = rig_request_bind(&rig_stranger, T, AM_BIND_AUTO_CREATE, NULL);
    cr_assert_eq(rig_request_start(&rig_stranger, S, NULL, NULL), 0);
    rig_unbind(binding);
    cr_assert_lt(rig_request_start(&rig_stranger, S, NULL, NULL), 0);

    const StartRequest foreground = {.intent = intent, .foreground = true};
    cr_assert_eq(active_services_start(rig.services, &rig_stranger, &foreground, &name, NULL), 0);
    rig_run();
    cr_assert_eq(rig_request_start(&rig_stranger, S, NULL, NULL), 0);
}

Test(start, a_waiter_is_answered_once_on_create_has_returned) {
    static Answer first, second;

    script.hang_at = CALLBACK_CREATE;
    rig_request_start(&rig_admin, S, &first, NULL);
    rig_run();
    cr_assert_eq(first.count, 0);
    script.hang_at = CALLBACK_START;
    rig_run();
    rig_request_start(&rig_admin, S, &second, NULL);
    cr_assert(first.count == 1 && first.result == 0 && second.count == 1 && second.result == 0);
}

Test(start, a_waiter_is_told_of_a_stop_or_a_failure_and_its_start_is_dropped) {
    static Answer stopped, failed;

    rig_request_start(&rig_admin, S, &stopped, NULL);
    rig_stop(S);
    cr_assert(stopped.count == 1 && stopped.result == -ECONNABORTED);

    script.fail_at = CALLBACK_CREATE;
    rig_request_start(&rig_admin, S, &failed, NULL);
    rig_advance(MINUTES);
    cr_assert_eq(failed.count, 1);
    cr_assert_str_eq(failed.message, "on_create of " S " failed: told to fail");
    ASSERT_TRACE("application, create S");
}

Test(start, the_limit_of_unfinished_starts_refuses_only_the_one_past_it) {
    AM_AUTO_ERROR(error);

    script.start_mode = AM_START_REDELIVER_INTENT;
    for (int i = 0; i < 10000; i++)
        cr_assert_eq(rig_request_start(&rig_admin, S, NULL, NULL), 0);
    cr_assert_eq(rig_request_start(&rig_admin, S, NULL, &error), -EDQUOT);
    assert_says(&error, "limit of 10000 unfinished starts");
    rig_start(T);
    cr_assert_eq(fake_app_find_service(fake_app_find(APP), S)->state.last_start_id, 10000);

    rig_stop_self(APP, S, 1);
    cr_assert_eq(rig_request_start(&rig_admin, S, NULL, NULL), 0);
    cr_assert_eq(rig_request_start(&rig_admin, S, NULL, NULL), -EDQUOT);
}

Test(start, a_package_with_no_application_class_is_sent_no_work_for_one) {
    install(PACKAGE_XML("org.bare", "", "<service name='.S'/>"));
    rig_start("org.bare/.S");
    ASSERT_TRACE("create S, start S 1");
}
