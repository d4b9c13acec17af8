/* Back-off, the bad mark, and persistent apps. */

#include <signal.h>

#include "base/util.h"
#include "tests/unit/managers/rig.h"

#define PERSISTENT_XML                                                                                              \
    "<manifest package='" APP "'><application library='libx.so' name='.App' persistent='true'><service name='.S'/>" \
    "</application></manifest>"

RIG_SUITE(restart);

static void assert_spawn_after(uint64_t delay) {
    const uint32_t n_spawns = rig.n_spawns;

    rig_advance(delay - 1);
    cr_assert_eq(rig.n_spawns, n_spawns, "before %s", duration_text(delay).text);
    rig_advance(1);
    cr_assert_eq(rig.n_spawns, n_spawns + 1, "after %s", duration_text(delay).text);
}

static uint64_t delay_after(size_t deaths) {
    static const uint64_t seconds[] = {1, 4, 16, 64, 256, 300};

    return seconds[MIN(deaths, ARRAY_SIZE(seconds)) - 1] * AM_SEC;
}

static void crash_and_restart(size_t times) {
    for (size_t deaths = 1; deaths <= times; deaths++) {
        rig_signal(APP, SIGSEGV);
        assert_spawn_after(delay_after(deaths));
    }
}

static void mark_bad(void) {
    rig_start(S);
    crash_and_restart(15);
    rig_signal(APP, SIGSEGV);
}

Test(restart, s10_the_delay_grows_fourfold_up_to_five_minutes) {
    rig_start(S);
    crash_and_restart(8);
}

Test(restart, s10_a_run_of_sixty_seconds_starts_the_delay_over) {
    rig_start(S);
    crash_and_restart(2);
    rig_advance(60 * AM_SEC - 1);
    rig_signal(APP, SIGSEGV);
    assert_spawn_after(16 * AM_SEC);
    rig_advance(60 * AM_SEC);
    crash_and_restart(2);
}

Test(restart, s10_an_app_that_dies_before_it_creates_the_service_backs_off_too) {
    script.crash_after = CALLBACK_APPLICATION;
    rig_start(S);
    cr_assert_eq(rig.n_spawns, 2, "a request gets one more try at once");
    assert_spawn_after(4 * AM_SEC);
    script.crash_after = CALLBACK_NONE;
    rig_clear_trace();
    assert_spawn_after(16 * AM_SEC);
    ASSERT_TRACE("application, create S, start S 1");
}

Test(restart, s10_those_who_wait_for_such_an_app_are_told) {
    static Answer answer;

    script.crash_after = CALLBACK_APPLICATION;
    rig_request_start(&rig_admin, S, &answer, NULL);
    ASSERT_HEARD(rig_bind(T, AM_BIND_AUTO_CREATE), "failed");
    cr_assert(answer.count == 1 && answer.result == -EOWNERDEAD);
    cr_assert_eq(rig.n_spawns, 2);
}

Test(restart, s10_a_failure_to_fork_backs_off) {
    rig_start(S);
    rig_signal(APP, SIGSEGV);
    script.spawn_fails = true;
    rig_advance(AM_SEC);
    script.spawn_fails = false;
    assert_spawn_after(4 * AM_SEC);
}

Test(restart, s10_a_restart_that_meets_an_exiting_process_does_not_wait_again) {
    rig_start(S);
    crash_and_restart(3);
    rig_signal(APP, SIGSEGV);
    script.hang_at = CALLBACK_TERMINATE;
    rig_advance(63 * AM_SEC);
    process_terminate(rig_spawn(APP), FAREWELL_IDLE);
    rig_advance(AM_SEC);

    rig_clear_trace();
    script.hang_at = CALLBACK_NONE;
    rig_run();
    ASSERT_TRACE("application, create S, start S 5 null");
}

