/* Started services: modes and flags, the foreground, and workers. */

#include <signal.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/integration/lifecycle/diary.h"
#include "tests/support/await.h"
#include "tests/support/proc.h"

#define JOB "org.example.job"

TestSuite(start, .timeout = SUITE_TIMEOUT);

Test(start, s3_s5_stop_self_stops_only_with_the_last_id_and_the_ids_start_over) {
    AM_AUTO(Diary) diary = diary_start(NULL);

    diary_start_main(diary, AM_START_STICKY);
    START(diary, MAIN, "--es", "do", "stop", "--ei", "id", "1");
    EXPECT(diary, "start Main 2", "stopped: 0");
    START(diary, MAIN, "--es", "do", "stop", "--ei", "id", "3");
    EXPECT(diary, "start Main 3", "stopped: 1", "destroy Main");
    START(diary, MAIN);
    EXPECT(diary, "create Main", "start Main 1");
}

Test(start, a_thread_with_a_reference_keeps_the_user_data_of_a_destroyed_service) {
    AM_AUTO(Diary) diary = diary_start(NULL);

    diary_start_main(diary, AM_START_STICKY);
    START(diary, MAIN, "--es", "do", "outlast");
    STOP(diary, MAIN);
    EXPECT(diary, "start Main 2", "destroyed: 0", "destroy Main");
    diary_open_gate(diary);
    EXPECT(diary, "state, destroyed: 1", "freed state");
}

Test(start, s6_a_sticky_service_comes_back_with_a_null_intent) {
    AM_AUTO(Diary) diary = diary_start(QUICK_RESTARTS);

    cr_assert_eq(proc_signal(diary_start_main(diary, AM_START_STICKY), SIGKILL), 0);
    EXPECT(diary, "application " LIFE, "create Main", "start Main 2 null");
}

Test(start, s6_sticky_compatibility_comes_back_with_no_start) {
    AM_AUTO(Diary) diary = diary_start(QUICK_RESTARTS);

    cr_assert_eq(proc_signal(diary_start_main(diary, AM_START_STICKY_COMPATIBILITY), SIGKILL), 0);
    EXPECT(diary, "application " LIFE, "create Main");
    STOP(diary, MAIN);
    EXPECT(diary, "destroy Main");
}

Test(start, s7_a_service_that_is_not_sticky_stays_down) {
    AM_AUTO(Diary) diary = diary_start(QUICK_RESTARTS);

    cr_assert_eq(proc_signal(diary_start_main(diary, AM_START_NOT_STICKY), SIGKILL), 0);
    testbed_await_event(diary->bed, "service", MAIN, "down");
    ASSERT_PRINTS(AMCTL(diary->bed, "dump", "--json"), "{\"processes\":[],\"records\":[]}\n");
}

Test(start, s8_s9_starts_come_again_with_their_ids_and_flags) {
    AM_AUTO(Diary) diary = diary_start(QUICK_RESTARTS);

    diary_start_main(diary, AM_START_REDELIVER_INTENT);
    START(diary, MAIN, "--es", "do", "crash-once");
    EXPECT(diary, "start Main 2", "application " LIFE, "create Main", "start Main 1 redelivery", "start Main 2 retry");
}

Test(start, p3_a_foreground_service_has_the_adj_200_and_is_spared_by_kill) {
    AM_AUTO(Diary) diary = diary_start(NULL);
    AM_AUTO(AmIntent) intent = NULL;
    const pid_t pid = diary_start_main(diary, AM_START_STICKY);

    START(diary, MAIN, "--es", "do", "foreground");
    diary_await_adj(diary, LIFE, 200);
    ASSERT_PRINTS(AMCTL(diary->bed, "kill", LIFE),
                  testbed_format(diary->bed,
                                 "Spared " LIFE " (pid %d), which is perceptible; `amctl force-stop` ends it too\n",
                                 pid));
    START(diary, MAIN, "--es", "do", "background");
    diary_await_adj(diary, LIFE, 500);

    cr_assert(am_intent_new_for(MAIN, &intent, NULL) >= 0 && am_start_foreground_service(intent, NULL) >= 0);
    diary_await_adj(diary, LIFE, 200);
}

Test(start, s22_with_the_switch_an_app_cannot_start_one_that_is_in_the_background) {
    AM_AUTO(Diary) diary = diary_start("[switches]\nlimit_background_starts = yes\n");

    diary_install_twin(diary, "org.test.twin", "");
    diary_start_main(diary, AM_START_STICKY);
    START(diary, MAIN, "--es", "do", "start", "--es", "target", "org.test.twin/.Main");
    EXPECT(diary, "start Main 2", "started: IllegalStateException");

    START(diary, "org.test.twin/.Main", "--es", "do", "foreground");
    EXPECT(diary, "application org.test.twin", "create Main", "start Main 1", "foreground: 0");
    cr_assert_eq(proc_signal(testbed_pid_of(diary->bed, "org.test.twin"), SIGSTOP), 0);
    START(diary, MAIN, "--es", "do", "start", "--es", "target", "org.test.twin/.Main");
    EXPECT(diary, "start Main 3", "started: yes");
    AMCTL_OK(diary->bed, "force-stop", "org.test.twin");
}

