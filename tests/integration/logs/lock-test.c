/* Whoever sleeps in splice() to a pipe holds its lock. */

#include <fcntl.h>
#include <glob.h>
#include <pthread.h>
#include <signal.h>
#include <sys/socket.h>
#include <sys/syscall.h>

#include "base/fd.h"
#include "base/util.h"
#include "tests/integration/zygote/subject.h"
#include "tests/support/proc.h"

TestSuite(locked_pipe, .timeout = SUITE_TIMEOUT);

static size_t count_splicers(Testbed *bed, pid_t pid) {
    size_t found = 0;
    glob_t threads;

    cr_assert_eq(glob(testbed_format(bed, "/proc/%d/task/*", pid), 0, NULL, &threads), 0);
    for (size_t i = 0; i < threads.gl_pathc; i++)
        found += proc_number((pid_t)strtol(basename(threads.gl_pathv[i]), NULL, 10), "syscall", "") == SYS_splice;
    globfree(&threads);
    return found;
}

static void assert_only_its_own_output_waits(Testbed *bed) {
    subject_install(bed, TWO, "");
    subject_ask(bed, TWO, "out heard");
    ASSERT_FAILS(AMCTL(bed, "daemon-reexec"), 1, "process " ONE ", or one that");
    ASSERT_CONTAINS(AMCTL_OK(bed, "logs", TWO)->out, "heard");

    AMCTL_OK(bed, "force-stop", ONE);
    AWAIT(strstr(AMCTL_OK(bed, "logs", ONE)->out, "line 2"));
    AMCTL_OK(bed, "daemon-reexec");
}

Test(locked_pipe, does_not_hold_up_the_daemon_that_reads_it) {
    AM_AUTO(Testbed) bed = subject_bed_start(NULL);
    const pid_t pid = subject_start(bed, ONE), daemon = testbed_daemon_pid(bed);

    subject_prepare(bed, ONE, "lines-then-lock 3");
    cr_assert_eq(proc_signal(daemon, SIGSTOP), 0);
    subject_release(true);
    AWAIT(count_splicers(bed, pid) == 1);
    cr_assert_eq(proc_signal(daemon, SIGCONT), 0);
    assert_only_its_own_output_waits(bed);
}

Test(locked_pipe, does_not_hold_up_the_next_daemon) {
    AM_AUTO(Testbed) bed = subject_bed_start(NULL);
    const pid_t pid = subject_start(bed, ONE);

    subject_prepare(bed, ONE, "lines-then-lock 3");
    testbed_kill_daemon(bed);
    testbed_release_pipes(bed);
    subject_release(true);
    AWAIT(count_splicers(bed, pid) == 1);
    testbed_start_daemon(bed);
    assert_only_its_own_output_waits(bed);
}

/* Stands for a process that an app has handed its output to. */
typedef struct Locker {
    int ends[2];
    int fifo;
    pthread_t thread;
} Locker;

static void *locker_run(void *userdata) {
    const Locker *locker = userdata;

    splice(locker->ends[0], NULL, locker->fifo, NULL, 1, 0);
    return NULL;
}

/* Starts the app. Unless that has let go of the pipe, it cannot finish exiting while the pipe is locked. */
static void locker_open(Locker *locker, Testbed *bed, bool app_lets_go) {
    locker->fifo = open(testbed_format(bed, "/proc/%d/fd/1", subject_start(bed, ONE)), O_RDWR | O_CLOEXEC);
    cr_assert_geq(locker->fifo, 0);
    if (app_lets_go)
        subject_ask(bed, ONE, "mute");
}

static void locker_start(Locker *locker, const char *text) {
    cr_assert_eq(fd_write_all(locker->fifo, (const uint8_t *)text, strlen(text)), 0);
    cr_assert_eq(socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, locker->ends), 0);
    cr_assert_eq(pthread_create(&locker->thread, NULL, locker_run, locker), 0);
}

static void locker_stop(Locker *locker) {
    close(locker->ends[1]);
    pthread_join(locker->thread, NULL);
    close(locker->ends[0]);
    close(locker->fifo);
}

Test(locked_pipe, does_not_keep_back_the_exit_of_its_process_and_is_read_later) {
    AM_AUTO(Testbed) bed = subject_bed_start(NULL);
    Locker locker;

    locker_open(&locker, bed, true);
    cr_assert_eq(proc_signal(testbed_daemon_pid(bed), SIGSTOP), 0);
    locker_start(&locker, "late\n");
    AWAIT(count_splicers(bed, getpid()) == 1);
    cr_assert_eq(proc_signal(testbed_daemon_pid(bed), SIGCONT), 0);

    AMCTL_OK(bed, "force-stop", ONE);
    cr_assert_str_eq(member(subject_await_exit(bed, ONE), "signal"), "9");
    locker_stop(&locker);
    AWAIT(strstr(AMCTL_OK(bed, "logs", ONE)->out, "late"));
}

Test(locked_pipe, a_package_that_has_left_64_gets_no_process_until_one_is_let_go) {
    AM_AUTO(Testbed) bed = subject_bed_start("[timeouts]\nexit = 10ms\n");
    Locker lockers[64];

    subject_install(bed, TWO, "");
    for (size_t i = 0; i < ARRAY_SIZE(lockers); i++) {
        locker_open(&lockers[i], bed, i % 2);
        locker_start(&lockers[i], "");
        AWAIT(count_splicers(bed, getpid()) == i + 1);
        AMCTL_OK(bed, "force-stop", ONE);
    }
    ASSERT_FAILS(subject_call(bed, ONE, "out refused"), 1, "are still locked, which is the limit");
    subject_ask(bed, TWO, "out unharmed");

    locker_stop(&lockers[0]);
    AWAIT(subject_call(bed, ONE, "out again")->status == 0);
    for (size_t i = 1; i < ARRAY_SIZE(lockers); i++)
        locker_stop(&lockers[i]);
}
