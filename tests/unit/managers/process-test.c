/* Attaching, hanging, being ended, and the record of it. */

#include <signal.h>

#include "amsd/IActivityManager.h"
#include "base/text.h"
#include "base/util.h"
#include "tests/unit/managers/rig.h"

#define ISOLATED APP ":isolated:" APP ".S"

RIG_SUITE(process);

static void assert_exit(ExitReason reason, const char *words) {
    const ExitRow row = rig_last_exit(APP);

    cr_assert_eq(row.reason, (int32_t)reason, "%s", row.description);
    cr_assert_not_null(strstr(row.description, words), "%s", row.description);
}

static void assert_ends_after(const char *name, uint64_t delay) {
    const int64_t sequence = rig_process(name)->sequence;

    rig_advance(delay - 1);
    cr_assert(rig_process(name) && rig_process(name)->sequence == sequence, "it has ended early");
    rig_advance(1);
    cr_assert(!rig_process(name) || rig_process(name)->sequence != sequence, "it has not ended");
}

Test(process, p1_no_attach_in_ten_seconds_kills_it_and_drops_its_services) {
    static Answer answer;

    script.never_attach = true;
    rig_request_start(&rig_admin, S, &answer, NULL);
    FakeBinding *binding = rig_bind(T, AM_BIND_AUTO_CREATE);
    assert_ends_after(APP, 10 * AM_SEC);
    assert_exit(EXIT_REASON_INIT_FAILURE, "did not attach within 10 s");
    cr_assert(answer.count == 1 && answer.result == -ETIME);
    ASSERT_HEARD(binding, "died");
    rig_advance(10 * MINUTES);
    cr_assert_eq(rig.n_spawns, 1);
}

Test(process, p1_an_attach_must_match_the_pid_the_uid_and_the_sequence) {
    AM_AUTO(AmBinder) manager = process_manager_new_app_binder(rig.processes);

    script.never_attach = true;
    rig_start(S);
    FakeApp *app = fake_app_find(APP);
    fake_app_renew_thread(app);
    cr_assert_str_eq(process_manager_identify(rig.processes, app->pid, app->package->uid)->package->name, APP);
    cr_assert_null(process_manager_identify(rig.processes, app->pid, app->package->uid + 1));

    fake_caller = fake_app_caller(app);
    fake_caller.pid++;
    iactivity_manager_attach_application(manager, app->sequence, app->thread, NULL);
    cr_assert_eq(rig_process(APP)->state, PROCESS_STARTING);

    fake_caller.pid--;
    iactivity_manager_attach_application(manager, app->sequence + 1, app->thread, NULL);
    cr_assert(app->killed && !app->errands);
    rig_run();
    assert_exit(EXIT_REASON_INIT_FAILURE, "start sequence");
}

Test(process, p2_waiting_work_goes_out_as_services_and_then_broadcasts) {
    AM_AUTO(AmIntent) intent = rig_intent(APP "/.R");

    install(APPLICATION_XML(APP, "<receiver name='.R'/><service name='.S'/><provider name='.P' authorities='p'/>"));
    cr_assert_geq(broadcasts_send(rig.broadcasts, &rig_admin, &(Sending){.intent = intent}, NULL), 0);
    rig_start(S);
    ASSERT_TRACE("provider P, application, create S, start S 1, receive R");
}

Test(process, s21_p11_a_callback_gets_twenty_seconds_and_is_named) {
    static const struct {
        Callback callback;
        const char *name;
    } cases[] = {
        {CALLBACK_APPLICATION, "the Application's on_create"},
        {CALLBACK_CREATE, "on_create of " S},
        {CALLBACK_BIND, "on_bind of " S},
        {CALLBACK_UNBIND, "on_unbind of " S},
        {CALLBACK_START, "on_start of " S},
        {CALLBACK_DESTROY, "on_destroy of " S},
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        AM_AUTO(char) words = text_format("not responding: %s has not returned within 20 s", cases[i].name);

        script.hang_at = cases[i].callback;
        rig_start(S);
        rig_unbind(rig_bind(S, 0));
        rig_stop(S);
        assert_ends_after(APP, 20 * AM_SEC);
        assert_exit(EXIT_REASON_ANR, words);
    }
}

