#include <criterion/criterion.h>
#include <criterion/redirect.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "amsd/package/folder.h"
#include "base/fd.h"
#include "base/text.h"
#include "tests/unit/package/fixture.h"

#define TWO_SERVICES_XML(name) PACKAGE_XML(name, "", "<service name='.S'/><service name='.T'/>")
#define PROVIDER_XML(name, authority) PACKAGE_XML(name, "", "<provider name='.P' authorities='" authority "'/>")

static void set_up(void) {
    cr_redirect_stderr();
    fixture_set_up();
    cr_assert_eq(mkdir("image", 0700), 0);
}

TestSuite(preinstall, .init = set_up, .fini = fixture_tear_down);

/* As a reproducible build of an image does. */
static void fix_time(const char *path) {
    cr_assert_eq(utimensat(AT_FDCWD, path, (const struct timespec[]){{1, 0}, {1, 0}}, 0), 0);
}

static void image_put(const char *folder, const char *manifest) {
    AM_AUTO(char) path = text_format("image/%s", folder);
    AM_AUTO(char) manifest_path = text_format("%s/manifest.xml", path);
    AM_AUTO(char) library_path = text_format("%s/libx.so", path);

    cr_assert(folder_remove(AT_FDCWD, path) == 0 && mkdir(path, 0700) == 0);
    disk_write(manifest_path, manifest);
    disk_copy("source/libx.so", library_path);
    fix_time(manifest_path);
    fix_time(library_path);
}

/* Starts up, and returns the package of that name, or NULL. */
static Package *boot(const char *name) {
    fixture_restart();
    registry_preinstall(registry, "image");
    return registry_find_package(registry, name);
}

Test(preinstall, an_unchanged_package_is_neither_copied_nor_written_again) {
    image_put("a", SERVICE_XML("org.a"));
    const int64_t serial = boot("org.a")->serial;

    image_put("a", SERVICE_XML("org.a"));
    cr_assert_eq(rename("image/a", "image/renamed"), 0);
    fixture_restart();
    const unsigned syncs = disk_count_syncs();
    registry_preinstall(registry, "image");
    cr_assert_eq(disk_count_syncs(), syncs);
    cr_assert_eq(registry_find_package(registry, "org.a")->serial, serial);
}

Test(preinstall, a_change_upgrades_even_with_the_same_size_and_time) {
    image_put("a", SERVICE_XML("org.a"));
    const Package *package = boot("org.a");
    const uid_t uid = package->uid;
    int64_t serial = package->serial;
    write_data(package);

    AUTO_FD fd = open("image/a/libx.so", O_WRONLY | O_CLOEXEC);
    cr_assert_eq(pwrite(fd, "x", 1, 15), 1);
    fix_time("image/a/libx.so");
    package = boot("org.a");
    cr_assert(package->serial > serial && package->uid == uid && has_data(package));

    serial = package->serial;
    cr_assert_eq(mkdir("image/a/assets", 0700), 0);
    disk_write("image/a/assets/icon", "icon");
    cr_assert_gt(boot("org.a")->serial, serial);
    cr_assert_eq(disk_count_entries("packages"), 1);
}

Test(preinstall, a_package_that_has_gone_is_removed_and_finds_its_data_when_it_returns) {
    image_put("a", SERVICE_XML("org.a"));
    const Package *package = boot("org.a");
    const uid_t uid = package->uid;
    write_data(package);

    cr_assert_eq(rename("image/a", "a"), 0);
    cr_assert_null(boot("org.a"));
    cr_assert_eq(disk_count_entries("packages"), 0);

    cr_assert_eq(rename("a", "image/a"), 0);
    package = boot("org.a");
    cr_assert(package->uid == uid && has_data(package));
}

Test(preinstall, a_missing_image_or_a_broken_version_leaves_the_installed_one) {
    image_put("a", SERVICE_XML("org.a"));
    const int64_t serial = boot("org.a")->serial;

    image_put("a", "<manifest");
    image_put("b", SERVICE_XML("org.b"));
    cr_assert_eq(boot("org.a")->serial, serial);
    cr_assert_not_null(registry_find_package(registry, "org.b"));
    image_put("a", PACKAGE_XML("org.a", "", "<service name='.Absent'/>"));
    cr_assert_eq(boot("org.a")->serial, serial);
    cr_assert_eq(rename("image", "elsewhere"), 0);
    cr_assert_eq(boot("org.a")->serial, serial);
}

Test(preinstall, an_install_or_an_uninstall_stands_until_the_image_has_another_version) {
    image_put("a", SERVICE_XML("org.a"));
    boot("org.a");
    install(TWO_SERVICES_XML("org.a"));
    cr_assert_eq(boot("org.a")->n_components, 2);
    image_put("a", PACKAGE_XML("org.a", "", ""));
    cr_assert_eq(boot("org.a")->n_components, 0);

    uninstall("org.a");
    cr_assert_null(boot("org.a"));
    image_put("a", SERVICE_XML("org.a"));
    cr_assert_eq(registry_set_enabled(registry, boot("org.a"), NULL, false, NULL), 1);
    image_put("a", TWO_SERVICES_XML("org.a"));
    cr_assert_not(boot("org.a")->enabled);
}

Test(preinstall, what_an_administrator_has_installed_does_not_go_with_the_images_version) {
    image_put("a", SERVICE_XML("org.a"));
    boot("org.a");
    install(TWO_SERVICES_XML("org.a"));
    cr_assert_eq(folder_remove(AT_FDCWD, "image/a"), 0);
    cr_assert_not_null(boot("org.a"));
}

Test(preinstall, an_authority_can_move_between_packages_in_any_order) {
    image_put("a", PROVIDER_XML("org.a", "one"));
    image_put("b", PROVIDER_XML("org.b", "two"));
    image_put("c", PROVIDER_XML("org.c", "three"));
    boot("org.a");

    image_put("b", PROVIDER_XML("org.b", "one"));
    image_put("a", PROVIDER_XML("org.a", "three"));
    cr_assert_eq(folder_remove(AT_FDCWD, "image/c"), 0);
    boot("org.a");
    cr_assert_str_eq(registry_find_provider(registry, "one")->name, "org.b/.P");
    cr_assert_str_eq(registry_find_provider(registry, "three")->name, "org.a/.P");
}

Test(preinstall, of_two_folders_with_one_package_the_higher_version_wins) {
    image_put("a-9", SERVICE_XML("org.a"));
    image_put("a-10", TWO_SERVICES_XML("org.a"));
    const int64_t serial = boot("org.a")->serial;

    const Package *package = boot("org.a");
    cr_assert(package->n_components == 2 && package->serial == serial);
}
