#include <signal.h>
#include <unistd.h>

#include "base/text.h"
#include "tests/integration/tools/workshop.h"
#include "tests/support/proc.h"

TestSuite(trace, .timeout = SUITE_TIMEOUT);

#define ECHO_METHOD "org.example.IEcho.echo"

static Child *trace_start(Testbed *bed, const char *const *arguments) {
    Child *tracer = testbed_spawn(bed, "bin/amctl", arguments);

    testbed_await_event(bed, "trace", NULL, "started");
    return tracer;
}

static const char *read_until(Child *tracer, const char *part) {
    for (;;) {
        const char *line = child_read_line(tracer);

        if (strstr(line, part))
            return line;
    }
}

static bool has_ring(pid_t pid) {
    AM_AUTO(char) maps = proc_read(pid, "maps");

    cr_assert_str_not_empty(maps, "process %d is gone", pid);
    return strstr(maps, "memfd:trace");
}

static json_object *find_event(json_object *events, const char *category, const char *name) {
    for (size_t i = 0; i < json_object_array_length(events); i++) {
        json_object *event = json_object_array_get_idx(events, i);

        if (text_equal(json_object_get_string(json_object_object_get(event, "cat")), category) &&
            text_equal(json_object_get_string(workshop_member(event, "name")), name))
            return event;
    }
    cr_assert_fail("no %s %s in %s", category, name, json_object_to_json_string(events));
    return NULL;
}

Test(trace, it_shows_a_new_process_from_its_first_callback_and_methods_by_name) {
    AM_AUTO(Testbed) bed = workshop_start(NULL);
    Child *tracer = trace_start(bed, ARGS("trace", "org.example.echo"));

    AMCTL_OK(bed, "call", ECHO, "echo", "hi");
    cr_assert_eq(AMCTL(bed, "call", ECHO, "echo", "")->status, 1);
    ASSERT_FAILS(AMCTL(bed, "trace"), 1, "is tracing already");
    read_until(tracer, "serve     amsd.IApplicationThread.createService from pid ");
    cr_assert_null(strstr(read_until(tracer, ECHO_METHOD), "EINVAL"));
    ASSERT_CONTAINS(read_until(tracer, ECHO_METHOD), " us: EINVAL");
}

Test(trace, a_saved_trace_links_each_call_to_its_method) {
    AM_AUTO(Testbed) bed = workshop_start(NULL);
    const char *path = testbed_path(bed, "trace.json");

    testbed_install(bed, "examples/org.example.monitor");
    testbed_install(bed, "examples/org.example.notes");
    Child *tracer = trace_start(bed, ARGS("trace", "--output", path, "--json"));
    AMCTL_OK(bed, "start-service", MONITOR);
    testbed_await_event(bed, "provider", NULL, "published");
    proc_signal(child_pid(tracer), SIGINT);
    ASSERT_CONTAINS(child_wait(tracer)->out, ",\"missed\":0}\n");

    json_object *events = workshop_shell(bed, "cat trace.json")->json;
    cr_assert_not_null(events);
    json_object *call = find_event(events, "call", ECHO_METHOD), *serve = find_event(events, "serve", ECHO_METHOD);
    cr_assert(json_object_equal(workshop_member(call, "bind_id"), workshop_member(serve, "bind_id")));
    cr_assert_eq(json_object_get_int(workshop_member(serve, "pid")), testbed_pid_of(bed, "org.example.echo"));
    cr_assert_lt(json_object_get_double(workshop_member(call, "ts")),
                 json_object_get_double(workshop_member(serve, "ts")));
    cr_assert_gt(json_object_get_double(workshop_member(call, "dur")),
                 json_object_get_double(workshop_member(serve, "dur")));
    find_event(events, "service", MONITOR " running");
}

Test(trace, on_standard_output_it_stands_alone_and_a_full_disk_names_the_file) {
    AM_AUTO(Testbed) bed = workshop_start(NULL);

    find_event(AMCTL_OK(bed, "trace", "-o", "-", "--duration", "0")->json, "trace", "amsd started");
    testbed_await_event(bed, "trace", NULL, "stopped");
    find_event(AMCTL_OK(bed, "trace", "-o", "/dev/stdout", "--duration", "0")->json, "trace", "amsd started");
    testbed_await_event(bed, "trace", NULL, "stopped");
    ASSERT_FAILS(AMCTL(bed, "trace", "-o", "/dev/full", "--duration", "0"), 1, "amctl: cannot write to /dev/full: ");
}

Test(trace, a_stopped_tracer_delays_nothing_and_hears_what_it_missed) {
    AM_AUTO(Testbed) bed = workshop_start(NULL);

    AMCTL_OK(bed, "start-service", ECHO);
    Child *tracer = trace_start(bed, ARGS("trace", "--json"));
    proc_signal(child_pid(tracer), SIGSTOP);
    AMCTL_OK(bed, "ping", ECHO, "-c", "17000");
    proc_signal(child_pid(tracer), SIGCONT);
    ASSERT_CONTAINS(read_until(tracer, "binder.ping"), ",\"duration_us\":");
    ASSERT_CONTAINS(read_until(tracer, "\"missed\""), "calls not read in time");
}

Test(trace, a_tracers_death_leaves_nothing_in_the_app) {
    AM_AUTO(Testbed) bed = workshop_start(NULL);

    AMCTL_OK(bed, "start-service", ECHO);
    const pid_t pid = testbed_pid_of(bed, "org.example.echo");
    cr_assert_not(has_ring(pid));

    Child *tracer = trace_start(bed, ARGS("trace"));
    AMCTL_OK(bed, "call", ECHO, "echo", "hi");
    cr_assert(has_ring(pid));

    proc_signal(child_pid(tracer), SIGKILL);
    testbed_await_event(bed, "trace", NULL, "stopped");
    ASSERT_PRINTS(AMCTL(bed, "call", ECHO, "echo", "hi"), "hi\n");
    cr_assert_not(has_ring(pid));
}

Test(trace, the_daemons_death_ends_it_with_a_whole_file) {
    AM_AUTO(Testbed) bed = workshop_start(NULL);

    AMCTL_OK(bed, "start-service", ECHO);
    Child *tracer = trace_start(bed, ARGS("trace", "--output", testbed_path(bed, "trace.json")));
    AMCTL_OK(bed, "call", ECHO, "echo", "hi");
    testbed_kill_daemon(bed);
    ASSERT_FAILS(child_wait(tracer), 1, "amsd has gone away");
    find_event(workshop_shell(bed, "cat trace.json")->json, "serve", ECHO_METHOD);

    testbed_start_daemon(bed);
    cr_assert_not(has_ring(testbed_await_event(bed, "process", "org.example.echo", "running")->pid));
}

Test(trace, it_is_for_administrators) {
    if (geteuid() != 0)
        cr_skip_test("only root can run a program as another user");

    AM_AUTO(Testbed) bed = workshop_start(NULL);
    AM_AUTO(Child) tracer = child_spawn_as(65534, "bin/amctl", ARGS("trace"));

    ASSERT_FAILS(child_wait(tracer), 1, " may watch events");
}