Test(process, s21_time_in_the_queue_does_not_count) {
    rig_start(S);
    FakeApp *app = fake_app_find(APP);

    app->held = true;
    for (int i = 0; i < 50; i++)
        rig_start(S);
    for (int i = 0; i < 50; i++) {
        fake_app_step(app);
        rig_advance(20 * AM_SEC - 1);
        fake_app_step(app);
    }
    rig_advance(MINUTES);
    cr_assert(!app->killed && app->services->state.last_start_id == 51);

    rig_start(S);
    rig_advance(20 * AM_SEC);
    cr_assert(app->killed_as_hung);
    app->held = false;
    rig_run();
    assert_exit(EXIT_REASON_ANR, "on_start of " S " has not been reached by the main looper");
}

Test(process, s21_time_in_which_amsd_was_stopped_is_no_hang) {
    script.never_attach = true;
    rig_start(S);
    rig.clock.now += 60 * MINUTES;
    rig_advance(9 * AM_SEC);

    script.never_attach = false;
    script.hang_at = CALLBACK_START;
    rig_advance(17500 * AM_MSEC);
    rig.clock.now += 60 * MINUTES;
    rig_run();
    assert_ends_after(APP, 2500 * AM_MSEC);
    assert_exit(EXIT_REASON_ANR, "on_start");
}

Test(process, an_idle_one_is_ended_after_ten_minutes_from_its_last_use) {
    rig_start(S);
    rig_advance(60 * MINUTES);
    rig_stop(S);
    rig_advance(9 * MINUTES);
    rig_unbind(rig_bind(S, AM_BIND_AUTO_CREATE));
    rig_clear_trace();
    assert_ends_after(APP, 10 * MINUTES);
    ASSERT_TRACE("terminate");
    assert_exit(EXIT_REASON_OTHER, "idle");
}

Test(process, a_new_idle_timeout_holds_for_those_that_are_idle_already) {
    rig_spawn(APP);
    rig_advance(MINUTES);
    rig.context.config.process_idle_time = 2 * MINUTES;
    process_manager_reconfigure(rig.processes);
    assert_ends_after(APP, MINUTES);
}

Test(process, one_that_does_not_exit_when_asked_is_killed_after_five_seconds) {
    script.hang_at = CALLBACK_TERMINATE;
    rig_spawn(APP);
    assert_ends_after(APP, 10 * MINUTES + 5 * AM_SEC);
    assert_exit(EXIT_REASON_OTHER, "did not within 5 s");
}

Test(process, requests_that_race_with_an_idle_ending_are_served_by_a_new_process) {
    static Answer answer;

    script.hang_at = CALLBACK_TERMINATE;
    rig_spawn(APP);
    rig_advance(10 * MINUTES);
    rig_request_start(&rig_admin, S, &answer, NULL);
    FakeBinding *binding = rig_bind(T, AM_BIND_AUTO_CREATE);
    ASSERT_TRACE("application, terminate");

    script.hang_at = CALLBACK_NONE;
    rig_run();
    ASSERT_TRACE("application, create S, start S 1, create T, bind T");
    ASSERT_HEARD(binding, "connected");
    cr_assert(answer.count == 1 && answer.result == 0);
}

Test(process, p7_past_the_limit_the_least_recently_used_idle_one_is_ended) {
    rig_spawn(APP);
    for (int i = 1; i < 512; i++) {
        AM_AUTO(char) name = text_format("p%d", i);

        rig_spawn(name);
    }
    rig_unbind(rig_bind(S, AM_BIND_AUTO_CREATE));
    cr_assert_eq(rig.processes->n_idle, 512);
    cr_assert_not_null(rig_process("p1"));

    rig_spawn("p512");
    cr_assert(!rig_process("p1") && rig_process("p2") && rig_process(APP));
    cr_assert_eq(rig.processes->n_idle, 512);
    assert_exit(EXIT_REASON_OTHER, "least recently used");
}

Test(process, memory_pressure_ends_idle_ones_oldest_first_and_only_trims_the_rest) {
    rig_start(S);
    rig_advance(60 * MINUTES);
    rig_spawn("old");
    rig_spawn("new");
    rig_clear_trace();

    for (int i = 0; i < 3; i++) {
        process_manager_relieve_memory(rig.processes);
        rig_run();
    }
    ASSERT_TRACE("trim " APP " 10, trim new 80, trim " APP " 10, trim " APP " 15");
    assert_exit(EXIT_REASON_LOW_MEMORY, "process new");
    cr_assert_eq(rig.n_spawns, 3);
}

Test(process, p10_force_stop_ends_all_and_holds_until_a_component_is_launched) {
    install(APPLICATION_XML(APP, "<service name='.S'/><service name='.T' process=':t'/>"));
    rig_start(S);
    FakeBinding *binding = rig_bind(T, AM_BIND_AUTO_CREATE);
    rig_signal(APP, SIGSEGV);

    rig_force_stop(APP);
    assert_exit(EXIT_REASON_USER_REQUEST, "force-stopped");
    ASSERT_HEARD(binding, "connected, died");
    rig_restart();
    rig_advance(10 * MINUTES);
    cr_assert(!fake_apps && registry_find_package(registry, APP)->stopped);
    rig_start(S);
    cr_assert_not(registry_find_package(registry, APP)->stopped);
}

