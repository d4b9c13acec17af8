/* What each verb prints, as text and as JSON. */

#include <signal.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/util.h"
#include "tests/integration/apps/expect.h"
#include "tests/integration/apps/probe.h"
#include "tests/support/proc.h"

TestSuite(amctl, .timeout = SUITE_TIMEOUT);

#define ECHO "org.example.echo"

static json_object *member(const json_object *object, const char *key, json_type type) {
    json_object *value = json_object_object_get(object, key);

    cr_assert(json_object_is_type(value, type), "%s is no %s", key, json_type_to_name(type));
    return value;
}

Test(amctl, install_and_uninstall_say_what_they_did_and_list_follows_them) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(char) echo = test_build_path("examples/" ECHO);

    ASSERT_PRINTS(AMCTL(bed, "list", "packages", "--json"), "[]\n");
    ASSERT_PRINTS(AMCTL(bed, "install", echo), "Installed " ECHO "\n");
    ASSERT_PRINTS(AMCTL(bed, "install", echo), "Replaced " ECHO "\n");
    ASSERT_PRINTS(AMCTL(bed, "--json", "install", echo),
                  "{\"package\":\"" ECHO "\",\"replaced\":true,\"warnings\":[]}\n");
    testbed_install(bed, "examples/org.example.notes");

    ASSERT_PRINTS(AMCTL(bed, "list", "packages"), ECHO "\norg.example.notes\n");
    ASSERT_PRINTS(AMCTL(bed, "list", "--json", "packages"),
                  "[{\"name\":\"" ECHO "\",\"enabled\":true},{\"name\":\"org.example.notes\",\"enabled\":true}]\n");
    ASSERT_PRINTS(AMCTL(bed, "list", "services"), ECHO "/.EchoService\n");
    ASSERT_PRINTS(AMCTL(bed, "list", "receivers"), "org.example.notes/.AddReceiver\n");
    ASSERT_PRINTS(AMCTL(bed, "list", "providers"), "org.example.notes/.NotesProvider  content://org.example.notes\n");
    ASSERT_CONTAINS(AMCTL_OK(bed, "list", "providers", "--json")->out, ",\"authorities\":[\"org.example.notes\"]}");
    ASSERT_PRINTS(AMCTL(bed, "list", "activities"), "");

    AMCTL_OK(bed, "start-service", ECHO "/.EchoService");
    ASSERT_PRINTS(AMCTL(bed, "uninstall", ECHO), "Uninstalled " ECHO "\n");
    ASSERT_PRINTS(AMCTL(bed, "ps", "--json"), "[]\n");
    ASSERT_PRINTS(AMCTL(bed, "uninstall", "org.example.notes", "--json"), "{\"package\":\"org.example.notes\"}\n");
    ASSERT_PRINTS(AMCTL(bed, "list", "packages"), "");
}

Test(amctl, install_passes_on_warnings_and_names_a_folder_that_is_not_there) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    const char *folder = testbed_path(bed, "bare");

    ASSERT_FAILS(AMCTL(bed, "install", folder), 1, "bare: No such file or directory");
    testbed_write(bed, "bare/manifest.xml",
                  "<manifest package='org.test.bare'><application><servce name='.A'/></application></manifest>");
    ASSERT_CONTAINS(AMCTL_OK(bed, "install", folder)->err, "servce");

    const json_object *warnings = member(AMCTL_OK(bed, "install", folder, "--json")->json, "warnings", json_type_array);
    cr_assert_eq(json_object_array_length(warnings), 1);
}

Test(amctl, ps_shows_each_process_as_the_kernel_knows_it) {
    AM_AUTO(Probe) probe = probe_start(NULL);
    Testbed *bed = probe->bed;
    struct stat status;

    ASSERT_PRINTS(AMCTL(bed, "ps"), "PID  UID  STATE  ADJ  PROCESS\n");
    AMCTL_OK(bed, "start-service", PROBE_SERVICE);
    const pid_t pid = probe_await(probe, POINT_SERVICE_START)->pid;
    /* Its answer follows the end of on_start, during which the priority is higher. */
    AMCTL_OK(bed, "broadcast", "-a", "org.test.ONE");

    cr_assert_eq(stat(testbed_format(bed, "/proc/%d", pid), &status), 0);
    cr_assert(geteuid() != 0 || status.st_uid != 0);
    ASSERT_PRINTS(AMCTL(bed, "ps", "--json"),
                  testbed_format(bed,
                                 "[{\"pid\":%d,\"uid\":%u,\"process\":\"" PROBE "\",\"package\":\"" PROBE
                                 "\",\"state\":\"service\",\"adj\":500}]\n",
                                 pid, status.st_uid));
    ASSERT_CONTAINS(AMCTL_OK(bed, "ps")->out, "  service  500  " PROBE "\n");
}

