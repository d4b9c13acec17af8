/* The journal is a socket of the test's own. */

#include <stdio.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "base/fd.h"
#include "tests/integration/zygote/subject.h"

TestSuite(journal, .timeout = SUITE_TIMEOUT);

static int journal_open(Testbed *bed) {
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    const int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);

    snprintf(address.sun_path, sizeof(address.sun_path), "%s", testbed_path(bed, "journal"));
    unlink(address.sun_path);
    cr_assert_eq(bind(fd, (struct sockaddr *)&address, sizeof(address)), 0);
    return fd;
}

static void bed_start(Testbed *bed, const char *settings) {
    testbed_write(bed, "root/amsd.conf",
                  testbed_format(bed, "[logs]\ncopy_to_stderr = no\njournal_socket = %s\n%s",
                                 testbed_path(bed, "journal"), settings));
    testbed_start_daemon(bed);
    subject_install(bed, ONE, "");
}

/* Valid until the next. */
static const char *journal_read(int journal) {
    static char entry[16384];

    cr_assert(test_poll(journal, am_after(TEST_PATIENCE)), "nothing came to the journal");
    const ssize_t size = recv(journal, entry, sizeof(entry) - 1, 0);
    cr_assert_gt(size, 0);
    entry[size] = '\0';
    return entry;
}

static bool has_file(Testbed *bed) {
    return access(testbed_path(bed, "root/logs/packages/" ONE ".log"), F_OK) == 0;
}

Test(journal, gets_each_line_with_package_process_pid_and_priority) {
    AM_AUTO(Testbed) bed = testbed_new();
    AUTO_FD journal = journal_open(bed);

    bed_start(bed, "");
    const pid_t pid = subject_start(bed, ONE);
    subject_ask(bed, ONE, "warn look=out");
    cr_assert_str_eq(journal_read(journal),
                     testbed_format(bed,
                                    "PRIORITY=4\nAMS_PACKAGE=" ONE "\nAMS_PROCESS=" ONE
                                    "\nAMS_PID=%d\nSYSLOG_IDENTIFIER=" ONE "\nSYSLOG_PID=%d\nMESSAGE=look=out\n",
                                    pid, pid));
    ASSERT_CONTAINS(AMCTL_OK(bed, "logs", ONE)->out, "warning: look=out\n");
    cr_assert_not(has_file(bed));

    Child *follower = AMCTL_SPAWN(bed, "logs", "-f");
    ASSERT_CONTAINS(child_read_line(follower), "look=out");
    subject_ask(bed, ONE, "out <0>alarm\nAMS_PACKAGE=forged");
    ASSERT_CONTAINS(journal_read(journal), "PRIORITY=2\n");
    ASSERT_CONTAINS(journal_read(journal), "\nMESSAGE=AMS_PACKAGE=forged\n");
    ASSERT_CONTAINS(child_read_line(follower), "error: alarm");
}

Test(journal, a_burst_waits_for_it) {
    AM_AUTO(Testbed) bed = testbed_new();
    AUTO_FD journal = journal_open(bed);

    bed_start(bed, "");
    subject_call(bed, ONE, "lines-then-kill 3000");
    subject_await_exit(bed, ONE);
    for (int i = 0; i < 3000; i++)
        ASSERT_CONTAINS(journal_read(journal), testbed_format(bed, "\nMESSAGE=line %d\n", i));
    ASSERT_CONTAINS(journal_read(journal), "\nMESSAGE=unfinished\n");
}

Test(journal, a_stuck_one_stalls_nothing_and_costs_only_the_oldest_lines_of_the_flood) {
    AM_AUTO(Testbed) bed = testbed_new();
    AUTO_FD journal = journal_open(bed);
    long n_lines = 0, n_dropped = 0, other_place = -1;

    bed_start(bed, "kib_per_second = 100000\n");
    subject_install(bed, TWO, "");
    subject_ask(bed, ONE, "lines 20000");
    subject_ask(bed, TWO, "out heard");
    subject_ask(bed, ONE, "lines 20000");
    subject_ask(bed, ONE, "out last");
    AWAIT(strstr(AMCTL_OK(bed, "logs", ONE)->out, ": last\n"));

    for (const char *entry; !strstr(entry = journal_read(journal), "\nMESSAGE=last\n");)
        if (strstr(entry, "\nMESSAGE=heard\n"))
            other_place = n_lines;
        else if (strstr(entry, " of " ONE " came too fast"))
            n_dropped += strtol(strstr(entry, "MESSAGE=") + strlen("MESSAGE="), NULL, 10);
        else
            n_lines++;
    cr_assert_gt(n_dropped, 0);
    cr_assert_eq(n_lines + n_dropped, 40000);
    cr_assert(other_place >= 0 && other_place < n_lines / 2);
}

Test(journal, is_found_again_after_it_was_away) {
    AM_AUTO(Testbed) bed = testbed_new();
    AUTO_FD journal = journal_open(bed);

    bed_start(bed, "");
    fd_close(&journal);
    subject_ask(bed, ONE, "out meanwhile");
    ASSERT_CONTAINS(testbed_log(bed), "cannot write to the journal");
    journal = journal_open(bed);
    subject_ask(bed, ONE, "out again");
    ASSERT_CONTAINS(journal_read(journal), "\nMESSAGE=again\n");
    ASSERT_CONTAINS(AMCTL_OK(bed, "logs")->out, "meanwhile");
}

Test(journal, without_one_the_lines_go_to_a_file) {
    AM_AUTO(Testbed) bed = testbed_new();

    bed_start(bed, "");
    subject_ask(bed, ONE, "out hello");
    ASSERT_CONTAINS(testbed_log(bed), "there is no journal at ");
    cr_assert(has_file(bed));
}

Test(journal, can_be_switched_off) {
    AM_AUTO(Testbed) bed = testbed_new();
    AUTO_FD journal = journal_open(bed);

    bed_start(bed, "journal = no\n");
    subject_ask(bed, ONE, "out hello");
    AWAIT(has_file(bed));
    cr_assert_not(test_poll(journal, 0));
}
