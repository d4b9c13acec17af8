#include <fcntl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/fd.h"
#include "tests/unit/package/fixture.h"

#define JUNK \
    "This is long enough to be taken for the header of a database, but it is no such thing, as SQLite will say."

TestSuite(rebuild, .init = fixture_set_up, .fini = fixture_tear_down);

static void damage(void) {
    fixture_close();
    disk_write("db", JUNK);
}

static Package *find(const char *name) {
    return registry_find_package(registry, name);
}

static void do_nothing(void *userdata) {
    cr_assert_null(userdata);
}

Test(rebuild, a_manifest_is_read_with_the_name_and_the_defines_of_its_install) {
    AUTO_FD fd = open("source", O_PATH | O_CLOEXEC);
    const ManifestOptions options = {
        .package = "org.named", .defines = (const char *const[]){"one=a", "two=b"}, .n_defines = 2};

    disk_write("source/manifest.xml", "<manifest><application library='libx.so'>"
                                      "<provider name='.P' authorities='${one};${two}'/></application></manifest>");
    cr_assert_eq(registry_install(registry, fd, "source", &options, NULL, NULL, NULL), 0);
    damage();
    fixture_restart();
    cr_assert(registry_find_provider(registry, "a") &&
              registry_find_provider(registry, "b")->package == find("org.named"));
}

Test(rebuild, a_uid_is_the_same_even_when_the_data_has_been_wiped_and_is_not_given_again) {
    install(SERVICE_XML("a"));
    const uid_t uid = install(SERVICE_XML("b"))->uid;

    uninstall("a");
    cr_assert_eq(rmdir("data/b"), 0);
    damage();
    fixture_restart();
    cr_assert(find("b")->uid == uid && disk_has("data/b"));
    const Package *next = install(SERVICE_XML("c"));
    cr_assert(next->serial == 3 && next->uid == (geteuid() == 0 ? uid + 1 : uid));
}

Test(rebuild, what_lingers_of_an_upgrade_or_an_uninstall_does_not_come_back) {
    AM_AUTO(Package) upgraded = package_ref(install(SERVICE_XML("a")));
    const int64_t serial = install(SERVICE_XML("a"))->serial;
    AM_AUTO(Package) removed = package_ref(install(SERVICE_XML("b")));
    install(SERVICE_XML("b"));
    uninstall("b");
    AM_AUTO(Package) again = package_ref(install(SERVICE_XML("c")));
    uninstall("c");
    install(SERVICE_XML("c"));

    damage();
    fixture_restart();
    cr_assert(find("a")->serial == serial && !find("b") && find("c")->serial > again->serial);
    cr_assert(disk_count_entries("packages") == 2 && disk_count_entries("data") == 2);
}

Test(rebuild, what_was_disabled_stays_so_and_a_package_with_no_note_is_disabled) {
    cr_assert_eq(registry_set_enabled(registry, install(SERVICE_XML("a")), "a.S", false, NULL), 1);
    cr_assert_eq(registry_set_enabled(registry, install(SERVICE_XML("b")), NULL, false, NULL), 1);
    registry_update_note(registry, "a", do_nothing, NULL);
    registry_update_note(registry, "b", do_nothing, NULL);
    const uid_t uid = install(SERVICE_XML("c"))->uid;

    cr_assert_eq(unlink("packages/c-3/manifest.note"), 0);
    damage();
    fixture_restart();
    cr_assert(find("a")->enabled && !find("a")->components[0]->enabled && !find("b")->enabled);
    cr_assert(!find("c")->enabled && find("c")->uid == uid);
}

Test(rebuild, a_package_that_cannot_be_read_keeps_its_code_its_data_and_its_uid) {
    AM_AUTO(Package) lost = package_ref(install(SERVICE_XML("a")));

    write_data(lost);
    install(SERVICE_XML("b"));
    disk_write("packages/a-1/manifest.xml", "<mani");
    damage();
    fixture_restart();
    fixture_restart();
    cr_assert(!find("a") && find("b") && disk_has("packages/a-1.unreadable/libx.so"));
    const Package *package = install(SERVICE_XML("a"));
    cr_assert(package->uid == lost->uid && has_data(package));
}

static void crash(void) {
    _exit(2);
}

Test(rebuild, a_crash_at_any_sync_of_it_loses_nothing_and_no_damaged_file_is_overwritten) {
    const uid_t uid = install(SERVICE_XML("a"))->uid;
    unsigned n = 0;

    write_data(find("a"));
    for (int status = 1; status != 0;) {
        n++;
        damage();
        disk_write("db-wal", JUNK);
        const pid_t pid = fork();
        if (pid == 0) {
            disk_fail_sync(n, crash);
            _exit(store_open("db", &store, NULL) < 0 || registry_new(store, &config, &registry, NULL) < 0);
        }
        cr_assert(waitpid(pid, &status, 0) == pid && WIFEXITED(status) && WEXITSTATUS(status) != 1);
        fixture_restart();
        cr_assert(find("a")->uid == uid && has_data(find("a")) && disk_has(find("a")->library_path));

        /* Beside source, packages, data, db, db-wal and db-mark. */
        cr_assert_eq(disk_count_entries("."), 6 + 2 * n);
    }
    cr_assert_gt(n, 5);
}
