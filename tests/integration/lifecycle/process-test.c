#include <signal.h>
#include <unistd.h>

#include "base/fd.h"
#include "tests/integration/lifecycle/diary.h"
#include "tests/support/keeper.h"
#include "tests/support/proc.h"

#define ISOLATED_PROCESS LIFE ":isolated:" LIFE ".Isolated"

TestSuite(process, .timeout = SUITE_TIMEOUT);

Test(process, a_component_with_a_process_of_its_own_outlives_the_main_one) {
    AM_AUTO(Diary) diary = diary_start(NULL);
    const pid_t main_pid = diary_start_main(diary, AM_START_NOT_STICKY);

    START(diary, APART);
    const pid_t pid = EXPECT(diary, "application " LIFE ":apart", "create Apart", "start Apart 1");
    cr_assert_eq(proc_signal(main_pid, SIGKILL), 0);
    testbed_await_event(diary->bed, "process", LIFE, "dead");
    START(diary, APART);
    cr_assert_eq(EXPECT(diary, "start Apart 2"), pid);
}

static void expect_printed(const Diary *diary, Child *log, pid_t pid, const char *const *notes) {
    for (; *notes; notes++)
        cr_assert_str_eq(strchr(child_read_line(log), '['), testbed_format(diary->bed, "[%d]: %s", pid, *notes));
}

Test(process, an_isolated_service_gets_a_fresh_one_each_time) {
    AM_AUTO(Diary) diary = diary_start(NULL);
    Child *log = AMCTL_SPAWN(diary->bed, "logs", "-f");
    pid_t last = 0;

    for (int i = 0; i < 3; i++) {
        START(diary, ISOLATED);
        const pid_t pid = testbed_pid_of(diary->bed, ISOLATED_PROCESS);

        cr_assert_neq(pid, last);
        expect_printed(diary, log, pid, ARGS("application " ISOLATED_PROCESS, "create Isolated", "start Isolated 1"));
        STOP(diary, ISOLATED);
        expect_printed(diary, log, pid, ARGS("destroy Isolated", "terminate"));
        last = pid;
    }
}

Test(process, a_persistent_app_starts_with_its_install_with_amsd_and_after_any_death) {
    AM_AUTO(Diary) diary = diary_start(QUICK_RESTARTS "deaths = 2\n");

    diary_install_twin(diary, "org.test.twin", "persistent='true'");
    for (int i = 0; i < 3; i++)
        cr_assert_eq(proc_signal(EXPECT(diary, "application org.test.twin"), SIGKILL), 0);
    EXPECT(diary, "application org.test.twin");
    diary_await_adj(diary, "org.test.twin", -800);

    testbed_stop_daemon(diary->bed);
    testbed_start_daemon(diary->bed);
    EXPECT(diary, "terminate", "application org.test.twin");
}

Test(process, an_idle_one_is_ended_and_requests_that_race_with_that_get_a_new_one) {
    AM_AUTO(Diary) diary =
        diary_start("[priority]\nprocess_idle = 20ms\n[timeouts]\nexit = 60s\n[restart]\nfirst_delay = 1h\n");
    AM_AUTO(AmIntent) intent = NULL;

    START(diary, MAIN, "--es", "do", "linger");
    STOP(diary, MAIN);
    const pid_t old = EXPECT(diary, "application " LIFE, "create Main", "start Main 1", "destroy Main", "terminate");
    cr_assert(am_intent_new_for(MAIN, &intent, NULL) >= 0 && am_start_service(intent, NULL) >= 0);
    AM_AUTO(Client) client = client_bind(MAIN, NULL, AM_BIND_AUTO_CREATE);

    diary_open_gate(diary);
    cr_assert_neq(EXPECT(diary, "application " LIFE, "create Main", "bind Main", "start Main 1"), old);
    EXPECT(client, "connected");
    ASSERT_CONTAINS(AMCTL_OK(diary->bed, "exits")->out, "exited, since it had been idle for long");
}

