#include "tests/integration/zygote/subject.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <sys/sendfile.h>
#include <sys/stat.h>

#include "base/fd.h"
#include "base/text.h"
#include "tests/support/proc.h"

static int gate = -1, done = -1;

Testbed *subject_bed_start(const char *configuration) {
    AM_AUTO(char) options = text_format("%s:handle_segv=0", getenv("ASAN_OPTIONS") ?: "");

    cr_assert_eq(setenv("ASAN_OPTIONS", options, true), 0);
    Testbed *bed = testbed_start(configuration);
    subject_install(bed, ONE, "");
    return bed;
}

const char *subject_copy(Testbed *bed, const char *built, const char *name) {
    AM_AUTO(char) source = test_build_path(built);
    const char *path = testbed_write(bed, name, "");
    AUTO_FD from = open(source, O_RDONLY | O_CLOEXEC);
    AUTO_FD to = open(path, O_WRONLY | O_CLOEXEC);

    cr_assert_gt(sendfile(to, from, NULL, INT32_MAX), 0, "%s: %s", source, strerror(errno));
    return path;
}

void subject_install(Testbed *bed, const char *package, const char *attributes) {
    subject_copy(bed, "test-packages/subject/libsubject.so", testbed_format(bed, "%s/libsubject.so", package));
    testbed_write(bed, testbed_format(bed, "%s/manifest.xml", package),
                  testbed_format(bed,
                                 "<manifest package='%s'><application library='libsubject.so' %s>"
                                 "<service name='.Subject' exported='true'/></application></manifest>",
                                 package, attributes));
    testbed_install(bed, testbed_path(bed, package));
}

const char *subject_preload(Testbed *bed, const char *name) {
    return subject_copy(bed, "tests/integration/zygote/.libs/libpreload.so", name);
}

void subject_reconfigure(Testbed *bed, const char *configuration) {
    testbed_write(bed, "root/amsd.conf", configuration);
    cr_assert_eq(proc_signal(testbed_daemon_pid(bed), SIGHUP), 0);
    cr_assert_str_eq(testbed_await_event(bed, "daemon", "configuration", NULL)->state, "reloaded");
}

const Outcome *subject_call(Testbed *bed, const char *package, const char *order) {
    return AMCTL(bed, "--json", "call", testbed_format(bed, "%s/.Subject", package), "echo", order);
}

const char *subject_ask(Testbed *bed, const char *package, const char *order) {
    const Outcome *outcome = subject_call(bed, package, order);

    cr_assert_eq(outcome->status, 0, "%s: %s", order, outcome->err);
    cr_assert_str_neq(member(outcome->json, "result"), "no such deed");
    return member(outcome->json, "result");
}

void subject_tell(Testbed *bed, const char *package, const char *order) {
    AMCTL(bed, "start-service", "-n", testbed_format(bed, "%s/.Subject", package), "-a", order);
}

pid_t subject_start(Testbed *bed, const char *package) {
    subject_tell(bed, package, "nothing");
    subject_ask(bed, package, "nothing");

    const pid_t pid = testbed_pid_of(bed, package);
    cr_assert_gt(pid, 0);
    return pid;
}

const char *subject_data_dir(Testbed *bed, const char *package) {
    return testbed_format(bed, "%s/data/%s", testbed_root(bed), package);
}

static int fifo_make(Testbed *bed, const char *package, const char *name) {
    const char *path = testbed_format(bed, "%s/%s", subject_data_dir(bed, package), name);

    cr_assert(mkfifo(path, 0) == 0 && chmod(path, 0666) == 0, "%s: %s", path, strerror(errno));
    return open(path, O_RDWR | O_CLOEXEC);
}

void subject_prepare(Testbed *bed, const char *package, const char *order) {
    gate = fifo_make(bed, package, "gate");
    done = fifo_make(bed, package, "done");
    subject_ask(bed, package, testbed_format(bed, "later %s", order));
}

void subject_release(bool wait) {
    cr_assert_eq(write(gate, "", 1), 1);
    cr_assert(!wait || test_poll(done, am_after(TEST_PATIENCE)), "the app is stuck or dead");
}

const json_object *subject_await_exit(Testbed *bed, const char *package) {
    const pid_t pid = testbed_await_event(bed, "process", package, "dead")->pid;
    const json_object *exits = AMCTL_OK(bed, "exits", package, "--json")->json;

    for (size_t i = 0; i < json_object_array_length(exits); i++)
        if (json_object_get_int(json_object_object_get(json_object_array_get_idx(exits, i), "pid")) == pid)
            return json_object_array_get_idx(exits, i);
    cr_assert_fail("the exit of pid %d is not recorded", pid);
    return NULL;
}

const char *member(const json_object *object, const char *key) {
    return json_object_get_string(json_object_object_get(object, key)) ?: "";
}

long proc_number(pid_t pid, const char *file, const char *label) {
    AM_AUTO(char) text = proc_read(pid, file);
    const char *place = *text ? strstr(text, label) : NULL;

    return place ? strtol(place + strlen(label), NULL, 10) : -1;
}

bool is_gone(pid_t pid) {
    return proc_signal(pid, 0) < 0 && errno == ESRCH;
}

/* A SIGKILL shows as pending from the moment it is sent. */
bool is_alive(pid_t pid) {
    AM_AUTO(char) status = proc_read(pid, "status");

    return *status && !strstr(status, "State:\tZ") && !strstr(status, "ShdPnd:\t0000000000000100");
}