/* Its restart does not attach, and the requests that wait for that fail. The next one does. */
static void miss_one_attach(void) {
    static Answer answer;

    rig_start(S);
    rig_signal(APP, SIGSEGV);
    script.never_attach = true;
    rig_request_start(&rig_admin, S, &answer, NULL);
    FakeBinding *binding = rig_bind(S, AM_BIND_AUTO_CREATE);
    rig_advance(10 * AM_SEC);
    cr_assert(answer.count == 1 && answer.result == -ETIME);
    ASSERT_HEARD(binding, "died");

    script.never_attach = false;
    rig_clear_trace();
    assert_spawn_after(AM_SEC);
}

Test(restart, p1_s6_a_sticky_service_outlasts_an_attach_timeout) {
    miss_one_attach();
    ASSERT_TRACE("application, create S, start S 3 null");
}

Test(restart, p1_s8_a_start_that_is_to_be_redelivered_outlasts_an_attach_timeout) {
    script.start_mode = AM_START_REDELIVER_INTENT;
    miss_one_attach();
    ASSERT_TRACE("application, create S, start S 1 redelivery");
}

Test(restart, p1_s12_a_sticky_service_that_never_attaches_again_is_marked_bad) {
    rig_start(S);
    script.never_attach = true;
    rig_signal(APP, SIGSEGV);
    rig_advance(24 * 60 * MINUTES);
    cr_assert_eq(rig.n_spawns, 16);
    cr_assert_eq(rig_request_start(&rig_stranger, S, NULL, NULL), -EHOSTDOWN);
}

Test(restart, s12_p8_sixteen_deaths_in_a_row_mark_it_bad_and_drop_the_service) {
    FakeBinding *binding = rig_bind(S, 0);
    AM_AUTO_ERROR(error);

    mark_bad();
    cr_assert(binding->died);
    assert_says(&binding->error, "marked bad after 16 deaths");
    rig_advance(24 * 60 * MINUTES);
    cr_assert_eq(rig_request_start(&rig_stranger, T, NULL, &error), -EHOSTDOWN);
    assert_says(&error, "SIGSEGV");
    cr_assert_null(rig_request_bind(&rig_stranger, S, AM_BIND_AUTO_CREATE, NULL));
    cr_assert_eq(rig.n_spawns, 16);
}

Test(restart, s12_sixteen_failures_of_on_create_drop_the_service) {
    script.fail_at = CALLBACK_CREATE;
    FakeBinding *binding = rig_bind(S, AM_BIND_AUTO_CREATE);

    rig_start(T);
    script.fail_at = CALLBACK_NONE;
    rig_start(T);
    script.fail_at = CALLBACK_CREATE;
    rig_advance(24 * 60 * MINUTES);
    cr_assert(binding->died);
    cr_assert_eq(fake_app_find(APP)->n_created, 2 + 16);
}

Test(restart, p8_a_long_run_starts_the_count_of_deaths_over) {
    rig_start(S);
    crash_and_restart(15);
    rig_advance(60 * AM_SEC);
    crash_and_restart(15);
}

Test(restart, p8_a_short_run_that_ends_well_starts_the_count_of_deaths_over) {
    install(APPLICATION_XML(APP, "<service name='.S' exported='true' isolatedProcess='true'/>"));
    script.start_mode = AM_START_NOT_STICKY;
    for (int i = 0; i < 20; i++) {
        cr_assert_eq(rig_request_start(&rig_stranger, S, NULL, NULL), 0, "in round %d", i);
        rig_run();
        rig_stop(S);
        rig_start(S);
        rig_signal(APP ":isolated:" APP ".S", SIGSEGV);
    }
}

Test(restart, p8_endings_that_were_asked_for_do_not_count) {
    rig_start(S);
    for (int i = 0; i < 20; i++) {
        process_manager_kill_background(rig.processes, registry_find_package(registry, APP));
        assert_spawn_after(AM_SEC);
    }
    crash_and_restart(15);
}

Test(restart, p9_an_administrators_start_lifts_the_mark) {
    mark_bad();
    rig_start(S);
    crash_and_restart(15);
}