Test(amctl, start_service_names_the_service_and_stop_service_says_whether_it_was_started) {
    AM_AUTO(Probe) probe = probe_start(NULL);
    Testbed *bed = probe->bed;

    ASSERT_PRINTS(AMCTL(bed, "start-service", "-n", PROBE "/" PROBE ".ProbeService"), "Started " PROBE_SERVICE "\n");
    ASSERT_PRINTS(AMCTL(bed, "start-service", "-p", PROBE, "-a", "org.test.SERVE", "--json"),
                  "{\"name\":\"" PROBE_SERVICE "\"}\n");
    ASSERT_FAILS(AMCTL(bed, "start-service", "-a", "org.test.SERVE"), 1, "package");

    ASSERT_PRINTS(AMCTL(bed, "stop-service", "-n", PROBE_SERVICE), "Stopped the service\n");
    probe_await(probe, POINT_SERVICE_DESTROY);
    ASSERT_PRINTS(AMCTL(bed, "stop-service", "-n", PROBE_SERVICE), "The service was not started\n");
    ASSERT_PRINTS(AMCTL(bed, "stop-service", "-n", PROBE_SERVICE, "--json"), "{\"stopped\":false}\n");
}

Test(amctl, call_prints_the_result_and_unbinds) {
    AM_AUTO(Probe) probe = probe_start(NULL);
    Testbed *bed = probe->bed;

    ASSERT_PRINTS(AMCTL(bed, "call", PROBE_SERVICE, "add", "-5", "7"), "2\n");
    probe_await(probe, POINT_SERVICE_DESTROY);
    ASSERT_PRINTS(AMCTL(bed, "call", PROBE_SERVICE, "add", "1", "2", "--json"), "{\"result\":3}\n");
    ASSERT_PRINTS(AMCTL(bed, "call", PROBE_SERVICE, "nothing"), "");
    ASSERT_PRINTS(AMCTL(bed, "--json", "call", PROBE_SERVICE, "nothing"), "{\"result\":null}\n");
}

Test(amctl, the_words_after_a_method_are_its_own) {
    AM_AUTO(Probe) probe = probe_start(NULL);

    ASSERT_PRINTS(AMCTL(probe->bed, "call", PROBE_SERVICE, "echo", "--help"), "--help\n");
    ASSERT_PRINTS(AMCTL(probe->bed, "call", PROBE_SERVICE, "echo", "--root"), "--root\n");
    ASSERT_PRINTS(AMCTL(probe->bed, "call", PROBE_SERVICE, "echo", "--", "--json"), "--json\n");
    ASSERT_PRINTS(AMCTL(probe->bed, "call", "--", PROBE_SERVICE, "echo", "--"), "--\n");
}

Test(amctl, call_lists_the_methods_and_explains_a_failure) {
    AM_AUTO(Probe) probe = probe_start(NULL);
    Testbed *bed = probe->bed;

    ASSERT_PRINTS(AMCTL(bed, "call", PROBE_SERVICE),
                  "String echo(String text)\nint add(int a, int b)\nint count()\nvoid nothing()\n");
    cr_assert_eq(json_object_array_length(AMCTL_OK(bed, "call", PROBE_SERVICE, "--json")->json), 4);

    ASSERT_FAILS(AMCTL(bed, "call", PROBE_SERVICE, "subtract"), 1, "subtract");
    ASSERT_FAILS(AMCTL(bed, "call", PROBE_SERVICE, "add", "1"), 1, "int add(int a, int b)");
    probe_set_action(probe, POINT_METHOD, ACTION_FAIL);
    ASSERT_FAILS(AMCTL(bed, "call", PROBE_SERVICE, "echo", "x"), 1, "echo: IllegalStateException: " POINT_FAILURE);
}

Test(amctl, text_from_an_app_can_neither_act_on_the_terminal_nor_break_the_json) {
    AM_AUTO(Probe) probe = probe_start(NULL);
    const char *text = "\x1b[2J\n\"\\/\x7f\xc2\x9b\xff\xc3\xa9";

    ASSERT_PRINTS(AMCTL(probe->bed, "call", PROBE_SERVICE, "echo", text),
                  "\\x1b[2J\\n\"\\/\\x7f\\xc2\\x9b\\xff\xc3\xa9\n");

    const Outcome *outcome = AMCTL(probe->bed, "call", PROBE_SERVICE, "echo", text, "--json");
    ASSERT_PRINTS(outcome, "{\"result\":\"\\u001b[2J\\n\\\"\\\\/\\u007f\\u009b\\ufffd\xc3\xa9\"}\n");
    cr_assert_not_null(outcome->json);
}

