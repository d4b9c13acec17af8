#include <fcntl.h>
#include <signal.h>

#include "base/fd.h"
#include "tests/integration/zygote/subject.h"
#include "tests/support/proc.h"

TestSuite(zygote, .timeout = SUITE_TIMEOUT);

/* 0 while there is none. */
static pid_t find_zygote(const Testbed *bed) {
    return proc_find_zygote(testbed_daemon_pid(bed));
}

static const char *is_loaded(Testbed *bed, const char *package, const char *library) {
    return subject_ask(bed, package, testbed_format(bed, "loaded %s", library));
}

Test(zygote, is_started_again_while_apps_carry_on_and_their_exits_are_reported) {
    AM_AUTO(Testbed) bed = subject_bed_start(NULL);
    const pid_t app = subject_start(bed, ONE);
    const pid_t first = find_zygote(bed);

    cr_assert(first > 0 && proc_signal(first, SIGKILL) == 0);
    AWAIT(is_gone(first) && find_zygote(bed) > 0);
    subject_ask(bed, ONE, "nothing");
    cr_assert_eq(testbed_pid_of(bed, ONE), app);

    subject_install(bed, TWO, "");
    cr_assert_eq(proc_number(subject_start(bed, TWO), "status", "PPid:"), find_zygote(bed));

    subject_call(bed, ONE, "exit 42");
    cr_assert_str_eq(member(subject_await_exit(bed, ONE), "status"), "42");
    cr_assert(is_gone(app));
}

Test(zygote, the_standby_becomes_the_next_app_and_is_replaced) {
    AM_AUTO(Testbed) bed = subject_bed_start(NULL);
    const pid_t standby = proc_await_standby(find_zygote(bed));

    cr_assert_eq(json_object_array_length(AMCTL_OK(bed, "ps", "--json")->json), 0);
    cr_assert_eq(subject_start(bed, ONE), standby);
    cr_assert_neq(proc_await_standby(find_zygote(bed)), standby);

    subject_call(bed, ONE, "exit 42");
    cr_assert_str_eq(member(subject_await_exit(bed, ONE), "status"), "42");
}

Test(zygote, an_app_that_was_the_standby_is_adopted_by_the_next_amsd) {
    AM_AUTO(Testbed) bed = subject_bed_start(NULL);
    const pid_t standby = proc_await_standby(find_zygote(bed));

    cr_assert_eq(subject_start(bed, ONE), standby);
    const pid_t next = proc_await_standby(find_zygote(bed));
    AMCTL_OK(bed, "daemon-reexec");
    subject_ask(bed, ONE, "nothing");
    cr_assert_eq(testbed_pid_of(bed, ONE), standby);
    AWAIT(is_gone(next));
}

Test(zygote, the_death_of_the_standby_costs_no_request_and_is_no_exit) {
    AM_AUTO(Testbed) bed = subject_bed_start(NULL);

    proc_kill_standby(find_zygote(bed));
    subject_ask(bed, ONE, "nothing");
    cr_assert_eq(json_object_array_length(AMCTL_OK(bed, "exits", "--json")->json), 0);
    proc_await_standby(find_zygote(bed));
}

Test(zygote, a_stopped_standby_takes_the_request_all_the_same) {
    AM_AUTO(Testbed) bed = subject_bed_start(NULL);
    const pid_t standby = proc_await_standby(find_zygote(bed));

    proc_stop(standby);
    cr_assert_eq(subject_start(bed, ONE), standby);
}

Test(zygote, a_stopped_standby_ends_with_it_and_does_not_hide_its_death) {
    AM_AUTO(Testbed) bed = subject_bed_start(NULL);
    const pid_t first = find_zygote(bed), standby = proc_await_standby(first);

    proc_stop(standby);
    cr_assert_eq(proc_signal(first, SIGKILL), 0);
    AWAIT(is_gone(standby) && is_gone(first) && find_zygote(bed) > 0);
}

/* Returns a call that waits for a zygote which is stuck in its fork. */
static Child *stall_zygote(Testbed *bed, const char *attach_timeout) {
    subject_reconfigure(bed, testbed_format(bed, "[timeouts]\nattach = %s\n[zygote]\npreload = %s\n", attach_timeout,
                                            subject_preload(bed, "libstall.so")));
    subject_install(bed, TWO, "");
    subject_start(bed, TWO);
    proc_kill_standby(find_zygote(bed));

    const char *stall = testbed_write(bed, "stall", "");
    Child *call = AMCTL_SPAWN(bed, "call", ONE "/.Subject", "echo", "touch note");
    AWAIT(access(stall, F_OK) < 0);
    return call;
}

Test(zygote, a_request_that_it_dies_with_goes_to_the_next) {
    AM_AUTO(Testbed) bed = subject_bed_start(NULL);
    Child *call = stall_zygote(bed, "never");
    const pid_t first = find_zygote(bed);

    cr_assert(first > 0 && proc_signal(first, SIGKILL) == 0);
    ASSERT_PRINTS(child_wait(call), "ok\n");
}

Test(zygote, one_that_hangs_is_replaced_in_time_for_the_request) {
    AM_AUTO(Testbed) bed = subject_bed_start(NULL);

    ASSERT_PRINTS(child_wait(stall_zygote(bed, "6s")), "ok\n");
    ASSERT_CONTAINS(testbed_log(bed), "the zygote does not answer");
    cr_assert_eq(json_object_array_length(AMCTL_OK(bed, "exits", "--json")->json), 0);
}