Test(process, p7_past_the_limit_the_least_recently_used_is_ended) {
    AM_AUTO(Diary) diary = diary_start("[priority]\nidle_processes = 1\n");
    const pid_t first = diary_start_main(diary, AM_START_STICKY);

    STOP(diary, MAIN);
    diary_await_adj(diary, LIFE, 950);
    START(diary, APART);
    STOP(diary, APART);
    cr_assert_eq(EXPECT(diary, "destroy Main", "application " LIFE ":apart", "create Apart", "start Apart 1",
                        "destroy Apart", "terminate"),
                 first);
}

Test(process, memory_pressure_ends_the_idle_one_and_has_the_busy_one_trim) {
    AM_AUTO(Diary) diary = diary_start(NULL);
    AUTO_FD source = diary_make_fifo(diary->bed, KEEPER_PRESSURE);

    testbed_stop_daemon(diary->bed);
    testbed_start_daemon(diary->bed);
    const pid_t busy = diary_start_main(diary, AM_START_STICKY);

    START(diary, APART);
    STOP(diary, APART);
    const pid_t idle = EXPECT(diary, "application " LIFE ":apart", "create Apart", "start Apart 1", "destroy Apart");
    diary_await_adj(diary, LIFE ":apart", 950);
    cr_assert_eq(write(source, "", 1), 1);
    cr_assert_eq(EXPECT(diary, "trim 10"), busy);
    cr_assert_eq(testbed_await_event(diary->bed, "process", NULL, "dead")->pid, idle);
}

Test(process, s10_p8_p9_deaths_back_off_and_then_mark_it_bad_until_an_administrator_starts_it) {
    AM_AUTO(Diary) diary = diary_start(QUICK_RESTARTS "deaths = 3\n");
    Testbed *bed = diary->bed;

    cr_assert_eq(proc_signal(diary_start_main(diary, AM_START_STICKY), SIGKILL), 0);
    for (int id = 2; id <= 3; id++) {
        const pid_t pid =
            EXPECT(diary, "application " LIFE, "create Main", testbed_format(bed, "start Main %d null", id));

        ASSERT_CONTAINS(testbed_await_event(bed, "service", MAIN, "restarting")->detail,
                        id == 2 ? "in 10 ms" : "in 40 ms");
        diary_await_adj(diary, LIFE, 500);
        cr_assert_eq(proc_signal(pid, SIGKILL), 0);
    }
    testbed_await_event(bed, "process", LIFE, "bad");
    testbed_kill_daemon(bed);
    testbed_start_daemon(bed);
    ASSERT_CONTAINS(testbed_log(bed), "process " LIFE " is marked bad after 3 deaths");
    ASSERT_CONTAINS(AMCTL_OK(bed, "why", MAIN)->out, "marked bad after 3 deaths");
    diary_start_main(diary, AM_START_STICKY);
}

Test(process, s21_a_hang_is_ended_and_recorded_with_its_callback) {
    AM_AUTO(Diary) diary = diary_start(QUICK_RESTARTS "[timeouts]\nservice = 1s\n");

    START(diary, MAIN, "--es", "do", "wait");
    const pid_t pid = EXPECT(diary, "application " LIFE, "create Main", "start Main 1");
    EXPECT(diary, "application " LIFE, "create Main", "start Main 1 retry");
    diary_open_gate(diary);

    const json_object *exits = AMCTL_OK(diary->bed, "exits", LIFE, "--json")->json;
    cr_assert_str_eq(json_at(exits, "/0/pid"), testbed_format(diary->bed, "%d", pid));
    cr_assert_str_eq(json_at(exits, "/0/reason"), "anr");
    cr_assert_str_eq(json_at(exits, "/0/reason_code"), "6");
    ASSERT_CONTAINS(AMCTL_OK(diary->bed, "exits")->out,
                    "is not responding: on_start of " MAIN " has not returned within 1 s");
}
