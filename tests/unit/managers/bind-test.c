#include <signal.h>

#include "base/text.h"
#include "tests/unit/managers/rig.h"

RIG_SUITE(bind);

/* S is started, and the trace is empty. */
static void start_quietly(void) {
    rig_start(S);
    rig_clear_trace();
}

Test(bind, s14_on_bind_runs_once_for_each_distinct_intent) {
    AM_AUTO(AmIntent) with_extra = rig_intent(S " x");

    start_quietly();
    cr_assert_eq(am_intent_put_int32(with_extra, "extra", 1), 0);
    FakeBinding *first = rig_bind(S " x", 0);
    FakeBinding *second = fake_bind(&rig_admin, with_extra, 0, NULL);
    const FakeBinding *other = rig_bind(S " y", 0);
    ASSERT_TRACE("bind S x, bind S y");
    cr_assert(first->binder && first->binder == second->binder && other->binder && other->binder != first->binder);

    rig_unbind(first);
    ASSERT_TRACE("");
    rig_unbind(second);
    ASSERT_TRACE("unbind S x");
}

Test(bind, s15_true_from_on_unbind_brings_on_rebind) {
    script.wants_rebind = true;
    start_quietly();
    for (int i = 0; i < 3; i++) {
        FakeBinding *binding = rig_bind(S, 0);

        ASSERT_HEARD(binding, "connected");
        rig_unbind(binding);
    }
    ASSERT_TRACE("bind S, unbind S, rebind S, unbind S, rebind S, unbind S");
}

Test(bind, s15_false_from_on_unbind_brings_nothing_more) {
    start_quietly();
    rig_unbind(rig_bind(S, 0));
    FakeBinding *binding = rig_bind(S, 0);
    ASSERT_HEARD(binding, "connected");
    rig_unbind(binding);
    rig_stop(S);
    ASSERT_TRACE("bind S, unbind S, destroy S");
}

Test(bind, s15_a_client_that_comes_during_on_unbind_causes_on_rebind) {
    script.wants_rebind = true;
    script.hang_at = CALLBACK_UNBIND;
    start_quietly();
    rig_unbind(rig_bind(S, 0));
    ASSERT_HEARD(rig_bind(S, 0), "connected");
    script.hang_at = CALLBACK_NONE;
    rig_run();
    ASSERT_TRACE("bind S, unbind S, rebind S");
}

Test(bind, s16_without_auto_create_it_waits_for_a_start) {
    FakeBinding *binding = rig_bind(S, 0);

    cr_assert_not(rig_stop(S));
    rig_advance(10 * MINUTES);
    cr_assert_eq(rig.n_spawns, 0);
    ASSERT_HEARD(binding, "");
    rig_start(S);
    ASSERT_HEARD(binding, "connected");
}

Test(bind, s17_a_null_binding_holds_the_service) {
    script.null_binder = true;
    FakeBinding *binding = rig_bind(S, AM_BIND_AUTO_CREATE);

    rig_advance(60 * MINUTES);
    ASSERT_HEARD(binding, "null");
    ASSERT_TRACE("application, create S, bind S");
    rig_unbind(binding);
    ASSERT_TRACE("unbind S, destroy S");
}

Test(bind, s18_a_binding_outlasts_its_host_and_connects_again) {
    FakeBinding *holder = rig_bind(S, AM_BIND_AUTO_CREATE);
    FakeBinding *watcher = rig_bind(S, 0);
    AM_AUTO(AmBinder) old_binder = am_binder_ref(holder->binder);

    rig_signal(APP, SIGSEGV);
    ASSERT_HEARD(holder, "connected, disconnected");
    rig_advance(AM_SEC);
    ASSERT_HEARD(holder, "connected");
    ASSERT_HEARD(watcher, "connected, disconnected, connected");
    cr_assert(holder->binder != old_binder && holder->binder == watcher->binder);
}

Test(bind, s19_a_stop_ends_the_bindings_for_good_after_on_unbind) {
    start_quietly();
    FakeBinding *binding = rig_bind(S, 0);

    rig_stop(S);
    rig_start(S);
    ASSERT_TRACE("bind S, unbind S, destroy S, create S, start S 1");
    ASSERT_HEARD(binding, "connected, died");
}

Test(bind, s20_a_clients_death_unbinds_it) {
    install(SERVICE_XML("org.client"));
    rig_start("org.client/.S");
    rig_bind_from("org.client", S, AM_BIND_AUTO_CREATE);
    rig_bind_from("org.client", T, AM_BIND_AUTO_CREATE);
    rig_clear_trace();

    rig_signal("org.client", SIGKILL);
    ASSERT_TRACE("unbind S, destroy S, unbind T, destroy T");
    cr_assert_eq(rig_adj(APP), ADJ_IDLE);
}

