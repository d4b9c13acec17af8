/* An install is refused if the loader would not load the library. */

#include <elf.h>
#include <fcntl.h>
#include <glob.h>
#include <signal.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/fd.h"
#include "tests/integration/packages/tenant.h"
#include "tests/support/await.h"
#include "tests/support/proc.h"

TestSuite(load, .timeout = SUITE_TIMEOUT);

static const char *copy_built(Testbed *bed, const char *name, const char *to) {
    AM_AUTO(char) built = test_build_path(testbed_format(bed, "tests/integration/packages/.libs/%s", name));

    testbed_run_ok(bed, "/usr/bin/install", ARGS(built, testbed_path(bed, to)));
    return testbed_path(bed, to);
}

/* Its library needs libhelper.so, and looks for that beside itself. */
static const char *build_needy(Testbed *bed) {
    const char *folder = tenant_build(bed, "needy", 1, HOST_XML);

    copy_built(bed, "libneedy.so", "needy/libtenant.so.1");
    return folder;
}

Test(load, an_upgrade_that_would_not_load_is_refused_with_the_cause_and_the_old_version_runs_on) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    const char *needy = build_needy(bed);
    const uint16_t other_machine = EM_VAX;

    tenant_install(bed, 1, HOST_XML);
    AMCTL_OK(bed, "start-service", MAIN);
    const pid_t pid = testbed_pid_of(bed, HOST);

    ASSERT_FAILS(AMCTL(bed, "install", needy), 1, "needy/libtenant.so: it would not load: it needs libhelper.so,");
    testbed_write(bed, "needy/libhelper.so", "text");
    ASSERT_FAILS(AMCTL(bed, "install", needy), 1, "would not load: libhelper.so: file too short");
    copy_built(bed, "libtenant2.so", "needy/libhelper.so");
    ASSERT_FAILS(AMCTL(bed, "install", needy), 1, "would not load: undefined symbol: helper_value (libtenant.so)");
    AUTO_FD fd = open(copy_built(bed, "libhelper.so", "needy/libhelper.so"), O_WRONLY | O_CLOEXEC);
    cr_assert_eq(pwrite(fd, &other_machine, 2, offsetof(Elf64_Ehdr, e_machine)), 2);
    ASSERT_FAILS(AMCTL(bed, "install", needy), 1, "libhelper.so, which is missing or for another machine");

    ASSERT_PRINTS(CALL(bed, MAIN), "v1\n");
    cr_assert_eq(testbed_pid_of(bed, HOST), pid);
}

Test(load, a_first_install_that_would_not_load_leaves_nothing) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);

    ASSERT_FAILS(AMCTL(bed, "install", build_needy(bed)), 1, "would not load");
    ASSERT_PRINTS(AMCTL(bed, "list", "packages", "--json"), "[]\n");
    cr_assert_neq(access(testbed_path(bed, "root/data/" HOST), F_OK), 0);
}

Test(load, a_library_beside_it_is_found_and_no_constructor_runs_at_the_install) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    const char *needy = build_needy(bed), *trace = testbed_path(bed, "root/data/" HOST "/loaded");

    tenant_install(bed, 1, HOST_XML);
    ASSERT_PRINTS(CALL(bed, MAIN), "v1\n");
    copy_built(bed, "libhelper.so", "needy/libhelper.so");
    AMCTL_OK(bed, "install", needy);
    cr_assert_neq(access(trace, F_OK), 0);
    cr_assert_null(strstr(testbed_log(bed), "cannot tell"), "%s", testbed_log(bed));

    ASSERT_PRINTS(CALL(bed, MAIN), "needy\n");
    cr_assert_eq(access(trace, F_OK), 0);
}

Test(load, what_the_zygote_preloads_counts_unless_the_package_does_without_the_zygote) {
    AM_AUTO(Testbed) bed = testbed_new();
    const char *needy = build_needy(bed);

    testbed_write(bed, "root/amsd.conf",
                  testbed_format(bed, "[zygote]\npreload = %s\n", copy_built(bed, "libhelper.so", "libhelper.so")));
    testbed_start_daemon(bed);
    AMCTL_OK(bed, "install", needy);
    ASSERT_PRINTS(CALL(bed, MAIN), "needy\n");

    testbed_write(bed, "needy/manifest.xml",
                  "<manifest package='" HOST "'><application library='libtenant.so' zygote='false'/></manifest>");
    ASSERT_FAILS(AMCTL(bed, "install", needy), 1, "it needs libhelper.so");
}

static bool is_same_file(const char *a, const char *b) {
    struct stat first, second;

    return stat(a, &first) == 0 && stat(b, &second) == 0 && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
}

static pid_t find_process_in(const char *folder) {
    pid_t pid = 0;
    glob_t found;

    cr_assert_eq(glob("/proc/[0-9]*/cwd", GLOB_NOSORT, NULL, &found), 0);
    for (size_t i = 0; i < found.gl_pathc; i++)
        if (is_same_file(found.gl_pathv[i], folder))
            pid = (pid_t)strtol(found.gl_pathv[i] + strlen("/proc/"), NULL, 10);
    globfree(&found);
    return pid;
}

/* The loader runs in the package's data folder, from where it gets the way to the testbed's. */
static Testbed *bed_start_as_library_path(void) {
    cr_assert_eq(setenv("LD_LIBRARY_PATH", "../../..", true), 0);
    return testbed_start(NULL);
}

/* The loader waits for a libhelper.so that is a FIFO, whose other end is `ret_fifo`. */
static Child *install_held(Testbed *bed, int *ret_fifo, pid_t *ret_loader) {
    const char *fifo = testbed_path(bed, "libhelper.so");

    cr_assert(mkfifo(fifo, 0) == 0 && chmod(fifo, 0644) == 0);
    Child *install = AMCTL_SPAWN(bed, "install", build_needy(bed));
    AWAIT((*ret_fifo = open(fifo, O_WRONLY | O_NONBLOCK | O_CLOEXEC)) >= 0);
    *ret_loader = find_process_in(testbed_path(bed, "root/data/" HOST));
    cr_assert_gt(*ret_loader, 0);
    return install;
}

Test(load, the_loader_has_neither_amsds_session_nor_its_input_and_amsd_serves_meanwhile) {
    AM_AUTO(Testbed) bed = bed_start_as_library_path();
    AUTO_FD fifo = -1;
    pid_t loader;
    Child *install = install_held(bed, &fifo, &loader);

    cr_assert_eq(getsid(loader), loader);
    cr_assert(is_same_file(testbed_format(bed, "/proc/%d/fd/0", loader), "/dev/null"));
    ASSERT_PRINTS(AMCTL(bed, "list", "packages", "--json"), "[]\n");

    fd_close(&fifo);
    ASSERT_FAILS(child_wait(install), 1, "would not load");
}

Test(load, a_loader_that_is_stopped_is_killed_and_holds_up_no_install) {
    AM_AUTO(Testbed) bed = bed_start_as_library_path();
    AUTO_FD fifo = -1;
    pid_t loader;
    Child *install = install_held(bed, &fifo, &loader);

    cr_assert_eq(proc_signal(loader, SIGSTOP), 0);
    cr_assert_eq(child_wait(install)->status, 0);
    cr_assert_eq(proc_signal(loader, 0), -1);
    ASSERT_CONTAINS(testbed_log(bed), "cannot tell whether libtenant.so would load");
}
