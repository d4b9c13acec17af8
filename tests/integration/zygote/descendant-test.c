#include <signal.h>
#include <sqlite3.h>

#include "base/util.h"
#include "tests/integration/zygote/subject.h"
#include "tests/support/proc.h"

TestSuite(descendant, .timeout = SUITE_TIMEOUT);

static const char *const lineages[] = {"", "s", "f", "fsf", "fsfx", "sksk"};

typedef struct Family {
    pid_t app;
    pid_t members[ARRAY_SIZE(lineages)];
} Family;

static Family family_start(Testbed *bed, const char *package) {
    Family family = {.app = subject_start(bed, package)};

    for (size_t i = 0; i < ARRAY_SIZE(lineages); i++) {
        const char *pid = subject_ask(bed, package, testbed_format(bed, "descend %s", lineages[i]));

        family.members[i] = (pid_t)strtol(pid, NULL, 10);
        cr_assert_gt(family.members[i], 0);
    }
    return family;
}

static void family_await_end(const Family *family) {
    AWAIT(is_gone(family->app));
    for (size_t i = 0; i < ARRAY_SIZE(lineages); i++)
        AWAIT(is_gone(family->members[i]));
}

static void family_assert_alive(const Family *family) {
    cr_assert(is_alive(family->app));
    for (size_t i = 0; i < ARRAY_SIZE(lineages); i++)
        cr_assert(is_alive(family->members[i]), "\"%s\" is dead", lineages[i]);
}

/* The testbed checks that the second family goes when amsd stops. */
Test(descendant, all_end_with_their_app_and_leave_no_zombie_while_anothers_stay) {
    AM_AUTO(Testbed) bed = subject_bed_start(NULL);

    subject_install(bed, TWO, "zygote='false'");
    const Family one = family_start(bed, ONE), two = family_start(bed, TWO);
    AMCTL_OK(bed, "force-stop", ONE);
    family_await_end(&one);
    family_assert_alive(&two);
}

Test(descendant, all_end_when_the_app_exits_by_itself) {
    AM_AUTO(Testbed) bed = subject_bed_start(NULL);
    const Family family = family_start(bed, ONE);

    subject_call(bed, ONE, "exit 0");
    family_await_end(&family);
}

Test(descendant, all_end_with_an_app_whose_zygote_has_died) {
    AM_AUTO(Testbed) bed = subject_bed_start(NULL);
    const Family family = family_start(bed, ONE);
    const pid_t zygote = (pid_t)proc_number(family.app, "status", "PPid:");

    cr_assert_eq(proc_signal(zygote, SIGKILL), 0);
    AWAIT(is_gone(zygote));
    family_assert_alive(&family);
    AMCTL_OK(bed, "force-stop", ONE);
    family_await_end(&family);
}

Test(descendant, all_end_with_an_adopted_app) {
    AM_AUTO(Testbed) bed = subject_bed_start(NULL);
    const Family family = family_start(bed, ONE);

    testbed_kill_daemon(bed);
    testbed_start_daemon(bed);
    testbed_await_event(bed, "process", ONE, "running");
    family_assert_alive(&family);
    AMCTL_OK(bed, "force-stop", ONE);
    family_await_end(&family);
}

Test(descendant, the_next_daemon_ends_those_of_an_app_that_died_meanwhile) {
    AM_AUTO(Testbed) bed = subject_bed_start(NULL);
    const Family family = family_start(bed, ONE);

    testbed_kill_daemon(bed);
    cr_assert_eq(proc_signal(family.app, SIGKILL), 0);
    AWAIT(is_gone(family.app));
    testbed_start_daemon(bed);
    family_await_end(&family);
}

Test(descendant, one_that_exits_as_an_orphan_is_no_zombie) {
    AM_AUTO(Testbed) bed = subject_bed_start(NULL);
    const pid_t app = subject_start(bed, ONE);
    const pid_t orphan = (pid_t)strtol(subject_ask(bed, ONE, "descend fsf"), NULL, 10);

    cr_assert(orphan > 0 && proc_signal(orphan, SIGKILL) == 0);
    AWAIT(is_gone(orphan));
    cr_assert(is_alive(app));
}

Test(descendant, those_of_another_instance_with_the_same_start_sequence_stay) {
    AM_AUTO(Testbed) other = subject_bed_start(NULL);
    const Family theirs = family_start(other, ONE);
    AM_AUTO(Testbed) bed = subject_bed_start(NULL);
    const Family ours = family_start(bed, ONE);

    AMCTL_OK(bed, "force-stop", ONE);
    family_await_end(&ours);
    family_assert_alive(&theirs);
}

static void change_one_row(Testbed *bed, const char *sql) {
    sqlite3 *records;

    cr_assert_eq(sqlite3_open(testbed_path(bed, "root/amsd.db"), &records), SQLITE_OK);
    cr_assert_eq(sqlite3_exec(records, sql, NULL, NULL, NULL), SQLITE_OK, "%s", sqlite3_errmsg(records));
    cr_assert_eq(sqlite3_changes(records), 1);
    sqlite3_close(records);
}

/* As when the disk was full at its fork. Its successor gets the same start sequence. */
Test(descendant, p1_the_next_daemon_ends_an_app_that_has_no_record_with_all_of_them) {
    AM_AUTO(Testbed) bed = subject_bed_start(NULL);

    subject_install(bed, TWO, "");
    const Family recorded = family_start(bed, TWO), unrecorded = family_start(bed, ONE);
    testbed_kill_daemon(bed);
    change_one_row(bed, "DELETE FROM process WHERE name = '" ONE "'");
    testbed_start_daemon(bed);
    family_await_end(&unrecorded);

    const Family successor = family_start(bed, ONE);
    family_assert_alive(&successor);
    family_assert_alive(&recorded);
}

/* A pid cannot be had on demand, so the dead app's record is given that of a process which was born later. */
Test(descendant, a_notice_of_an_old_process_spares_a_later_one_with_its_pid) {
    AM_AUTO(Testbed) bed = subject_bed_start(NULL);
    const Family old = family_start(bed, ONE);

    subject_install(bed, TWO, "");
    const Family later = family_start(bed, TWO);
    testbed_kill_daemon(bed);
    cr_assert_eq(proc_signal(old.app, SIGKILL), 0);
    AWAIT(is_gone(old.app));

    change_one_row(bed, testbed_format(bed, "UPDATE process SET pid = %d WHERE pid = %d", later.app, old.app));
    testbed_start_daemon(bed);
    family_await_end(&old);
    cr_assert_eq(testbed_await_event(bed, "process", TWO, "running")->pid, later.app);
    AMCTL_OK(bed, "force-stop", ONE);
    family_assert_alive(&later);
}
