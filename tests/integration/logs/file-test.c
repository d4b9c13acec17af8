#include <fcntl.h>
#include <signal.h>
#include <sys/stat.h>
#include <time.h>

#include "base/fd.h"
#include "tests/integration/zygote/subject.h"

TestSuite(logs, .timeout = SUITE_TIMEOUT);

#define QUIET "[logs]\ncopy_to_stderr = no\n"

static const json_object *last_of(const json_object *list, size_t back) {
    const size_t count = json_object_array_length(list);

    return count > back ? json_object_array_get_idx(list, count - 1 - back) : NULL;
}

/* The package's log, once it ends with `message`. */
static const json_object *await_last(Testbed *bed, const char *package, const char *message) {
    const json_object *log;

    AWAIT(strcmp(member(last_of(log = AMCTL_OK(bed, "logs", package, "--json")->json, 0), "message"), message) == 0);
    return log;
}

/* The log ends with the numbered lines up to `count`, and then `n_after` others, and has no gap. */
static void assert_numbered(Testbed *bed, const json_object *log, size_t count, size_t n_after) {
    for (size_t back = n_after; last_of(log, back); back++)
        cr_assert_str_eq(member(last_of(log, back), "message"), testbed_format(bed, "line %zu", --count));
}

static const char *log_path(Testbed *bed, const char *name) {
    return testbed_format(bed, "%s/logs/packages/%s", testbed_root(bed), name);
}

Test(logs, both_streams_and_am_log_arrive_in_order_with_process_pid_and_priority) {
    AM_AUTO(Testbed) bed = subject_bed_start(NULL);

    subject_install(bed, TWO, "process=':part'");
    subject_ask(bed, TWO, "out first");
    subject_ask(bed, ONE, "out between");
    subject_ask(bed, TWO, "err second");
    subject_ask(bed, TWO, "warn third");
    const json_object *log = await_last(bed, TWO, "third");
    const pid_t pid = testbed_pid_of(bed, TWO ":part");

    cr_assert_eq(json_object_array_length(log), 3);
    cr_assert_str_eq(member(last_of(log, 2), "message"), "first");
    cr_assert_str_eq(member(last_of(log, 1), "message"), "second");
    cr_assert_str_eq(member(last_of(log, 1), "priority"), "6");
    cr_assert_str_eq(member(last_of(log, 0), "priority"), "4");
    cr_assert_str_eq(member(last_of(log, 0), "package"), TWO);
    cr_assert_str_eq(member(last_of(log, 0), "process"), TWO ":part");
    cr_assert_str_eq(member(last_of(log, 0), "pid"), testbed_format(bed, "%d", pid));
    cr_assert_leq(llabs(strtoll(member(last_of(log, 0), "time_us"), NULL, 10) / (int64_t)AM_SEC - time(NULL)), 600);
    cr_assert_str_eq(member(last_of(AMCTL_OK(bed, "logs", "--json")->json, 2), "message"), "between");

    const char *line = testbed_format(bed, TWO ":part[%d]: warning: third\n", pid);
    ASSERT_CONTAINS(AMCTL_OK(bed, "logs")->out, line);
    ASSERT_CONTAINS(testbed_log(bed), line);
}

Test(logs, control_characters_act_nowhere_and_json_keeps_them) {
    AM_AUTO(Testbed) bed = subject_bed_start(NULL);

    subject_ask(bed, ONE, "bytes");
    await_last(bed, ONE, "\033]0;title\a \xc2\x9b \xef\xbf\xbd \\x41 \r\té");
    ASSERT_CONTAINS(AMCTL_OK(bed, "logs")->out, ": \\x1b]0;title\\x07 \\xc2\\x9b \\xff \\x41 \\x0d\\té\n");

    AUTO_FD fd = open(log_path(bed, ONE ".log"), O_RDONLY | O_CLOEXEC);
    AM_AUTO(char) stored = test_read_fd(fd);
    cr_assert_null(strpbrk(stored, "\033\a\x9b\xff\r"));
    cr_assert_null(strpbrk(testbed_log(bed), "\033\a\x9b\xff\r"));
}

