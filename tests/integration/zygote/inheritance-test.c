#include <fcntl.h>
#include <glob.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/stat.h>

#include "base/fd.h"
#include "base/util.h"
#include "tests/integration/zygote/subject.h"
#include "tests/support/proc.h"

TestSuite(inheritance, .timeout = SUITE_TIMEOUT);

#define FRESH "org.test.fresh"

/* Two forked packages and one with a fresh exec, from a zygote whose state a library has changed. */
static Testbed *bed_start(void) {
    Testbed *bed = subject_bed_start(NULL);

    subject_install(bed, TWO, "");
    subject_install(bed, FRESH, "zygote='false'");
    subject_reconfigure(bed, testbed_format(bed, "[zygote]\npreload = %s\n", subject_preload(bed, "libmeddle.so")));
    cr_assert_str_eq(subject_ask(bed, ONE, testbed_format(bed, "loaded %s", testbed_path(bed, "libmeddle.so"))), "yes");
    return bed;
}

/* What each descriptor is open to, a line each, after a first newline. */
static const char *list_descriptors(Testbed *bed, pid_t pid) {
    const char *list = "\n";
    glob_t found;

    cr_assert_eq(glob(testbed_format(bed, "/proc/%d/fd/*", pid), 0, NULL, &found), 0);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        char target[4096] = "";

        if (readlink(found.gl_pathv[i], target, sizeof(target) - 1) > 0)
            list = testbed_format(bed, "%s%s\n", list, target);
    }
    globfree(&found);
    return list;
}

Test(inheritance, no_descriptor_of_amsd_the_zygote_or_another_app) {
    AM_AUTO(Testbed) bed = bed_start();

    for (const char *const *package = ARGS(TWO, FRESH); *package; package++) {
        const pid_t pid = subject_start(bed, *package);
        const char *zygotes = list_descriptors(bed, (pid_t)proc_number(pid, "status", "PPid:"));
        const char *daemons = list_descriptors(bed, testbed_daemon_pid(bed));
        char *rest = (char *)list_descriptors(bed, pid);

        for (const char *target; (target = strsep(&rest, "\n"));) {
            const char *line = testbed_format(bed, "\n%s\n", target);

            /* All of one kind have the same name. Binder shares memory, and the pipe has the app's name. */
            if (!*target || !strcmp(target, "/dev/null") || strstr(target, "[event") || strstr(target, "[timerfd]") ||
                strstr(target, *package) || (strstr(target, "/memfd:") && !strstr(target, "request")))
                continue;
            cr_assert(*target != '/' && !strstr(zygotes, line) && !strstr(daemons, line), "%s has %s", *package,
                      target);
        }
    }
}

Test(inheritance, no_signal_state_but_the_crash_handlers) {
    AM_AUTO(Testbed) bed = bed_start();

    cr_assert_str_eq(subject_ask(bed, ONE, "signals"), "ILL TRAP ABRT BUS FPE SEGV SYS stack:own");
    cr_assert_str_eq(subject_ask(bed, FRESH, "signals"), "ILL TRAP ABRT BUS FPE SEGV SYS stack:own");
}

Test(inheritance, no_random_state) {
    AM_AUTO(Testbed) bed = bed_start();

    for (const char *const *order = ARGS("draw rand", "draw random", "draw drand48"); *order; order++)
        cr_assert_str_neq(subject_ask(bed, ONE, *order), subject_ask(bed, TWO, *order), "%s", *order);
#ifdef __x86_64__
    cr_assert_str_neq(subject_ask(bed, ONE, "draw canary"), subject_ask(bed, TWO, "draw canary"));
#endif
}

/* In what it can write to, a sanitizer's vast regions aside. */
static bool memory_holds(Testbed *bed, pid_t pid, const char *text) {
    FILE *maps = fopen(testbed_format(bed, "/proc/%d/maps", pid), "re");
    AUTO_FD memory = open(testbed_format(bed, "/proc/%d/mem", pid), O_RDONLY | O_CLOEXEC);
    bool found = false;
    char line[4352];

    if (memory < 0)
        cr_skip_test("this user may not read an app's memory");
    while (!found && fgets(line, sizeof(line), maps)) {
        char *end;
        const uint64_t start = strtoull(line, &end, 16), size = strtoull(end + 1, &end, 16) - start;
        AM_AUTO(char) bytes = end[2] == 'w' && size <= (16U << 20) ? malloc(size) : NULL;
        const ssize_t length = bytes ? pread(memory, bytes, size, (off_t)start) : 0;

        found = length > 0 && memmem(bytes, (size_t)length, text, strlen(text));
    }
    fclose(maps);
    return found;
}

Test(inheritance, nothing_of_another_packages_request) {
    AM_AUTO(Testbed) bed = subject_bed_start(NULL);
    const char *secret = "org.test.a_name_so_long_that_no_later_request_covers_it";

    subject_install(bed, secret, "");
    subject_start(bed, secret);
    const pid_t pid = subject_start(bed, ONE);
    cr_assert(memory_holds(bed, pid, ONE));
    cr_assert_not(memory_holds(bed, pid, "covers_it"));
}

Test(inheritance, a_fresh_exec_has_a_layout_of_its_own_and_the_same_standing) {
    AM_AUTO(Testbed) bed = bed_start();
    const pid_t pid = subject_start(bed, FRESH);
    AM_AUTO(char) name = proc_read(pid, "comm");
    struct stat home;

    cr_assert_eq(stat(subject_data_dir(bed, FRESH), &home), 0);
    cr_assert_eq(proc_number(pid, "status", "\nUid:"), home.st_uid);
    cr_assert_eq(proc_number(pid, "status", "NoNewPrivs:"), 1);
    cr_assert_str_eq(name, FRESH "\n");
    cr_assert_str_eq(subject_ask(bed, FRESH, testbed_format(bed, "loaded %s", testbed_path(bed, "libmeddle.so"))),
                     "no");

    cr_assert_str_eq(subject_ask(bed, ONE, "layout"), subject_ask(bed, TWO, "layout"));
    cr_assert_str_neq(subject_ask(bed, ONE, "layout"), subject_ask(bed, FRESH, "layout"));

    subject_tell(bed, FRESH, "fault");
    ASSERT_CONTAINS(member(subject_await_exit(bed, FRESH), "backtrace"), "#0 touch_nowhere");
}

Test(inheritance, the_data_folder_is_home_and_is_closed_to_other_packages) {
    AM_AUTO(Testbed) bed = subject_bed_start(NULL);
    const char *home = subject_data_dir(bed, ONE);
    const char *touch = testbed_format(bed, "touch %s/note", home);
    struct stat status;

    cr_assert_str_eq(subject_ask(bed, ONE, "home"), testbed_format(bed, "%s %s %s", home, home, home));
    cr_assert_str_eq(subject_ask(bed, ONE, touch), "ok");
    cr_assert_eq(stat(home, &status), 0);
    cr_assert_eq(status.st_mode & ALLPERMS, 0700);
    cr_assert_eq(proc_number(testbed_pid_of(bed, ONE), "status", "\nUid:"), status.st_uid);

    subject_install(bed, TWO, "");
    cr_assert_str_eq(subject_ask(bed, TWO, touch), geteuid() == 0 ? "EACCES" : "ok");
}