static void leave_two_jobs_open(const Diary *diary) {
    START(diary, WORKER, "-a", "one");
    EXPECT(diary, "application " LIFE, "create Worker", "work one", "destroy Worker");
    START(diary, WORKER, "-a", "two", "--es", "do", "wait");
    START(diary, WORKER, "-a", "three");
    EXPECT(diary, "create Worker", "work two");
    diary_await_adj(diary, LIFE, 500);
}

Test(start, a_worker_takes_its_starts_in_order_off_the_main_looper_and_then_stops) {
    AM_AUTO(Diary) diary = diary_start(NULL);

    leave_two_jobs_open(diary);
    diary_open_gate(diary);
    EXPECT(diary, "work three", "destroy Worker");
}

Test(start, a_killed_worker_gets_again_what_it_had_not_finished) {
    AM_AUTO(Diary) diary = diary_start(QUICK_RESTARTS);

    leave_two_jobs_open(diary);
    AMCTL_OK(diary->bed, "kill", LIFE);
    diary_open_gate(diary);
    EXPECT(diary, "application " LIFE, "create Worker", "work two again", "work three again", "destroy Worker");
}

Test(start, s8_a_job_that_always_kills_its_worker_is_dropped_and_the_one_behind_it_is_not) {
    AM_AUTO(Diary) diary = diary_start(QUICK_RESTARTS "start_completions = 3\n");

    START(diary, WORKER, "-a", "fatal", "--es", "do", "wait-and-die");
    START(diary, WORKER, "-a", "sound");
    for (int i = 0; i < 3; i++) {
        EXPECT(diary, "application " LIFE, "create Worker", i == 0 ? "work fatal" : "work fatal again");
        diary_await_adj(diary, LIFE, 500);
        diary_open_gate(diary);
    }
    EXPECT(diary, "application " LIFE, "create Worker", "work sound again", "destroy Worker");
}

Test(start, a_stopped_worker_drops_what_it_has_not_begun) {
    AM_AUTO(Diary) diary = diary_start(NULL);

    leave_two_jobs_open(diary);
    STOP(diary, WORKER);
    EXPECT(diary, "destroy Worker");
    diary_open_gate(diary);
    START(diary, WORKER, "-a", "four");
    EXPECT(diary, "create Worker", "work four", "destroy Worker");
}

Test(start, a_worker_that_finishes_while_amsd_is_away_repeats_nothing) {
    AM_AUTO(Diary) diary = diary_start("[timeouts]\nrestate = 10ms\n");

    leave_two_jobs_open(diary);
    testbed_kill_daemon(diary->bed);
    diary_open_gate(diary);
    testbed_start_daemon(diary->bed);
    EXPECT(diary, "work three", "destroy Worker");
}

Test(start, a_worker_gets_its_unfinished_starts_from_the_amsd_after_an_orderly_stop) {
    AM_AUTO(Diary) diary = diary_start(NULL);

    leave_two_jobs_open(diary);
    testbed_stop_daemon(diary->bed);
    EXPECT(diary, "destroy Worker", "terminate");
    diary_open_gate(diary);
    testbed_start_daemon(diary->bed);
    EXPECT(diary, "application " LIFE, "create Worker", "work two again", "work three again", "destroy Worker");
}

/* The job tells of its progress only through the size of a file in its data folder. */
static void await_first_step(Testbed *bed, pid_t pid) {
    const char *path = testbed_format(bed, "/proc/%d/cwd/backup", pid);
    struct stat progress;

    AWAIT(stat(path, &progress) == 0 && progress.st_size > 0, "the job has made no step");
}

static void assert_job_outlasts(bool amctl_kill) {
    AM_AUTO(Testbed) bed = testbed_start(QUICK_RESTARTS);

    testbed_install(bed, "examples/" JOB);
    AMCTL_OK(bed, "start-service", JOB "/.JobService", "--es", "name", "backup", "--ei", "steps", "30");
    const pid_t pid = testbed_await_event(bed, "process", JOB, "running")->pid;
    await_first_step(bed, pid);
    if (amctl_kill)
        ASSERT_PRINTS(AMCTL(bed, "kill", JOB), testbed_format(bed, "Killed " JOB " (pid %d)\n", pid));
    else
        cr_assert_eq(proc_signal(pid, SIGKILL), 0);

    cr_assert_neq(testbed_await_event(bed, "process", JOB, "running")->pid, pid);
    testbed_await_event(bed, "service", JOB "/.JobService", "down");
    testbed_stop_daemon(bed);
    ASSERT_CONTAINS(testbed_log(bed), "backup resumes at step");
    ASSERT_CONTAINS(testbed_log(bed), "backup is finished after step 30");
}

Test(start, the_job_example_finishes_after_amctl_kill) {
    assert_job_outlasts(true);
}

Test(start, the_job_example_finishes_after_sigkill) {
    assert_job_outlasts(false);
}