Test(logs, a_long_line_is_cut_between_characters) {
    AM_AUTO(Testbed) bed = subject_bed_start(QUIET);
    char order[sizeof("out ") + 9000] = "out ";

    for (char *end = order + strlen(order); end + 3 < order + sizeof(order);)
        end = stpcpy(end, "€");
    subject_ask(bed, ONE, order);
    subject_ask(bed, ONE, "out end");
    const json_object *log = await_last(bed, ONE, "end");
    cr_assert_str_eq(
        testbed_format(bed, "out %s%s", member(last_of(log, 2), "message"), member(last_of(log, 1), "message")), order);
    cr_assert_null(strstr(testbed_log(bed), "€"));
}

Test(logs, the_files_keep_to_their_size_and_hold_the_latest_lines) {
    AM_AUTO(Testbed) bed = subject_bed_start(QUIET "kib = 128\n");
    struct stat newer, older;

    subject_ask(bed, ONE, "lines 10000");
    const json_object *log = await_last(bed, ONE, "line 9999");
    assert_numbered(bed, log, 10000, 0);
    cr_assert(stat(log_path(bed, ONE ".log"), &newer) == 0 && stat(log_path(bed, ONE ".old"), &older) == 0);
    cr_assert_leq(newer.st_size + older.st_size, 128 * 1024);
    cr_assert_gt(json_object_array_length(log), 800);

    AMCTL_OK(bed, "uninstall", ONE);
    ASSERT_PRINTS(AMCTL(bed, "logs", "--json"), "[]\n");
    cr_assert_neq(access(log_path(bed, ONE ".old"), F_OK), 0);
}

Test(logs, follow_prints_each_line_once_through_a_new_file_and_a_new_daemon) {
    AM_AUTO(Testbed) bed = subject_bed_start(QUIET "kib = 128\n");

    subject_install(bed, TWO, "");
    subject_start(bed, ONE);
    subject_ask(bed, ONE, "out before");
    Child *follower = AMCTL_SPAWN(bed, "logs", ONE, "-f", "--json");
    ASSERT_CONTAINS(child_read_line(follower), "\"before\"");

    subject_ask(bed, TWO, "out another package's");
    for (int round = 0; round < 5; round++) {
        subject_ask(bed, ONE, "lines 600");
        for (int i = 0; i < 600; i++)
            ASSERT_CONTAINS(child_read_line(follower), testbed_format(bed, "\"line %d\"", i));
    }
    testbed_kill_daemon(bed);
    testbed_start_daemon(bed);
    subject_ask(bed, ONE, "out after");

    /* libapp may warn of the connection that it lost. */
    const char *line;
    do
        line = child_read_line(follower);
    while (strstr(line, "\"priority\":4"));
    ASSERT_CONTAINS(line, "\"after\"");
}

/* At this rate nearly all of them are still in the pipe when the app dies. */
Test(logs, the_last_lines_before_a_death_are_kept) {
    AM_AUTO(Testbed) bed = subject_bed_start(QUIET "kib_per_second = 1\n");

    subject_call(bed, ONE, "lines-then-kill 3000");
    subject_await_exit(bed, ONE);
    const json_object *log = AMCTL_OK(bed, "logs", "--json")->json;
    cr_assert_eq(json_object_array_length(log), 3001);
    cr_assert_str_eq(member(last_of(log, 0), "message"), "unfinished");
    assert_numbered(bed, log, 3000, 1);
}

Test(logs, of_too_many_last_lines_the_latest_are_kept) {
    AM_AUTO(Testbed) bed = subject_bed_start(QUIET "kib = 2048\n");
    const pid_t pid = subject_start(bed, ONE);

    subject_ask(bed, ONE, "out first");
    await_last(bed, ONE, "first");
    subject_prepare(bed, ONE, "lines-then-kill 20000");
    testbed_kill_daemon(bed);
    subject_release(false);
    test_await_exit(pid);
    testbed_start_daemon(bed);

    const json_object *log = await_last(bed, ONE, "unfinished");
    cr_assert_str_eq(member(last_of(log, 1), "message"), "line 19999");
    ASSERT_CONTAINS(AMCTL_OK(bed, "logs")->out, "amsd has left out ");
}

