#include <pwd.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/unit/package/fixture.h"

TestSuite(uid, .init = fixture_set_up, .fini = fixture_tear_down);

static void use_range(uid_t first, uid_t last) {
    skip_unless_root();
    config.first_uid = first;
    config.last_uid = last;
    fixture_restart();
}

Test(uid, a_package_owns_a_private_data_folder) {
    const Package *a = install(SERVICE_XML("a"));
    const Package *b = install(SERVICE_XML("b"));
    struct stat status;

    cr_assert_eq(stat(a->data_dir, &status), 0);
    cr_assert(status.st_uid == a->uid && status.st_gid == a->gid && (status.st_mode & ALLPERMS) == 0700);
    if (geteuid() == 0)
        cr_assert(a->uid >= REGISTRY_DEFAULT_FIRST_UID && b->uid > a->uid && a->gid == a->uid);
    else
        cr_assert(a->uid == geteuid() && b->uid == geteuid() && a->gid == getegid());
}

Test(uid, a_freed_uid_is_the_last_to_be_used_again) {
    use_range(71000, 71001);
    cr_assert_eq(install(SERVICE_XML("a"))->uid, 71000);
    uninstall("a");
    fixture_restart();
    cr_assert_eq(install(SERVICE_XML("b"))->uid, 71001);
    cr_assert_eq(install(SERVICE_XML("c"))->uid, 71000);
    assert_refused(SERVICE_XML("d"), "every uid from 71000 to 71001 is taken");
}

Test(uid, a_uid_is_not_reused_while_its_owner_is_referenced) {
    use_range(71000, 71000);
    Package *old = package_ref(install(SERVICE_XML("a")));

    uninstall("a");
    assert_refused(SERVICE_XML("b"), "is taken");
    package_unref(old);
    cr_assert_eq(install(NULL)->uid, 71000);
}

Test(uid, a_uid_is_not_reused_while_data_of_its_owner_remains) {
    skip_unless_root();
    cr_assert(mkdir("data/forgotten", 0700) == 0 && chown("data/forgotten", 71000, 71000) == 0);
    use_range(71000, 71000);
    assert_refused(SERVICE_XML("a"), "is taken");
}

Test(uid, a_users_uid_is_passed_over) {
    const struct passwd *nobody = getpwnam("nobody");

    if (!nobody)
        cr_skip_test("there is no user nobody");
    use_range(nobody->pw_uid, nobody->pw_uid);
    assert_refused(SERVICE_XML("a"), "is taken");
}

Test(uid, data_of_another_owner_is_not_handed_over) {
    skip_unless_root();
    cr_assert_eq(mkdir("data/a", 0700), 0);
    disk_write("data/a/secret", "");
    assert_refused(SERVICE_XML("a"), "belongs to uid 0");
}

Test(uid, a_range_with_root_in_it_is_refused) {
    Registry *other = NULL;

    cr_assert_eq(registry_new(store,
                              &(RegistryConfig){.packages_dir = "p", .data_dir = "d", .first_uid = 0, .last_uid = 10},
                              &other, NULL),
                 -EINVAL);
    cr_assert_eq(registry_new(store,
                              &(RegistryConfig){.packages_dir = "p", .data_dir = "d", .first_uid = 20, .last_uid = 10},
                              &other, NULL),
                 -EINVAL);
}

Test(uid, another_users_instance_is_refused) {
    AM_AUTO_ERROR(error);

    skip_unless_root();
    registry_free(AM_TAKE(registry));
    cr_assert_eq(chown("packages", 71000, 71000), 0);
    cr_assert_eq(registry_new(store, &config, &registry, &error), -EPERM);
    assert_says(&error, "belongs to uid 71000");
}
