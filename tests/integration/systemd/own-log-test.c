#include <signal.h>
#include <sys/socket.h>
#include <sys/stat.h>

#include "base/fd.h"
#include "tests/integration/systemd/unit.h"
#include "tests/support/proc.h"

TestSuite(own_log, .timeout = SUITE_TIMEOUT);

static Unit *unit_with_journal(Testbed *bed, int *ret_journal) {
    Unit *unit = unit_new(bed, testbed_format(bed, "[logs]\njournal_socket = %s\n", testbed_path(bed, "journal")));

    *ret_journal = unit_bind(unit, "journal", SOCK_DGRAM);
    return unit;
}

static void name_as_stream(Testbed *bed, int fd) {
    struct stat status;

    cr_assert_eq(fstat(fd, &status), 0);
    setenv("JOURNAL_STREAM", testbed_format(bed, "%ju:%ju", (uintmax_t)status.st_dev, (uintmax_t)status.st_ino), true);
}

static pid_t start_and_lose_an_app(Unit *unit) {
    unit_start(unit);
    subject_install(unit->bed, ONE, "");
    const pid_t pid = subject_start(unit->bed, ONE);
    subject_ask(unit->bed, ONE, "out last words");
    cr_assert_eq(proc_signal(pid, SIGKILL), 0);
    subject_await_exit(unit->bed, ONE);
    return pid;
}

Test(own_log, in_the_journal_lines_have_their_priority_and_a_death_has_the_fields_of_its_app) {
    AM_AUTO(Testbed) bed = testbed_new();
    AUTO_FD journal = -1;
    AM_AUTO(Unit) unit = unit_with_journal(bed, &journal);

    name_as_stream(bed, unit->output);
    const pid_t pid = start_and_lose_an_app(unit);
    ASSERT_CONTAINS(unit_receive(unit, journal), "\nMESSAGE=last words\n");
    ASSERT_CONTAINS(unit_receive(unit, journal),
                    testbed_format(bed,
                                   "PRIORITY=4\nAMS_PACKAGE=" ONE "\nAMS_PROCESS=" ONE
                                   "\nAMS_PID=%d\nSYSLOG_IDENTIFIER=amsd\nMESSAGE=process " ONE " ",
                                   pid));
    ASSERT_CONTAINS(testbed_log(bed), "<6>listening at ");
    cr_assert_null(strstr(testbed_log(bed), "process " ONE));
}

Test(own_log, a_standard_error_that_was_redirected_gets_plain_lines) {
    AM_AUTO(Testbed) bed = testbed_new();
    AUTO_FD journal = -1;
    AM_AUTO(Unit) unit = unit_with_journal(bed, &journal);

    name_as_stream(bed, journal);
    start_and_lose_an_app(unit);
    ASSERT_CONTAINS(testbed_log(bed), "amsd: warning: process " ONE " ");
}