Test(logs, a_flood_holds_up_its_own_package_only) {
    AM_AUTO(Testbed) bed = subject_bed_start(QUIET "kib_per_second = 1\n");
    const pid_t pid = subject_start(bed, ONE);

    subject_install(bed, TWO, "");
    subject_ask(bed, ONE, "flood");
    AWAIT(proc_number(pid, "io", "wchar:") > 60000);
    subject_ask(bed, TWO, "out heard");
    await_last(bed, TWO, "heard");
    cr_assert_lt(json_object_array_length(await_last(bed, ONE, "flood")), 3000);

    /* What is left in its pipe must not bring the log back. */
    AMCTL_OK(bed, "uninstall", ONE);
    cr_assert_null(strstr(AMCTL_OK(bed, "logs")->out, "flood"));
}

Test(logs, an_app_prints_on_while_there_is_no_daemon_and_the_next_picks_it_up) {
    AM_AUTO(Testbed) bed = subject_bed_start(QUIET);
    const pid_t pid = subject_start(bed, ONE);

    subject_prepare(bed, ONE, "lines 5000");
    testbed_kill_daemon(bed);
    testbed_release_pipes(bed);
    subject_release(true);
    testbed_start_daemon(bed);

    const json_object *log = await_last(bed, ONE, "line 4999");
    cr_assert_eq(json_object_array_length(log), 5000);
    assert_numbered(bed, log, 5000, 0);
    cr_assert_str_eq(member(last_of(log, 0), "pid"), testbed_format(bed, "%d", pid));
    cr_assert_eq(testbed_pid_of(bed, ONE), pid);

    AMCTL_OK(bed, "force-stop", ONE);
    cr_assert_eq(rmdir(testbed_path(bed, "root/pipes")), 0, "a pipe is left");
}

Test(logs, an_app_whose_pipe_is_full_still_exits_when_no_daemon_comes) {
    AM_AUTO(Testbed) bed = subject_bed_start(QUIET "kib_per_second = 1\n[timeouts]\norphan = 200ms\n");
    const pid_t pid = subject_start(bed, ONE);

    subject_ask(bed, ONE, "flood");
    AWAIT(proc_number(pid, "io", "wchar:") > 60000);
    testbed_kill_daemon(bed);
    test_await_exit(pid);
}

Test(logs, no_link_is_followed) {
    AM_AUTO(Testbed) bed = subject_bed_start(NULL);
    const char *victim = testbed_write(bed, "victim", "2030-01-01T00:00:00.000000Z 6 1 x secret\n");
    struct stat before, after;

    cr_assert(symlink(victim, log_path(bed, ONE ".log")) == 0 && stat(victim, &before) == 0);
    subject_ask(bed, ONE, "out hello");
    ASSERT_CONTAINS(testbed_log(bed), "cannot write the log of " ONE);
    cr_assert(stat(victim, &after) == 0 && after.st_size == before.st_size);
    ASSERT_PRINTS(AMCTL(bed, "logs"), "");
}

Test(logs, their_folders_are_made_anew_when_somebody_has_deleted_them) {
    AM_AUTO(Testbed) bed = subject_bed_start(NULL);

    cr_assert_eq(rmdir(log_path(bed, "")), 0);
    cr_assert(rmdir(testbed_path(bed, "root/logs")) == 0 && rmdir(testbed_path(bed, "root/pipes")) == 0);
    subject_ask(bed, ONE, "out hello");
    await_last(bed, ONE, "hello");
}

Test(logs, an_unknown_package_is_an_error) {
    AM_AUTO(Testbed) bed = subject_bed_start(NULL);

    ASSERT_PRINTS(AMCTL(bed, "logs", ONE), "");
    ASSERT_FAILS(AMCTL(bed, "logs", "org.test.onr"), 1,
                 "is not installed; see `amctl list packages`\nDid you mean '" ONE "'?");
}

Test(logs, are_for_administrators_only) {
    if (geteuid() != 0)
        cr_skip_test("it takes root to be another user");
    AM_AUTO(Testbed) bed = subject_bed_start(NULL);
    AM_AUTO(Child) stranger = child_spawn_as(65534, "bin/amctl", ARGS("logs"));

    ASSERT_FAILS(child_wait(stranger), 1, "may read logs");
    cr_assert_str_eq(subject_ask(bed, ONE, testbed_format(bed, "touch %s", log_path(bed, TWO ".log"))), "EACCES");
}
