/* amsd when the machine or its clients leave it short. It neither exits nor spins, and serves again afterwards. */

#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#include "base/fd.h"
#include "base/util.h"
#include "tests/integration/limits/victim.h"
#include "tests/support/proc.h"

#define WINDOW (300 * AM_MSEC)

typedef struct Usage {
    uint64_t cpu_time;
    long wake_ups;
} Usage;

static Usage usage_of(pid_t pid) {
    static const char label[] = "\nvoluntary_ctxt_switches:"; /* of the main thread */
    AM_AUTO(char) status = proc_read(pid, "status");
    const char *wake_ups = strstr(status, label);
    struct timespec time;
    clockid_t clock;

    cr_assert(wake_ups && clock_getcpuclockid(pid, &clock) == 0 && clock_gettime(clock, &time) == 0);
    return (Usage){(uint64_t)time.tv_sec * AM_SEC + (uint64_t)time.tv_nsec / 1000,
                   strtol(wake_ups + strlen(label), NULL, 10)};
}

/* The sleep is the window that is measured. One that spins would use its whole share of a CPU. */
static void assert_calm(pid_t pid) {
    const Usage before = usage_of(pid);

    usleep(WINDOW);
    const Usage after = usage_of(pid);
    cr_log_info("%ld wake-ups and %llu us", after.wake_ups - before.wake_ups,
                (unsigned long long)(after.cpu_time - before.cpu_time));
    cr_assert_leq(after.wake_ups - before.wake_ups, 20);
    cr_assert_lt(after.cpu_time - before.cpu_time, WINDOW / 15);
}

static void assert_starts_an_app(Testbed *bed) {
    cr_assert_str_eq(AMCTL_OK(bed, "call", ECHO_SERVICE, "echo", "hi")->out, "hi\n");
}

/* With a limit below its spare descriptor too, it cannot even refuse. */
Test(exhaustion, with_no_descriptor_at_all_amsd_waits_calmly_and_serves_those_that_it_has) {
    AM_AUTO(Victim) victim = victim_start(VICTIM_DAEMON, NULL);
    AM_AUTO(AmConnection) connection = NULL;
    AM_AUTO(AmBinder) echo = NULL;
    AM_AUTO_ERROR(error);

    limit_fds(victim->pid, 3);
    AM_AUTO(Wire) waiting = wire_to_hub(victim->bed);
    cr_assert_lt(am_connect(ECHO_SERVICE, &connection, &echo, &error), 0);
    assert_says(&error, "open files");
    assert_calm(victim->pid);

    limit_fds(victim->pid, 1024);
    cr_assert_eq(wire_ping(waiting), 0);
    assert_starts_an_app(victim->bed);
}

Test(exhaustion, clients_that_vanish_before_they_are_accepted_leave_nothing) {
    AM_AUTO(Victim) victim = victim_start(VICTIM_DAEMON, NULL);
    const size_t baseline = victim_count_fds(victim);

    victim_stop(victim);
    for (int i = 0; i < 100; i++)
        wire_free(i % 2 ? wire_to_hub(victim->bed) : wire_connect(victim->bed));
    victim_continue(victim);
    wire_free(victim_wire(victim));
    AWAIT(victim_count_fds(victim) <= baseline);
    assert_calm(victim->pid);
    assert_starts_an_app(victim->bed);
}

Test(exhaustion, clients_that_say_nothing_cost_no_wake_up_and_keep_no_administrator_out) {
    AM_AUTO(Victim) victim = victim_start(VICTIM_DAEMON, NULL);
    Wire *silent[300];

    limit_fds(victim->pid, 200);
    for (size_t i = 0; i < ARRAY_SIZE(silent); i++)
        silent[i] = victim_visit(victim);
    AMCTL_OK(victim->bed, "ps");
    assert_calm(victim->pid);
    assert_starts_an_app(victim->bed);
    for (size_t i = 0; i < ARRAY_SIZE(silent); i++)
        wire_free(silent[i]);
}

Test(exhaustion, an_administrator_gets_in_while_another_user_floods_amsd) {
    if (geteuid() != 0)
        cr_skip_test("needs root");

    AM_AUTO(Victim) victim = victim_start(VICTIM_DAEMON, NULL);
    Wire *held[50];

    limit_fds(victim->pid, 4 * ARRAY_SIZE(held));
    for (size_t i = 0; i < ARRAY_SIZE(held); i++)
        held[i] = victim_wire(victim);

    Child *admin = AMCTL_SPAWN(victim->bed, "call", ECHO_SERVICE, "echo", "hi");
    const uint64_t deadline = am_after(TEST_PATIENCE);
    for (siginfo_t exited = {0}; exited.si_pid == 0;) {
        cr_assert(am_now() < deadline &&
                  waitid(P_PID, (id_t)child_pid(admin), &exited, WEXITED | WNOHANG | WNOWAIT) == 0);
        for (size_t i = 0; i < ARRAY_SIZE(held); i++) {
            wire_free(victim_visit(victim));
            wire_send_ping(held[i], NULL, 0, 0);
        }
    }
    cr_assert_str_eq(child_wait(admin)->out, "hi\n");
    for (size_t i = 0; i < ARRAY_SIZE(held); i++)
        wire_free(held[i]);
}