Test(restart, p9_an_install_lifts_the_mark) {
    mark_bad();
    install(APP_XML);
    cr_assert_eq(rig_request_start(&rig_stranger, S, NULL, NULL), 0);
}

Test(restart, p8_the_mark_outlasts_amsd_and_a_higher_limit) {
    AM_AUTO_ERROR(error);

    mark_bad();
    rig.context.config.max_deaths++;
    cr_assert_eq(rig_request_start(&rig_stranger, S, NULL, NULL), -EHOSTDOWN);
    rig_restart();
    cr_assert_eq(rig_request_start(&rig_stranger, S, NULL, &error), -EHOSTDOWN);
    assert_says(&error, "after 16 deaths in a row (the last: process " APP " crashed with signal 11");
}

static void assert_unmarked_under_the_next_amsd(void) {
    rig_force_stop(APP);
    rig_restart();
    cr_assert_eq(rig_request_start(&rig_stranger, S, NULL, NULL), 0);
    rig_force_stop(APP);
}

Test(restart, p9_a_mark_that_was_lifted_does_not_return_with_the_next_amsd) {
    mark_bad();
    rig_restart();
    rig_start(S);
    assert_unmarked_under_the_next_amsd();

    mark_bad();
    install(APP_XML);
    assert_unmarked_under_the_next_amsd();
}

Test(restart, p9_a_stored_mark_of_a_process_that_runs_is_out_of_date) {
    rig_start(S);
    cr_assert_eq(process_table_add_mark(rig.context.store, &(BadMarkRow){APP, APP, 16, NULL}, NULL), 0);
    rig_restart();
    rig_run();
    assert_unmarked_under_the_next_amsd();
}

Test(restart, an_install_ends_the_back_off) {
    rig_start(S);
    crash_and_restart(6);
    rig_signal(APP, SIGSEGV);
    install(APP_XML);
    rig_run();
    cr_assert_not_null(fake_app_find_service(fake_app_find(APP), S));
    crash_and_restart(2);

    install(APP_XML);
    rig_run();
    crash_and_restart(2);
}

Test(restart, s13_a_start_or_an_auto_create_bind_launches_at_once_and_resets_the_delay) {
    rig_start(S);
    crash_and_restart(2);
    rig_signal(APP, SIGSEGV);
    rig_bind(S, 0);
    cr_assert_null(rig_process(APP));
    rig_start(S);
    crash_and_restart(2);

    rig_signal(APP, SIGSEGV);
    ASSERT_HEARD(rig_bind(S, AM_BIND_AUTO_CREATE), "connected");
    crash_and_restart(1);
}

Test(restart, a_stop_cancels_the_restart) {
    rig_start(S);
    rig_signal(APP, SIGSEGV);
    cr_assert(rig_stop(S));
    rig_advance(10 * MINUTES);
    cr_assert_eq(rig.n_spawns, 1);
}

Test(restart, a_persistent_app_starts_by_itself_and_is_never_marked_bad) {
    install(PERSISTENT_XML);
    rig_run();
    crash_and_restart(20);
    cr_assert_eq(rig_adj(APP), ADJ_PERSISTENT);
    rig_advance(24 * 60 * MINUTES);
    crash_and_restart(1);
}

Test(restart, a_persistent_app_stays_down_after_a_force_stop_until_it_is_asked_for) {
    install(PERSISTENT_XML);
    rig_run();
    rig_force_stop(APP);
    rig_restart();
    rig_advance(10 * MINUTES);
    cr_assert_null(rig_process(APP));

    rig_start(S);
    rig_stop(S);
    crash_and_restart(1);
}

Test(restart, a_persistent_app_is_kept_up_again_even_if_the_request_that_lifts_its_force_stop_fails) {
    install(PERSISTENT_XML);
    rig_force_stop(APP);
    script.spawn_fails = true;
    cr_assert_eq(rig_request_start(&rig_admin, S, NULL, NULL), -EAGAIN);
    script.spawn_fails = false;
    cr_assert_eq(rig_adj(APP), ADJ_PERSISTENT);
}
