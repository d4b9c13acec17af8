#include <fcntl.h>
#include <libapp/looper.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/fd.h"
#include "tests/integration/tools/workshop.h"
#include "tests/support/proc.h"

TestSuite(top, .timeout = SUITE_TIMEOUT);

static json_object *only_row(Testbed *bed) {
    const Outcome *outcome = AMCTL_OK(bed, "top", "--count", "1", "--interval", "0.01", "--json");

    cr_assert(outcome->json && json_object_array_length(outcome->json) == 1, "%s", outcome->out);
    return json_object_array_get_idx(outcome->json, 0);
}

Test(top, a_busy_service_shows_its_calls_its_cpu_and_its_components) {
    AM_AUTO(Testbed) bed = workshop_start(NULL);
    Child *top = AMCTL_SPAWN(bed, "top", "--interval", "0.02", "--json");
    const uint64_t deadline = am_after(TEST_PATIENCE);

    cr_assert_str_eq(child_read_line(top), "[]");
    AMCTL_OK(bed, "start-service", ECHO);
    AMCTL_OK(bed, "ping", ECHO, "-c", "500");
    for (bool busy = false; !busy;) {
        json_object *sample = json_tokener_parse(child_read_line(top));
        json_object *row = json_object_array_get_idx(sample, 0);

        cr_assert_lt(am_now(), deadline);
        busy = row && json_object_get_double(workshop_member(row, "calls_in_per_s")) > 0 &&
               json_object_get_double(workshop_member(row, "cpu_percent")) > 0;
        json_object_put(sample);
    }
    proc_signal(child_pid(top), SIGINT);
    cr_assert_eq(child_wait(top)->status, 0);

    cr_assert_gt(json_object_get_int64(workshop_member(only_row(bed), "rss_bytes")), 0);
    ASSERT_CONTAINS(AMCTL_OK(bed, "top", "--count=1", "--interval=0.01")->out, "org.example.echo  .EchoService\n");
}

Test(top, a_hung_main_looper_hides_nothing_and_looking_is_no_load) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);

    testbed_install(bed, "test-packages/patient");
    Child *logs = AMCTL_SPAWN(bed, "logs", "-f");
    AMCTL_OK(bed, "start-service", PATIENT);
    while (!strstr(child_read_line(logs), "hanging"))
        continue;

    /* On a busy machine an answer may come too late. */
    json_object *calls = NULL;
    for (const uint64_t deadline = am_after(TEST_PATIENCE / 3); !calls && am_now() < deadline;)
        calls = workshop_member(only_row(bed), "calls_in_per_s");
    cr_assert_str_eq(json_object_to_json_string(calls), "0.0");
    AMCTL_OK(bed, "force-stop", "org.test.patient");
}

Test(top, a_stopped_process_is_listed_without_its_calls) {
    AM_AUTO(Testbed) bed = workshop_start(NULL);

    AMCTL_OK(bed, "start-service", ECHO);
    const pid_t pid = testbed_pid_of(bed, "org.example.echo");
    proc_signal(pid, SIGSTOP);
    ASSERT_PRINTS(workshop_shell(
                      bed, testbed_format(bed, "while grep -q '^State:.[^T]' /proc/%d/task/*/status; do :; done", pid)),
                  "");
    json_object *row = only_row(bed);
    proc_signal(pid, SIGCONT);
    cr_assert_eq(json_object_get_int(workshop_member(row, "pid")), pid);
    cr_assert_null(workshop_member(row, "calls_in_per_s"));
    ASSERT_PRINTS(AMCTL(bed, "call", ECHO, "echo", "hi"), "hi\n");
}

/* Returns what the terminal has been sent, up to `last`. */
static const char *terminal_read_until(Testbed *bed, int terminal, const char *last) {
    const uint64_t deadline = am_after(TEST_PATIENCE);
    char text[4096] = "";

    for (size_t size = 0; !strstr(text, last); size++)
        cr_assert(size + 1 < sizeof(text) && test_poll(terminal, deadline) && read(terminal, &text[size], 1) == 1, "%s",
                  text);
    return testbed_format(bed, "%s", text);
}

Test(top, on_a_terminal_it_redraws_for_a_new_size_and_quits_at_q) {
    AM_AUTO(Testbed) bed = workshop_start(NULL);
    AM_AUTO(char) amctl = test_build_path("bin/amctl");
    AUTO_FD terminal = posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC);

    cr_assert(terminal >= 0 && unlockpt(terminal) == 0);
    cr_assert_eq(ioctl(terminal, TIOCSWINSZ, &(struct winsize){.ws_row = 3, .ws_col = 100}), 0);
    AMCTL_OK(bed, "start-service", ECHO);
    Child *top = testbed_spawn(
        bed, "/bin/sh", ARGS("-c", "TERM=xterm exec \"$0\" top --interval 1000 <$1 >$1", amctl, ptsname(terminal)));
    terminal_read_until(bed, terminal, "COMPONENTS");

    cr_assert_eq(ioctl(terminal, TIOCSWINSZ, &(struct winsize){.ws_row = 4, .ws_col = 8}), 0);
    proc_signal(child_pid(top), SIGWINCH);
    cr_assert_null(strstr(terminal_read_until(bed, terminal, "1 proces\r\n"), ".EchoService"));
    terminal_read_until(bed, terminal, testbed_format(bed, "%d ", testbed_pid_of(bed, "org.example.echo")));

    cr_assert_eq(write(terminal, "q", 1), 1);
    terminal_read_until(bed, terminal, "\033[?1049l");
    cr_assert_eq(child_wait(top)->status, 0);
}