/* Root is subject to no limit on processes. So every fork and new thread of the test's descendants is put to a thread
 * of the test, which refuses those of one process. */
static struct { _Atomic int fd, refused_pid, n_refused; } warden = {.fd = -1};

static void *warden_run(UNUSED void *userdata) {
    while (warden.fd < 0)
        usleep(100);
    for (;;) {
        struct seccomp_notif request = {0};

        if (ioctl(warden.fd, SECCOMP_IOCTL_NOTIF_RECV, &request) < 0)
            continue;

        struct seccomp_notif_resp response = {.id = request.id, .flags = SECCOMP_USER_NOTIF_FLAG_CONTINUE};
        if ((int)request.pid == warden.refused_pid) {
            response = (struct seccomp_notif_resp){.id = request.id, .error = -EAGAIN};
            warden.n_refused++;
        }
        ioctl(warden.fd, SECCOMP_IOCTL_NOTIF_SEND, &response);
    }
    return NULL;
}

static void warden_start(void) {
    struct sock_filter code[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_clone, 2, 0),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_clone3, 1, 0),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_USER_NOTIF),
    };
    pthread_t thread;

    cr_assert(pthread_create(&thread, NULL, warden_run, NULL) == 0 && pthread_detach(thread) == 0);
    cr_assert_eq(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0), 0);
    warden.fd = (int)syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_NEW_LISTENER,
                             &(struct sock_fprog){ARRAY_SIZE(code), code});
    if (warden.fd < 0)
        cr_skip_test("cannot intercept system calls");
}

/* Once it is past its own start. */
static pid_t find_zygote(const Victim *victim) {
    assert_starts_an_app(victim->bed);
    AMCTL_OK(victim->bed, "force-stop", ECHO_PACKAGE);
    return proc_find_zygote(victim->pid);
}

static void assert_start_fails_calmly(const Victim *victim, const char *cause) {
    const Outcome *outcome = AMCTL(victim->bed, "call", ECHO_SERVICE, "echo", "hi");

    cr_assert(outcome->status == 1 && strstr(outcome->err, cause), "%s", outcome->err);
    assert_calm(victim->pid);
    cr_assert(warden.n_refused > 0 && warden.n_refused < 10, "%d forks were tried", warden.n_refused);
    victim_assert_serves(victim);
}

Test(exhaustion, when_the_zygote_cannot_fork_the_caller_is_told_and_nothing_spins) {
    warden_start();
    AM_AUTO(Victim) victim = victim_start(VICTIM_DAEMON, NULL);
    const pid_t zygote = find_zygote(victim);

    proc_kill_standby(zygote);
    warden.refused_pid = zygote;
    assert_start_fails_calmly(victim, "the zygote cannot fork");
    assert_calm(warden.refused_pid);
    warden.refused_pid = 0;
    assert_starts_an_app(victim->bed);
}

Test(exhaustion, when_amsd_cannot_fork_a_zygote_the_caller_is_told_and_nothing_spins) {
    warden_start();
    AM_AUTO(Victim) victim = victim_start(VICTIM_DAEMON, NULL);
    const pid_t zygote = find_zygote(victim);

    warden.refused_pid = victim->pid;
    cr_assert(zygote > 0 && proc_signal(zygote, SIGKILL) == 0);
    AWAIT(warden.n_refused > 0);
    assert_start_fails_calmly(victim, "Resource temporarily unavailable");
    warden.refused_pid = 0;
    assert_starts_an_app(victim->bed);
}

Test(exhaustion, a_descriptor_that_amsd_has_no_thread_for_is_closed_with_the_next) {
    warden_start();
    AM_AUTO(Victim) victim = victim_start(VICTIM_DAEMON, NULL);
    AM_AUTO(Wire) wire = victim_wire(victim);
    int ends[2];

    cr_assert_eq(pipe2(ends, O_CLOEXEC), 0);
    AUTO_FD reader = ends[0];
    for (int turn = 0; turn < 2; turn++) {
        warden.refused_pid = turn == 0 ? victim->pid : 0;
        wire_send_ping(wire, &ends[1], 1, 0);
        cr_assert_eq(wire_expect_result(wire), 0);
    }
    close(ends[1]);
    cr_assert(warden.n_refused > 0 && test_poll(reader, am_after(TEST_PATIENCE)));
}
