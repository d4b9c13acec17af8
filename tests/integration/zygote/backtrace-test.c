#include <signal.h>

#include "tests/integration/zygote/subject.h"

TestSuite(backtrace, .timeout = SUITE_TIMEOUT);

/* The service's timeout leaves a busy machine time to start the app. */
#define HANGS "[logs]\ncopy_to_stderr = no\n[timeouts]\nservice = 2s\nexit = 60s\n"

static const char *await_crash(Testbed *bed, int signal) {
    const json_object *exit = subject_await_exit(bed, ONE);

    cr_assert_str_eq(member(exit, "reason_code"), "5", "%s", member(exit, "detail"));
    cr_assert_str_eq(member(exit, "signal"), testbed_format(bed, "%d", signal));
    return member(exit, "backtrace");
}

static const char *await_hang(Testbed *bed) {
    const json_object *exit = subject_await_exit(bed, ONE);

    cr_assert_str_eq(member(exit, "reason_code"), "6", "%s", member(exit, "detail"));
    cr_assert_str_eq(member(exit, "signal"), "9");
    return member(exit, "backtrace");
}

Test(backtrace, names_static_functions_from_the_fault_outwards) {
    AM_AUTO(Testbed) bed = subject_bed_start(NULL);

    subject_tell(bed, ONE, "fault");
    const char *frames = await_crash(bed, SIGSEGV);
    cr_assert_eq(strstr(frames, "#0 touch_nowhere"), frames, "%s", frames);
    ASSERT_CONTAINS(frames, "\n#1 fault+0x");
    ASSERT_CONTAINS(frames, "(libsubject.so+0x");
    ASSERT_CONTAINS(frames, " on_start+0x");
    ASSERT_CONTAINS(AMCTL_OK(bed, "logs")->out, "crashed with signal 11 (SIGSEGV) at address 0x10 in thread ");
}

Test(backtrace, of_an_abort_names_its_caller) {
    AM_AUTO(Testbed) bed = subject_bed_start(NULL);

    subject_tell(bed, ONE, "abort");
    ASSERT_CONTAINS(await_crash(bed, SIGABRT), " give_up");
}

Test(backtrace, of_a_binder_thread_names_the_method_and_the_thread) {
    AM_AUTO(Testbed) bed = subject_bed_start(NULL);

    cr_assert_eq(subject_call(bed, ONE, "fault")->status, 1);
    const char *frames = await_crash(bed, SIGSEGV);
    ASSERT_CONTAINS(frames, "#0 touch_nowhere");
    ASSERT_CONTAINS(frames, " echo+0x");
    ASSERT_CONTAINS(AMCTL_OK(bed, "logs")->out, " (binder):\n");
}

Test(backtrace, is_taken_of_a_stack_overflow_on_each_kind_of_thread) {
    AM_AUTO(Testbed) bed = subject_bed_start(NULL);

    subject_tell(bed, ONE, "overflow");
    ASSERT_CONTAINS(await_crash(bed, SIGSEGV), "at least 1001 times");
    AMCTL(bed, "force-stop", ONE);
    subject_call(bed, ONE, "on-handler-thread overflow");
    ASSERT_CONTAINS(await_crash(bed, SIGSEGV), " recurse");
    subject_call(bed, ONE, "overflow");
    ASSERT_CONTAINS(await_crash(bed, SIGSEGV), " recurse");
}

#if defined(__x86_64__) || defined(__aarch64__)
Test(backtrace, of_a_call_through_null_names_the_caller) {
    AM_AUTO(Testbed) bed = subject_bed_start(NULL);

    subject_tell(bed, ONE, "call-null");
    ASSERT_CONTAINS(await_crash(bed, SIGSEGV), "#0 ?? (0x0)\n#1 call_null+0x");
}

Test(backtrace, a_spoiled_stack_does_not_change_the_signal) {
    AM_AUTO(Testbed) bed = subject_bed_start(NULL);

    subject_tell(bed, ONE, "spoil-stack");
    ASSERT_CONTAINS(await_crash(bed, SIGABRT), " spoil_stack");
}
#endif

#ifdef __SANITIZE_ADDRESS__
Test(backtrace, the_sanitizer_still_reports) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);

    subject_install(bed, ONE, "");
    subject_tell(bed, ONE, "fault");
    ASSERT_CONTAINS(member(subject_await_exit(bed, ONE), "backtrace"), "#0 touch_nowhere");
    ASSERT_CONTAINS(testbed_log(bed), "SEGV on unknown address 0x000000000010");
    ASSERT_CONTAINS(testbed_log(bed), "in touch_nowhere");
    /* The report was wanted. */
    cr_assert_eq(truncate(testbed_path(bed, "amsd.log"), 0), 0);
}
#else
Test(backtrace, is_taken_of_a_crash_inside_the_allocator) {
    AM_AUTO(Testbed) bed = subject_bed_start(NULL);

    subject_tell(bed, ONE, "spoil-heap");
    const json_object *exit = subject_await_exit(bed, ONE);
    cr_assert_str_eq(member(exit, "reason_code"), "5");
    ASSERT_CONTAINS(member(exit, "backtrace"), "free+0x");
    ASSERT_CONTAINS(member(exit, "backtrace"), " spoil_heap");
}
#endif