Test(zygote, one_that_is_stopped_is_continued_and_reports_exits) {
    AM_AUTO(Testbed) bed = subject_bed_start(NULL);

    subject_start(bed, ONE);
    const pid_t zygote = find_zygote(bed);
    cr_assert(zygote > 0 && proc_signal(zygote, SIGSTOP) == 0);
    subject_call(bed, ONE, "exit 42");
    cr_assert_str_eq(member(subject_await_exit(bed, ONE), "status"), "42");
    cr_assert_eq(find_zygote(bed), zygote);
}

Test(zygote, refuses_unfit_libraries_by_name_and_preloads_the_rest) {
    AM_AUTO(Testbed) bed = testbed_new();
    const char *thread = subject_preload(bed, "libthread.so"), *descriptor = subject_preload(bed, "libdescriptor.so");
    const char *leaver = subject_preload(bed, "libexit.so"), *good = subject_preload(bed, "libgood.so");

    testbed_write(bed, "root/amsd.conf",
                  testbed_format(bed, "[zygote]\npreload = %s  libmissing.so\npreload = %s %s %s\n", thread, descriptor,
                                 leaver, good));
    testbed_start_daemon(bed);
    subject_install(bed, ONE, "");
    cr_assert_str_eq(is_loaded(bed, ONE, good), "yes");
    cr_assert_str_eq(is_loaded(bed, ONE, thread), "no");
    cr_assert_str_eq(is_loaded(bed, ONE, descriptor), "no");

    const char *log = testbed_log(bed);
    ASSERT_CONTAINS(log, "libthread.so is not preloaded: it starts a thread");
    ASSERT_CONTAINS(log, "libdescriptor.so is not preloaded: it keeps a file descriptor open");
    ASSERT_CONTAINS(log, "libexit.so is not preloaded: it ends the process");
    ASSERT_CONTAINS(log, "libmissing.so is not preloaded: libmissing.so: cannot open");
    cr_assert_null(strstr(log, "zygote has died"));
}

Test(zygote, a_changed_list_holds_for_the_next_process_after_a_reload) {
    AM_AUTO(Testbed) bed = subject_bed_start(NULL);
    const char *library = subject_preload(bed, "libgood.so");
    const char *configuration = testbed_format(bed, "[zygote]\npreload = %s\n", library);
    const pid_t app = subject_start(bed, ONE);

    subject_install(bed, TWO, "");
    subject_reconfigure(bed, configuration);
    cr_assert_str_eq(is_loaded(bed, TWO, library), "yes");
    cr_assert_str_eq(is_loaded(bed, ONE, library), "no");
    cr_assert_eq(testbed_pid_of(bed, ONE), app);

    const pid_t zygote = find_zygote(bed);
    subject_reconfigure(bed, configuration);
    AMCTL_OK(bed, "force-stop", ONE);
    cr_assert_eq(proc_number(subject_start(bed, ONE), "status", "PPid:"), zygote);
    cr_assert_null(strstr(testbed_log(bed), "zygote has died"));
}

Test(zygote, a_failed_fork_is_an_error_to_the_caller_and_is_not_tried_in_a_loop) {
    AM_AUTO(Testbed) bed = subject_bed_start("[restart]\nfirst_delay = 1h\n");
    const char *library = subject_preload(bed, "libnofork.so");

    subject_reconfigure(bed, testbed_format(bed, "[restart]\nfirst_delay = 1h\n[zygote]\npreload = %s\n", library));
    ASSERT_FAILS(subject_call(bed, ONE, "nothing"), 1, "the zygote cannot fork: Resource temporarily unavailable");
    cr_assert_eq(json_object_array_length(AMCTL_OK(bed, "exits", "--json")->json), 1);

    subject_reconfigure(bed, "");
    subject_ask(bed, ONE, "nothing");
}

/* The seventh field of its stat. */
static long terminal_of(pid_t pid) {
    AM_AUTO(char) stat = proc_read(pid, "stat");
    char *rest = strrchr(stat, ')') + strlen(") S");
    long value = 0;

    for (int field = 4; field <= 7; field++)
        value = strtol(rest, &rest, 10);
    return value;
}

Test(zygote, an_app_has_no_share_in_amsds_terminal_or_its_process_group) {
    AM_AUTO(Testbed) bed = testbed_new();
    AM_AUTO(char) amsd = test_build_path("bin/amsd");
    AUTO_FD terminal = posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC);

    if (terminal < 0 || unlockpt(terminal) < 0)
        cr_skip_test("there are no pseudo-terminals here");
    Child *daemon =
        testbed_spawn(bed, "/bin/sh", ARGS("-c", "exec setsid --ctty \"$0\" <\"$1\"", amsd, ptsname(terminal)));
    AMCTL_OK(bed, "wait", "--timeout", "30");
    testbed_install(bed, "examples/org.example.echo");
    AMCTL_OK(bed, "start-service", "org.example.echo/.EchoService");
    const pid_t app = testbed_pid_of(bed, "org.example.echo");

    cr_assert_neq(terminal_of(child_pid(daemon)), 0);
    cr_assert_eq(terminal_of(app), 0);
    cr_assert_eq(getpgid(app), app);
    cr_assert_eq(write(terminal, "\x03", 1), 1);
    cr_assert_eq(child_wait(daemon)->status, 0);
}