Test(amctl, output_that_cannot_be_written_is_a_failure) {
    AM_AUTO(Probe) probe = probe_start(NULL);
    AM_AUTO(char) amctl = test_build_path("bin/amctl");
    const char *scripts[] = {
        "\"$0\" list packages >/dev/full",
        "\"$0\" ps --json >&-",
        "\"$0\" content query --uri " PROBE_URI "/5000 >/dev/full",
        "\"$0\" events --recent >/dev/full",
    };

    for (size_t i = 0; i < ARRAY_SIZE(scripts); i++)
        ASSERT_FAILS(child_wait(testbed_spawn(probe->bed, "/bin/sh", ARGS("-c", scripts[i], amctl))), 1,
                     "cannot write to standard output");
}

Test(amctl, ping_counts_its_round_trips_and_runs_no_method) {
    AM_AUTO(Probe) probe = probe_start(NULL);

    ASSERT_CONTAINS(AMCTL_OK(probe->bed, "ping", PROBE_SERVICE, "-c", "3", "-s", "100000")->out,
                    "3 round trips of 100000 bytes: median ");

    const json_object *result = AMCTL_OK(probe->bed, "ping", "--count=50", PROBE_SERVICE, "--json")->json;
    const double p50 = json_object_get_double(member(result, "p50_us", json_type_double));
    cr_assert_eq(json_object_get_int(member(result, "count", json_type_int)), 50);
    cr_assert_gt(p50, 0);
    cr_assert_geq(json_object_get_double(member(result, "p99_us", json_type_double)), p50);
    cr_assert_eq(probe_count(probe, POINT_METHOD), 0);
}

Test(amctl, force_stop_returns_once_the_process_is_gone) {
    AM_AUTO(Probe) probe = probe_start(NULL);
    Testbed *bed = probe->bed;
    const pid_t pid = probe_start_process(probe);

    ASSERT_PRINTS(AMCTL(bed, "force-stop", PROBE), "Stopped " PROBE "\n");
    cr_assert_neq(proc_signal(pid, 0), 0);
    ASSERT_PRINTS(AMCTL(bed, "force-stop", PROBE, "--json"), "{\"package\":\"" PROBE "\"}\n");

    AMCTL_OK(bed, "broadcast", "-a", "org.test.ONE");
    cr_assert_eq(testbed_pid_of(bed, PROBE), 0);
    cr_assert_gt(probe_start_process(probe), 0);
}

Test(amctl, events_prints_the_recent_ones_and_then_follows) {
    AM_AUTO(Probe) probe = probe_start(NULL);
    Testbed *bed = probe->bed;
    const char *recent = AMCTL_OK(bed, "events", "--no-follow")->out;
    Child *events = AMCTL_SPAWN(bed, "events", "--recent");

    ASSERT_CONTAINS(recent, "       -  package   " PROBE " added\n");
    cr_assert_str_eq(testbed_format(bed, "%s\n", child_read_line(events)), recent);

    const pid_t pid = probe_start_process(probe);
    const char *running = testbed_format(bed, " %d  process   " PROBE " running", pid);
    while (!strstr(child_read_line(events), running))
        continue;

    testbed_stop_daemon(bed);
    const Outcome *end = child_wait(events);
    cr_assert_eq(end->status, 1);
    ASSERT_CONTAINS(end->out, PROBE " dead");
    ASSERT_CONTAINS(end->err, "amsd has gone away");
}

Test(amctl, events_as_json_are_an_object_to_a_line) {
    AM_AUTO(Probe) probe = probe_start(NULL);
    const json_object *event = AMCTL_OK(probe->bed, "events", "--no-follow", "--json")->json;

    cr_assert_gt(json_object_get_int64(member(event, "time_us", json_type_int)), 0);
    cr_assert_str_eq(json_object_get_string(member(event, "kind", json_type_string)), "package");
    cr_assert_str_eq(json_object_get_string(member(event, "name", json_type_string)), PROBE);
    cr_assert_str_eq(json_object_get_string(member(event, "state", json_type_string)), "added");
    ASSERT_CONTAINS(AMCTL_OK(probe->bed, "events", "--no-follow", "--json")->out, ",\"pid\":null,\"detail\":null}");

    const pid_t pid = probe_start_process(probe);
    cr_assert_eq(proc_signal(pid, SIGKILL), 0);
    const Event *death = testbed_await_event(probe->bed, "process", PROBE, "dead");
    cr_assert_eq(death->pid, pid);
    ASSERT_CONTAINS(death->detail, "SIGKILL");
}