Test(bind, s20_an_unbind_before_the_attach_creates_nothing) {
    rig_unbind(rig_request_bind(&rig_admin, S, AM_BIND_AUTO_CREATE, NULL));
    ASSERT_TRACE("application");
    cr_assert_eq(rig_count_services(), 0);
}

Test(bind, a_failure_of_on_create_is_told_and_tried_again) {
    script.fail_at = CALLBACK_CREATE;
    FakeBinding *binding = rig_bind(S, AM_BIND_AUTO_CREATE);

    assert_says(&binding->error, "on_create of " S " failed");
    script.fail_at = CALLBACK_NONE;
    rig_advance(AM_SEC);
    ASSERT_HEARD(binding, "failed, connected");
    ASSERT_TRACE("application, create S, create S, bind S");
}

Test(bind, a_bind_that_meets_a_dying_process_is_served_by_the_next_at_once) {
    start_quietly();
    FakeApp *app = fake_app_find(APP);

    fake_app_die(app, SIGKILL);
    fake_app_step(app);
    ASSERT_HEARD(rig_bind(S, AM_BIND_AUTO_CREATE), "connected");
    cr_assert_eq(rig.n_spawns, 2);
}

Test(bind, an_upgrade_moves_the_bindings_to_the_new_version_or_ends_them) {
    FakeBinding *kept = rig_bind(S, AM_BIND_AUTO_CREATE);
    FakeBinding *dropped = rig_bind(T, AM_BIND_AUTO_CREATE);

    install(APPLICATION_XML(APP, "<service name='.S' process=':moved'/>"));
    rig_run();
    ASSERT_HEARD(kept, "connected, disconnected, connected");
    ASSERT_HEARD(dropped, "connected, disconnected, died");
    cr_assert(rig_process(APP ":moved") && !rig_process(APP));
}

Test(bind, one_that_waits_is_ended_by_an_upgrade_without_its_service_and_by_an_uninstall) {
    FakeBinding *kept = rig_bind(S, 0);
    FakeBinding *dropped = rig_bind(T, 0);

    install(SERVICE_XML(APP));
    ASSERT_HEARD(dropped, "died");
    ASSERT_HEARD(kept, "");
    uninstall(APP);
    ASSERT_HEARD(kept, "died");
    cr_assert_eq(rig_count_services(), 0);
}

Test(bind, the_limit_of_bindings_refuses_only_the_process_that_is_past_it) {
    AM_AUTO_ERROR(error);

    for (int i = 0; i < 1000; i++)
        cr_assert_not_null(rig_request_bind(&rig_admin, S, 0, NULL));
    cr_assert_null(rig_request_bind(&rig_admin, T, AM_BIND_AUTO_CREATE, &error));
    cr_assert_eq(error.result, -EDQUOT);
    assert_says(&error, "limit of 1000 bindings");
    cr_assert(rig.n_spawns == 0 && rig_count_services() == 1);

    cr_assert_not_null(rig_request_bind(&rig_stranger, S, 0, NULL));
    fake_unbind(fake_bindings);
    cr_assert_not_null(rig_request_bind(&rig_admin, S, 0, NULL));
}

Test(bind, an_instance_keeps_the_binders_of_a_thousand_intents_that_have_no_client) {
    start_quietly();
    FakeBinding *held = rig_bind(S " held", 0);
    for (int i = 0; i < 1000; i++) {
        AM_AUTO(char) target = text_format(S " %d", i);

        fake_unbind(rig_request_bind(&rig_admin, target, 0, NULL));
    }
    rig_run();
    rig_clear_trace();

    rig_unbind(rig_bind(S " 0", 0));
    rig_unbind(rig_bind(S " new", 0));
    rig_bind(S " 0", 0);
    ASSERT_TRACE("bind S new, unbind S new, forget S 0, bind S 0");
    ASSERT_HEARD(held, "connected");
}

Test(bind, an_intent_can_be_forgotten_while_its_callbacks_are_still_queued) {
    rig.context.config.max_bindings = 1;
    start_quietly();
    fake_unbind(rig_request_bind(&rig_admin, S " x", 0, NULL));
    fake_unbind(rig_request_bind(&rig_admin, S " y", 0, NULL));
    ASSERT_HEARD(rig_bind(S " x", 0), "connected");
    ASSERT_TRACE("bind S x, unbind S x, bind S y, unbind S y, forget S x, bind S x");
}
