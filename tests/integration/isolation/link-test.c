/* Links that an app or a package's folder has planted, with a file that only root may read at their other end. */

#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/util.h"
#include "tests/integration/isolation/town.h"

TestSuite(links, .timeout = SUITE_TIMEOUT);

#define SECRET "secret"

static const char *plant_secret(Town *town) {
    const char *path = testbed_write(town->bed, "vault/file", SECRET);

    cr_assert_eq(chmod(path, 0600), 0);
    return path;
}

static void assert_untouched(const char *path) {
    struct stat status;

    cr_assert_eq(stat(path, &status), 0);
    cr_assert(status.st_uid == 0 && status.st_mode == (S_IFREG | 0600) && status.st_size == (off_t)strlen(SECRET));
}

Test(links, install_follows_none_in_any_place) {
    AM_AUTO(Town) town = town_start(4);
    const char *secret = plant_secret(town), *folder = town_make_client(town, CLIENT);
    const char *const places[] = {"manifest.xml", "libresident.so", "libother.so", "assets/file", "lib"};
    const char *aside = testbed_path(town->bed, "aside");

    testbed_write(town->bed, CLIENT "/assets/plain", "");
    for (size_t i = 0; i < ARRAY_SIZE(places); i++) {
        const char *path = testbed_format(town->bed, "%s/%s", folder, places[i]);
        const bool moved = rename(path, aside) == 0;

        cr_assert_eq(symlink(secret, path), 0);
        ASSERT_FAILS(AMCTL(town->bed, "install", folder), 1, "symbolic link");
        cr_assert(unlink(path) == 0 && link(secret, path) == 0);
        ASSERT_FAILS(AMCTL(town->bed, "install", folder), 1, "hard link");
        cr_assert_eq(moved ? rename(aside, path) : unlink(path), 0);
    }

    /* As a build tool makes one. */
    cr_assert_eq(link(testbed_format(town->bed, "%s/libresident.so", folder), aside), 0);
    testbed_install(town->bed, folder);
}

Test(links, those_in_a_data_folder_lead_amsd_nowhere_at_a_start_an_upgrade_or_the_removal) {
    AM_AUTO(Town) town = town_start(4);
    const char *secret = plant_secret(town), *data = testbed_path(town->bed, "root/data/" OWNER);
    const Actor *owner = town_bind(town, OWNER "/.Resident");

    ASSERT_OK(owner, "mkdir inner");
    ASSERT_OK(owner, "symlink %s file", secret);
    ASSERT_OK(owner, "symlink %s inner/folder", testbed_path(town->bed, "vault"));
    ASSERT_OK(owner, "symlink %s .removing-0", testbed_path(town->bed, "vault"));
    /* An app could make this itself where fs.protected_hardlinks is off. */
    cr_assert_eq(link(secret, testbed_format(town->bed, "%s/inner/hard", data)), 0);

    town_restart(town);
    testbed_install(town->bed, "test-packages/resident");
    AMCTL_OK(town->bed, "uninstall", OWNER);
    testbed_stop_daemon(town->bed);
    cr_assert_eq(rmdir(testbed_path(town->bed, "root/data")), 0);
    assert_untouched(secret);
}

Test(links, an_app_can_plant_none_where_amsd_logs_or_keeps_anything) {
    AM_AUTO(Town) town = town_start(4);
    const char *const places[] = {".", "logs", "logs/packages", "pipes", "data", "packages", "packages/" OWNER "-1"};
    const Actor *owner = town_bind(town, OWNER "/.Resident");

    for (size_t i = 0; i < ARRAY_SIZE(places); i++)
        ASSERT_ANSWERS("failed: EACCES", owner, "symlink nowhere %s/%s/link", testbed_root(town->bed), places[i]);
}
