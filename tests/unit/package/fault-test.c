/* Each test makes one change again and again, with the fault one step later each time, until it goes through. */

#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/text.h"
#include "base/util.h"
#include "tests/support/allocation.h"
#include "tests/unit/package/fixture.h"

#define VERSION_XML(authority)                                                                                \
    PACKAGE_XML("org.x", "<permission name='N' protectionLevel='normal'/><uses-permission name='N'/>",        \
                "<provider name='.P' authorities='" authority "' process=':p' permission='${applicationId}'>" \
                "<path-permission path='/' permission='N'/><grant-uri-permission path='/'/></provider>"       \
                "<activity name='.A'><intent-filter><action name='GO'/></intent-filter></activity>"           \
                "<activity-alias xmlns:a='urn:a' name='.B' targetActivity='.A'/>")

TestSuite(fault, .init = fixture_set_up, .fini = fixture_tear_down);

/* "old", "new" or "none", after asserting that this is whole and that nothing else is left. */
static const char *installed_version(void) {
    const Package *package = registry_find_package(registry, "org.x");

    cr_assert_eq(registry_count_packages(registry), package ? 1 : 0);
    cr_assert_eq(disk_count_entries("packages"), package ? 1 : 0);
    cr_assert_eq(disk_count_entries("data"), package ? 1 : 0);
    if (!package)
        return "none";
    cr_assert(disk_has(package->library_path) && has_data(package));
    cr_assert(package->n_components == 3 && package->components[0]->permission &&
              package->components[1]->n_filters == 1);
    cr_assert_neq(!registry_find_provider(registry, "old"), !registry_find_provider(registry, "new"));
    return package->components[0]->provider.authorities[0];
}

static void install_old(void) {
    write_data(install(VERSION_XML("old")));
    disk_write("source/manifest.xml", VERSION_XML("new"));
}

static int upgrade(void) {
    return try_install(NULL, NULL);
}

static int remove_package(void) {
    return registry_uninstall(registry, "org.x", NULL);
}

static void fail_each_allocation(int (*change)(void), const char *before) {
    for (unsigned n = 1;; n++) {
        allocation_fail(n);
        const int r = change();
        const bool was_hit = allocation_stop_failing();
        if (r == 0) {
            cr_assert(n > 1 && !was_hit, "allocation %u failed unnoticed", n);
            return;
        }
        cr_assert_eq(r, -ENOMEM, "allocation %u gave %d", n, r);
        cr_assert_str_eq(installed_version(), before);
    }
}

static int load_again(void) {
    AM_AUTO(Registry) second = NULL;

    return registry_new(store, &config, &second, NULL);
}

Test(fault, no_lack_of_memory_changes_anything) {
    disk_write("source/manifest.xml", VERSION_XML("old"));
    fail_each_allocation(upgrade, "none");
    install_old();
    fail_each_allocation(upgrade, "old");
    fail_each_allocation(load_again, "new");
    fail_each_allocation(remove_package, "new");
    cr_assert_str_eq(installed_version(), "none");
}

Test(fault, a_full_disk_leaves_the_old_version) {
    unsigned failures = 0;

    install_old();
    for (size_t room = 0;; room += 4096, failures++) {
        disk_limit_files(room);
        const int r = upgrade();
        disk_limit_files(SIZE_MAX);
        if (r == 0)
            break;
        cr_assert(r == -ENOSPC || r == -EFBIG, "%d", r);
        cr_assert_str_eq(installed_version(), "old");
    }
    cr_assert_gt(failures, 1);

    disk_limit_files(0);
    const int r = remove_package();
    disk_limit_files(SIZE_MAX);
    cr_assert_eq(r, -ENOSPC);
    cr_assert_str_eq(installed_version(), "new");
    fixture_restart();
    cr_assert_str_eq(installed_version(), "new");
}

static void crash(void) {
    _exit(2);
}

/* Runs `change` in a process that ends with no clean-up: at the Nth sync, or after the change has returned. */
static bool change_and_die(int (*change)(void), unsigned n, void (*at_sync)(void)) {
    int status = 0;

    fixture_close();
    const pid_t pid = fork();
    if (pid == 0) {
        if (store_open("db", &store, NULL) < 0 || registry_new(store, &config, &registry, NULL) < 0)
            abort();
        disk_fail_sync(n, at_sync);
        _exit(change() < 0);
    }
    cr_assert(waitpid(pid, &status, 0) == pid && WIFEXITED(status));
    fixture_restart();
    return WEXITSTATUS(status) == 0;
}

static void interrupt_each_sync(int (*change)(void), void (*at_sync)(void), const char *after) {
    unsigned n = 1;

    install_old();
    for (; !change_and_die(change, n, at_sync); n++) {
        const char *version = installed_version();
        cr_assert(text_equal(version, "old") || text_equal(version, after));
        install_old();
    }
    cr_assert_gt(n, 1);
    cr_assert_str_eq(installed_version(), after);
}

Test(fault, a_crash_in_an_upgrade_leaves_one_whole_version) {
    interrupt_each_sync(upgrade, crash, "new");
}

Test(fault, a_failed_sync_in_an_upgrade_leaves_one_whole_version) {
    interrupt_each_sync(upgrade, NULL, "new");
}

Test(fault, a_crash_in_an_uninstall_leaves_all_or_nothing) {
    interrupt_each_sync(remove_package, crash, "none");
}

Test(fault, a_failed_sync_in_an_uninstall_leaves_all_or_nothing) {
    interrupt_each_sync(remove_package, NULL, "none");
}
