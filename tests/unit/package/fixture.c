#include "tests/unit/package/fixture.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/fd.h"
#include "base/text.h"
#include "tests/support/child.h"

Store *store;
Registry *registry;
RegistryConfig config = {.packages_dir = "packages", .data_dir = "data"};

void fixture_set_up(void) {
    AM_AUTO(char) library = test_build_path("tests/unit/package/.libs/libclasses.so");

    disk_set_up();
    umask(077);
    cr_assert_eq(mkdir("source", 0700), 0);
    disk_copy(library, "source/libx.so");
    fixture_restart();
}

void fixture_close(void) {
    registry_free(AM_TAKE(registry));
    store_close(AM_TAKE(store));
}

void fixture_tear_down(void) {
    fixture_close();
    disk_tear_down();
}

void fixture_restart(void) {
    AM_AUTO_ERROR(error);

    fixture_close();
    cr_assert_eq(store_open("db", &store, &error), 0, "%s", am_error_message(&error));
    cr_assert_eq(registry_new(store, &config, &registry, &error), 0, "%s", am_error_message(&error));
}

void skip_unless_root(void) {
    if (geteuid() != 0)
        cr_skip_test("it needs root");
}

static int install_source(const char *manifest, Package **ret, AmError *error) {
    AUTO_FD fd = open("source", O_PATH | O_CLOEXEC);

    if (manifest)
        disk_write("source/manifest.xml", manifest);
    return registry_install(registry, fd, "source", NULL, ret, NULL, error);
}

int try_install(const char *manifest, AmError *error) {
    return install_source(manifest, NULL, error);
}

Package *install(const char *manifest) {
    AM_AUTO_ERROR(error);
    Package *package = NULL;

    cr_assert_eq(install_source(manifest, &package, &error), 0, "%s", am_error_message(&error));
    return package;
}

void uninstall(const char *name) {
    AM_AUTO_ERROR(error);

    cr_assert_eq(registry_uninstall(registry, name, &error), 0, "%s", am_error_message(&error));
}

void assert_says(const AmError *error, const char *words) {
    cr_assert_not_null(strstr(am_error_message(error), words), "wanted \"%s\" in: %s", words, am_error_message(error));
}

void assert_refused(const char *manifest, const char *words) {
    const size_t n_packages = registry_count_packages(registry);
    const size_t n_code = disk_count_entries("packages");
    const size_t n_data = disk_count_entries("data");
    AM_AUTO_ERROR(error);

    cr_assert_lt(try_install(manifest, &error), 0, "%s", words);
    assert_says(&error, words);
    cr_assert_eq(registry_count_packages(registry), n_packages);
    cr_assert_eq(disk_count_entries("packages"), n_code);
    cr_assert_eq(disk_count_entries("data"), n_data);
}

void write_data(const Package *package) {
    AM_AUTO(char) path = text_format("%s/note", package->data_dir);

    disk_write(path, "kept");
}

bool has_data(const Package *package) {
    AM_AUTO(char) path = text_format("%s/note", package->data_dir);

    return disk_has(path);
}