Test(backtrace, needs_neither_stderr_nor_a_free_descriptor) {
    AM_AUTO(Testbed) bed = subject_bed_start(NULL);

    subject_tell(bed, ONE, "fault-without-descriptors");
    ASSERT_CONTAINS(await_crash(bed, SIGSEGV), "#0 touch_nowhere");
}

Test(backtrace, gets_through_a_flood_and_after_an_open_line) {
    AM_AUTO(Testbed) bed = subject_bed_start(NULL);

    subject_ask(bed, ONE, "flood");
    subject_tell(bed, ONE, "fault with no newline");
    ASSERT_CONTAINS(await_crash(bed, SIGSEGV), "#0 touch_nowhere");
}

Test(backtrace, of_a_forked_child_is_logged_and_is_not_the_apps) {
    AM_AUTO(Testbed) bed = subject_bed_start(NULL);

    subject_ask(bed, ONE, "fault-in-fork");
    subject_call(bed, ONE, "exit 3");
    cr_assert_str_empty(member(subject_await_exit(bed, ONE), "backtrace"));
    ASSERT_CONTAINS(AMCTL_OK(bed, "logs")->out, "#0 touch_nowhere");
}

Test(backtrace, a_forged_one_is_bounded_and_harmless) {
    AM_AUTO(Testbed) bed = subject_bed_start(NULL);

    subject_call(bed, ONE, "forge-report");
    const char *frames = member(subject_await_exit(bed, ONE), "backtrace");
    ASSERT_CONTAINS(frames, "#0 \\x1b[2J forged\n");
    cr_assert_leq(strlen(frames), 8192);
}

Test(backtrace, of_a_hang_is_the_main_threads) {
    AM_AUTO(Testbed) bed = subject_bed_start(HANGS "backtrace = 20s\n");

    subject_ask(bed, ONE, "flood");
    subject_tell(bed, ONE, "hang");
    const char *frames = await_hang(bed);
    ASSERT_CONTAINS(frames, " hang");
    ASSERT_CONTAINS(frames, " on_start+0x");
}

Test(backtrace, is_taken_of_a_hang_in_a_stopped_app) {
    AM_AUTO(Testbed) bed = subject_bed_start(HANGS "backtrace = 20s\n");

    subject_tell(bed, ONE, "hang stopped");
    ASSERT_CONTAINS(await_hang(bed), " hang");
}

Test(backtrace, a_hung_app_that_blocks_signals_is_killed_without_one) {
    AM_AUTO(Testbed) bed = subject_bed_start(HANGS "backtrace = 100ms\n");

    subject_ask(bed, ONE, "nothing");
    subject_tell(bed, ONE, "hang deaf");
    cr_assert_str_empty(await_hang(bed));
}

Test(backtrace, is_taken_of_an_adopted_app_that_crashes) {
    AM_AUTO(Testbed) bed = subject_bed_start(NULL);
    const pid_t pid = subject_start(bed, ONE);

    testbed_kill_daemon(bed);
    testbed_start_daemon(bed);
    cr_assert_eq(testbed_await_event(bed, "process", ONE, "running")->pid, pid);
    subject_tell(bed, ONE, "fault");
    ASSERT_CONTAINS(await_crash(bed, SIGSEGV), "#0 touch_nowhere");
}

Test(backtrace, an_adopted_app_that_exits_has_neither_one_nor_a_status_and_says_why) {
    AM_AUTO(Testbed) bed = subject_bed_start(NULL);

    subject_start(bed, ONE);
    testbed_kill_daemon(bed);
    testbed_start_daemon(bed);
    testbed_await_event(bed, "process", ONE, "running");
    subject_call(bed, ONE, "exit 42");

    const json_object *exit = subject_await_exit(bed, ONE);
    cr_assert_str_eq(member(exit, "backtrace"), "");
    cr_assert_str_eq(member(exit, "status"), "");
    ASSERT_CONTAINS(member(exit, "detail"), "an earlier amsd started it");
}

Test(backtrace, is_taken_of_an_adopted_app_that_hangs) {
    AM_AUTO(Testbed) bed = subject_bed_start(HANGS "backtrace = 20s\n");

    subject_start(bed, ONE);
    testbed_kill_daemon(bed);
    testbed_start_daemon(bed);
    subject_tell(bed, ONE, "hang");
    ASSERT_CONTAINS(member(subject_await_exit(bed, ONE), "backtrace"), " hang");
}
