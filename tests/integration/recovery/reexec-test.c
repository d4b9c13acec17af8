/* `amctl daemon-reexec`. */

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <sys/stat.h>

#include "base/fd.h"
#include "tests/integration/recovery/arena.h"
#include "tests/support/proc.h"

#define USER_VERSION_OFFSET 60

TestSuite(reexec, .timeout = ARENA_TIMEOUT);

Test(reexec, amsd_and_every_app_keep_their_pids_and_all_that_they_hold) {
    AM_AUTO(Testbed) bed = arena_start();

    arena_start_bystanders(bed);
    for (int round = 0; round < 3; round++) {
        const int n_gaps = ledger->n_gaps;

        ASSERT_PRINTS(AMCTL(bed, "daemon-reexec", "--json"), "{\"version\":\"" PACKAGE_VERSION "\"}\n");
        AWAIT(ledger->n_gaps == n_gaps + 1, "the receiver has not heard of a new amsd");
        arena_check_bystanders();
    }
    ASSERT_FAILS(child_wait(testbed_spawn(bed, "bin/amsd", ARGS("--root", testbed_root(bed)))), 1, "already");
}

Test(reexec, a_broken_configuration_is_named_and_the_old_program_carries_on) {
    AM_AUTO(Testbed) bed = arena_start();

    arena_start_bystanders(bed);
    testbed_write(bed, "root/amsd.conf", "[timeouts]\nattach = soon\n");
    ASSERT_FAILS(AMCTL(bed, "daemon-reexec"), 1, "amsd.conf:2");
    arena_check_bystanders();
    cr_assert_eq(ledger->n_gaps, 0);
}

Test(reexec, the_check_passes_beside_a_running_amsd_and_refuses_a_newer_database) {
    AM_AUTO(Testbed) bed = arena_start();
    const uint8_t version[] = {0, 0, 0, 99};

    ASSERT_PRINTS(child_wait(testbed_spawn(bed, "bin/amsd", ARGS("--check"))), "amsd can start\n");
    testbed_stop_daemon(bed);
    AUTO_FD database = open(testbed_path(bed, "root/amsd.db"), O_WRONLY | O_CLOEXEC);
    cr_assert_eq(pwrite(database, version, sizeof(version), USER_VERSION_OFFSET), (ssize_t)sizeof(version));
    ASSERT_FAILS(child_wait(testbed_spawn(bed, "bin/amsd", ARGS("--check"))), 1, "has schema version 99");
}

/* An amsd that is started through a link, which a package manager may then turn to another program. */
static Child *start_through_link(Testbed *bed) {
    AM_AUTO(char) amsd = test_build_path("bin/amsd");

    cr_assert_eq(symlink(amsd, testbed_path(bed, "amsd")), 0);
    Child *daemon = testbed_spawn(bed, testbed_path(bed, "amsd"), NULL);
    AMCTL_OK(bed, "wait", "--timeout", "30");
    return daemon;
}

static void replace_program(Testbed *bed, const char *script) {
    const char *path = testbed_write(bed, "amsd.new", script);

    cr_assert(chmod(path, 0755) == 0 && rename(path, testbed_path(bed, "amsd")) == 0);
}

static void stop(Testbed *bed, Child *daemon) {
    cr_assert_eq(proc_signal(child_pid(daemon), SIGTERM), 0);
    cr_assert_eq(child_wait(daemon)->status, 0);
    cr_assert_neq(access(testbed_path(bed, "root/amsd.sock"), F_OK), 0);
}

Test(reexec, the_program_that_is_now_on_the_disk_takes_over) {
    AM_AUTO(Testbed) bed = testbed_new();
    AM_AUTO(char) amsd = test_build_path("bin/amsd");
    Child *daemon = start_through_link(bed);

    testbed_install(bed, "examples/org.example.echo");
    AMCTL_OK(bed, "start-service", "org.example.echo/.EchoService");
    const pid_t app = testbed_pid_of(bed, "org.example.echo");
    replace_program(
        bed, testbed_format(bed, "#!/bin/sh\n[ \"$1\" = --check ] || echo \"new as $$\"\nexec '%s' \"$@\"\n", amsd));

    AMCTL_OK(bed, "daemon-reexec");
    cr_assert_str_eq(child_read_line(daemon), testbed_format(bed, "new as %d", child_pid(daemon)));
    ASSERT_PRINTS(AMCTL(bed, "call", "org.example.echo/.EchoService", "echo", "hi"), "hi\n");
    cr_assert_eq(testbed_pid_of(bed, "org.example.echo"), app);
    stop(bed, daemon);
}

