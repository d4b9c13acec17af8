#include <signal.h>
#include <sys/ptrace.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/integration/tools/workshop.h"
#include "tests/support/proc.h"

TestSuite(debug, .timeout = SUITE_TIMEOUT);

#define PROCESS "org.test.patient"

static Testbed *patient_start(const char *configuration) {
    Testbed *bed = testbed_start(configuration);

    testbed_install(bed, "test-packages/patient");
    return bed;
}

/* Root's apps have uids of their own, to which the build folder may be closed. */
static void skip_unless_apps_reach_the_zygote(void) {
    AM_AUTO(char) zygote = test_build_path("bin/amsd-zygote");

    if (geteuid() != 0)
        return;
    Child *probe = child_spawn_as(65534, "/usr/bin/test", ARGS("-x", zygote));
    const int status = child_wait(probe)->status;
    child_free(probe);
    if (status != 0)
        cr_skip_test("the build folder is closed to other users");
}

Test(debug, a_wrapper_replaces_the_process_and_runs_with_its_uid) {
    skip_unless_apps_reach_the_zygote();
    AM_AUTO(Testbed) bed = patient_start(NULL);

    AMCTL_OK(bed, "ping", PATIENT, "-c", "1");
    json_object *first = json_object_array_get_idx(AMCTL_OK(bed, "ps", "--json")->json, 0);

    Child *debug = AMCTL_SPAWN(bed, "debug", PATIENT, "--json", "--wrap", "env", "--", "MOOD=calm and $quiet");
    ASSERT_CONTAINS(child_read_line(debug), "\"state\":\"running\"");
    AMCTL_OK(bed, "ping", PATIENT, "-c", "1");
    ASSERT_CONTAINS(AMCTL_OK(bed, "logs")->out, testbed_format(bed, "uid %d, mood calm and $quiet\n",
                                                               json_object_get_int(workshop_member(first, "uid"))));

    proc_signal(child_pid(debug), SIGINT);
    const Outcome *outcome = child_wait(debug);
    cr_assert_eq(outcome->status, 0, "%s", outcome->err);
    ASSERT_CONTAINS(outcome->out, "exited, since its debugging is over");
}

Test(debug, a_wrapper_that_cannot_run_is_an_error_and_the_next_process_is_ordinary) {
    skip_unless_apps_reach_the_zygote();
    AM_AUTO(Testbed) bed = patient_start(NULL);

    ASSERT_FAILS(AMCTL(bed, "debug", PATIENT, "--wrap", "no-such-program"), 1, "cannot execute no-such-program");
    ASSERT_FAILS(AMCTL(bed, "debug", PATIENT, "--wrap", "env", "a\nb"), 1, "none with a newline");
    AMCTL_OK(bed, "ping", PATIENT, "-c", "1");
}

Test(debug, a_closed_folder_in_the_path_does_not_hide_that_a_wrapper_is_missing) {
    skip_unless_apps_reach_the_zygote();
    /* From the app's data folder to the testbed's, whose name is not known until the environment has been passed on. */
    cr_assert_eq(setenv("PATH", "../../../closed:../../../open:/usr/bin:/bin", true), 0);
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    const char *closed = testbed_path(bed, "closed");

    cr_assert_eq(mkdir(closed, 0), 0);
    testbed_write(bed, "open/plain-file", "");
    cr_assert_eq(chmod(testbed_path(bed, "open"), 0755), 0);
    testbed_install(bed, "test-packages/patient");

    ASSERT_FAILS(AMCTL(bed, "debug", PATIENT, "--wrap", "no-such-program"), 1, "no-such-program: it was not found");
    ASSERT_FAILS(AMCTL(bed, "debug", PATIENT, "--wrap", "plain-file"), 1, "plain-file: Permission denied");
    cr_assert_eq(rmdir(closed), 0);
}

/* A process whose timeout began later has been ended by it. */
static void await_a_later_timeout(Testbed *bed) {
    AMCTL_SPAWN(bed, "start-service", PROCESS "/.Clock");
    testbed_await_event(bed, "process", PROCESS ":clock", "dead");
}

Test(debug, the_first_callback_waits_for_a_debugger_and_no_timeout_ends_the_process) {
    AM_AUTO(Testbed) bed = patient_start("[timeouts]\nattach = 700ms\nservice = 700ms\n");
    Child *debug = AMCTL_SPAWN(bed, "debug", PATIENT, "--wait");

    ASSERT_CONTAINS(child_read_line(debug), "once a debugger attaches");
    const pid_t pid = testbed_pid_of(bed, PROCESS);
    ASSERT_FAILS(AMCTL(bed, "debug", PATIENT, "--wait"), 1, "is being debugged already");
    await_a_later_timeout(bed);
    ASSERT_CONTAINS(AMCTL_OK(bed, "why", PATIENT)->out, "is waiting for its process");

    cr_assert_eq(ptrace(PTRACE_ATTACH, pid, NULL, NULL), 0, "%s", strerror(errno));
    cr_assert_eq(waitpid(pid, NULL, __WALL), pid);
    testbed_await_event(bed, "service", PATIENT, "creating");
    await_a_later_timeout(bed);
    cr_assert_eq(ptrace(PTRACE_DETACH, pid, NULL, NULL), 0, "%s", strerror(errno));
    cr_assert_eq(testbed_await_event(bed, "service", PATIENT, "running")->pid, pid);

    proc_signal(child_pid(debug), SIGKILL);
    ASSERT_CONTAINS(testbed_await_event(bed, "process", PROCESS, "dead")->detail, "its debugging is over");
    AMCTL_OK(bed, "force-stop", PROCESS);
}

Test(debug, it_is_for_administrators) {
    if (geteuid() != 0)
        cr_skip_test("only root can run a program as another user");

    AM_AUTO(Testbed) bed = patient_start(NULL);
    AM_AUTO(Child) debug = child_spawn_as(65534, "bin/amctl", ARGS("debug", PATIENT, "--wrap", "env"));

    ASSERT_FAILS(child_wait(debug), 1, " may debug");
}