Test(process, p11_kill_hits_only_an_adj_of_500_and_up) {
    install(APPLICATION_XML(APP, "<service name='.S'/><service name='.T' process=':t'/>"));
    rig_start(S);
    rig_start(T);
    rig_set_foreground(APP, S, true);
    rig_spawn("idle");

    process_manager_kill_background(rig.processes, registry_find_package(registry, APP));
    rig_run();
    cr_assert(rig_process(APP) && !rig_process(APP ":t") && !rig_process("idle"));
    assert_exit(EXIT_REASON_USER_REQUEST, "amctl kill");
}

Test(process, p12_each_exit_has_its_reason) {
    rig_spawn(APP);
    rig_signal(APP, 0);
    assert_exit(EXIT_REASON_SELF, "exited with status 0");

    rig_spawn(APP);
    rig_signal(APP, SIGTERM);
    assert_exit(EXIT_REASON_SIGNAL, "killed by signal 15 (SIGTERM)");
    cr_assert_eq(rig_last_exit(APP).signal, SIGTERM);

    script.fail_at = CALLBACK_APPLICATION;
    rig_spawn(APP);
    assert_exit(EXIT_REASON_INIT_FAILURE, "told to fail");

    script.fail_at = CALLBACK_NONE;
    script.crash_at = CALLBACK_START;
    rig_start(S);
    assert_exit(EXIT_REASON_NATIVE_CRASH, "crashed with signal 11 (SIGSEGV) in on_start of " S);
}

static int count_exit(void *userdata, UNUSED const ExitRow *row) {
    ++*(int *)userdata;
    return 0;
}

Test(process, the_history_keeps_32_exits_of_each_package) {
    for (int exits = 1; exits <= 33; exits++) {
        int kept = 0;

        rig_spawn(APP);
        process_end(rig_process(APP), EXIT_REASON_OTHER, EIO, "ended");
        rig_run();
        cr_assert_eq(process_table_list_exits(store, APP, NULL, 100, count_exit, &kept, NULL), 0);
        cr_assert_eq(kept, MIN(exits, 32));
        cr_assert_eq(rig_last_exit(APP).pid, script.next_pid - 1);
    }
}

Test(process, a_late_exit_does_not_touch_another_process_with_its_pid) {
    rig_spawn("old");
    FakeApp *old = fake_app_find("old");

    old->held = true;
    fake_app_die(old, SIGKILL);
    script.next_pid = old->pid;
    rig_start(S);
    old->held = false;
    rig_run();

    cr_assert(!rig_process("old") && !fake_app_find(APP)->killed);
    cr_assert(rig_stop_self(APP, S, 1));
}

Test(process, one_that_outlasts_sigkill_gets_a_successor_that_its_exit_does_not_touch) {
    FakeBinding *binding = rig_bind(S, AM_BIND_AUTO_CREATE);
    FakeApp *old = fake_app_find(APP);

    old->held = true;
    script.next_pid = old->pid;
    process_end(rig_process(APP), EXIT_REASON_ANR, ETIME, "hangs");
    assert_ends_after(APP, 5 * AM_SEC);
    rig_advance(AM_SEC);
    old->held = false;
    rig_advance(MINUTES);
    ASSERT_HEARD(binding, "connected, disconnected, connected");
    cr_assert_eq(rig.n_spawns, 2);
}

Test(process, one_that_only_closes_its_connection_is_killed) {
    rig_start(S);
    fake_transport_hang_up(fake_app_find(APP)->thread);
    assert_ends_after(APP, AM_SEC);
    assert_exit(EXIT_REASON_UNKNOWN, "closed its connection");
}

Test(process, an_isolated_service_gets_a_new_one_each_time) {
    install(APPLICATION_XML(APP, "<service name='.S' isolatedProcess='true'/>"));
    fake_unbind(rig_bind(S, AM_BIND_AUTO_CREATE));
    FakeBinding *binding = rig_bind(S, AM_BIND_AUTO_CREATE);
    ASSERT_TRACE("application, create S, bind S, unbind S, destroy S, terminate, application, create S, bind S");
    cr_assert_not_null(rig_process(ISOLATED));
    rig_unbind(binding);
    cr_assert_null(fake_apps);
}