Test(reexec, sigterm_right_after_it_stops_an_app_in_order_that_has_yet_to_attach) {
    AM_AUTO(Testbed) bed = arena_start();

    testbed_stop_daemon(bed);
    Child *daemon = start_through_link(bed);
    arena_start_bystanders(bed);
    const pid_t anchor = arena_pid_of(CHAOS ":anchor");
    cr_assert_eq(proc_signal(anchor, SIGSTOP), 0);
    AMCTL_OK(bed, "daemon-reexec");
    cr_assert_eq(proc_signal(child_pid(daemon), SIGTERM), 0);
    ASSERT_FAILS(AMCTL(bed, "daemon-reexec"), 1, "amsd is stopping");
    cr_assert_eq(proc_signal(anchor, SIGCONT), 0);
    cr_assert_eq(child_wait(daemon)->status, 0);
    cr_assert_eq(ledger->n_unbinds, 1);
}

static bool process_is_zombie(pid_t pid) {
    AM_AUTO(char) stat = proc_read(pid, "stat");

    return strstr(stat, ") Z ");
}

Test(reexec, the_new_program_waits_for_one_that_has_got_at_the_database_and_reaps_what_has_ended_meanwhile) {
    AM_AUTO(Testbed) bed = testbed_new();
    AM_AUTO(char) amsd = test_build_path("bin/amsd");
    Child *daemon = start_through_link(bed);
    const pid_t zygote = proc_find_zygote(child_pid(daemon));
    AUTO_FD database = open(testbed_path(bed, "root/amsd.db"), O_RDONLY | O_CLOEXEC);

    replace_program(bed,
                    testbed_format(bed, "#!/bin/sh\n[ \"$1\" = --check ] || read line\nexec '%s' \"$@\" 2>&1\n", amsd));
    Child *amctl = AMCTL_SPAWN(bed, "daemon-reexec");
    cr_assert_eq(fcntl(database, F_OFD_SETLKW, &(struct flock){.l_type = F_RDLCK}), 0);
    AWAIT(process_is_zombie(zygote), "the old zygote stays");
    child_write_line(daemon, "");

    ASSERT_CONTAINS(child_read_line(daemon), "amsd.db open; close it there; amsd waits");
    fd_close(&database);
    cr_assert_eq(child_wait(amctl)->status, 0);
    AWAIT(!process_is_zombie(zygote), "the old zygote is not reaped");
    stop(bed, daemon);
}

Test(reexec, a_program_that_is_missing_broken_silent_or_stuck_does_not_take_over) {
    AM_AUTO(Testbed) bed = testbed_new();
    Child *daemon = start_through_link(bed);

    cr_assert_eq(unlink(testbed_path(bed, "amsd")), 0);
    ASSERT_FAILS(AMCTL(bed, "daemon-reexec"), 1, "amsd carries on as it is: cannot run");
    replace_program(bed, "#!/bin/sh\necho 'libmissing.so: not found' >&2\nexit 127\n");
    ASSERT_FAILS(AMCTL(bed, "daemon-reexec"), 1, "cannot start: libmissing.so: not found");
    replace_program(bed, "#!/bin/sh\n");
    ASSERT_FAILS(AMCTL(bed, "daemon-reexec"), 1, "says nothing");
    replace_program(bed, "#!/bin/sh\nrm \"$0\"\necho amsd can start\n");
    ASSERT_FAILS(AMCTL(bed, "daemon-reexec"), 1, "cannot execute");
    testbed_install(bed, "examples/org.example.echo");

    testbed_write(bed, "root/amsd.conf", "[timeouts]\nattach = 50ms\n");
    cr_assert_eq(proc_signal(child_pid(daemon), SIGHUP), 0);
    testbed_await_event(bed, "daemon", "configuration", "reloaded");
    replace_program(bed, "#!/bin/sh\nexec sleep 600\n");
    ASSERT_FAILS(AMCTL(bed, "daemon-reexec"), 1, "has not ended in time");
    stop(bed, daemon);
}
