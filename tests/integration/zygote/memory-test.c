#include <fcntl.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <sys/wait.h>

#include "base/fd.h"
#include "tests/integration/zygote/subject.h"
#include "tests/support/keeper.h"

TestSuite(memory, .timeout = SUITE_TIMEOUT);

static long adj_of(pid_t pid) {
    return proc_number(pid, "oom_score_adj", "");
}

/* What the kernel lets a process of this user's have, from `wanted` up. */
static long nearest_adj(int wanted) {
    int answer[2];
    long adj = wanted;

    cr_assert_eq(pipe(answer), 0);
    const pid_t pid = fork();
    if (pid == 0) {
        const int fd = open("/proc/self/oom_score_adj", O_WRONLY | O_CLOEXEC);

        while (adj < 1000 && dprintf(fd, "%ld", adj) < 0)
            adj++;
        _exit(write(answer[1], &adj, sizeof(adj)) < 0);
    }
    cr_assert_eq(read(answer[0], &adj, sizeof(adj)), (ssize_t)sizeof(adj));
    waitpid(pid, NULL, 0);
    close(answer[0]);
    close(answer[1]);
    return adj;
}

Test(memory, p3_the_kernel_gets_the_adj_or_the_nearest_that_it_takes) {
    AM_AUTO(Testbed) bed = subject_bed_start(NULL);
    const long persistent = nearest_adj(-800), started = nearest_adj(500), idle = nearest_adj(900);

    subject_install(bed, TWO, "persistent='true'");
    const pid_t resident = subject_start(bed, TWO), pid = subject_start(bed, ONE);
    AWAIT(adj_of(resident) == persistent);
    AWAIT(adj_of(pid) == started);
    AMCTL_OK(bed, "stop-service", "-n", ONE "/.Subject");
    AWAIT(adj_of(pid) >= idle);
    subject_start(bed, ONE);
    AWAIT(adj_of(pid) == started);
}

static void assert_event_ends_only_the_idle(Testbed *bed, int source) {
    subject_install(bed, ONE, "");
    subject_install(bed, TWO, "");
    const pid_t used = subject_start(bed, TWO), idle = subject_start(bed, ONE);
    AMCTL_OK(bed, "stop-service", "-n", ONE "/.Subject");
    AWAIT(adj_of(idle) >= 900 && strstr(AMCTL_OK(bed, "ps", "--json")->out, "\"adj\":9"));

    cr_assert_eq(write(source, "x", 1), 1);
    cr_assert_str_eq(member(subject_await_exit(bed, ONE), "reason_code"), "3");
    subject_ask(bed, TWO, "nothing");
    cr_assert_eq(testbed_pid_of(bed, TWO), used);
}

Test(memory, pressure_from_a_fifo_ends_an_idle_app_and_spares_one_in_use) {
    unsetenv("MEMORY_PRESSURE_WRITE");
    AM_AUTO(Testbed) bed = testbed_new();

    cr_assert_eq(mkfifo(testbed_path(bed, KEEPER_PRESSURE), 0600), 0);
    AUTO_FD fifo = open(testbed_path(bed, KEEPER_PRESSURE), O_RDWR | O_CLOEXEC);
    testbed_start_daemon(bed);
    assert_event_ends_only_the_idle(bed, fifo);
}

Test(memory, a_pressure_socket_gets_the_trigger_and_may_go_away) {
    static const char trigger[] = "some 150000 2000000";
    setenv("MEMORY_PRESSURE_WRITE", "c29tZSAxNTAwMDAgMjAwMDAwMAA=", true);
    AM_AUTO(Testbed) bed = testbed_new();
    AUTO_FD listener = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    char got[64];

    snprintf(address.sun_path, sizeof(address.sun_path), "%s", testbed_path(bed, KEEPER_PRESSURE));
    cr_assert(bind(listener, (struct sockaddr *)&address, sizeof(address)) == 0 && listen(listener, 1) == 0);
    testbed_start_daemon(bed);
    AUTO_FD source = accept4(listener, NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK);
    cr_assert_eq(read(source, got, sizeof(got)), (ssize_t)sizeof(trigger));
    cr_assert_arr_eq(got, trigger, sizeof(trigger));
    assert_event_ends_only_the_idle(bed, source);

    fd_close(&source);
    ASSERT_CONTAINS(testbed_log(bed), "the source of memory pressure events is gone");
}

Test(memory, an_ordinary_file_is_no_source_of_pressure_and_stays_as_it_is) {
    AM_AUTO(Testbed) bed = testbed_new();
    AUTO_FD file = open(testbed_write(bed, KEEPER_PRESSURE, "mine"), O_RDONLY | O_CLOEXEC);

    testbed_start_daemon(bed);
    ASSERT_CONTAINS(testbed_log(bed), "which MEMORY_PRESSURE_WATCH names");
    AM_AUTO(char) text = test_read_fd(file);
    cr_assert_str_eq(text, "mine");
}

Test(memory, a_pressure_window_that_the_kernel_would_refuse_is_an_error) {
    AM_AUTO(Testbed) bed = testbed_new();

    testbed_write(bed, "root/amsd.conf", "[pressure]\nwindow = 1s\n");
    ASSERT_FAILS(child_wait(testbed_spawn(bed, "bin/amsd", NULL)), 1, "window must be 2, 4, 6, 8 or 10 s");
}
