#include <criterion/criterion.h>
#include <fcntl.h>
#include <sched.h>
#include <sys/mount.h>
#include <sys/resource.h>
#include <unistd.h>

#include "amsd/package/folder.h"
#include "base/fd.h"
#include "tests/unit/store/disk.h"

static void set_up(void) {
    disk_set_up();
    cr_assert(mkdir("tree", 0700) == 0 && mkdir("tree/a", 0700) == 0 && mkdir("outside", 0700) == 0);
    disk_write("outside/file", "kept");
}

TestSuite(folder, .init = set_up, .fini = disk_tear_down);

Test(folder, removal_follows_no_link) {
    cr_assert(symlink("../outside", "tree/link") == 0 && symlink("../../outside", "tree/a/link") == 0);
    cr_assert_eq(symlink("outside", "link"), 0);
    cr_assert_eq(folder_remove(AT_FDCWD, "tree"), 0);
    cr_assert_eq(folder_remove(AT_FDCWD, "link"), 0);
    cr_assert_eq(folder_remove(AT_FDCWD, "absent"), 0);
    cr_assert(!disk_has("tree") && !disk_has("link") && disk_has("outside/file"));
}

/* The names are those that the removal gives to what it moves. */
Test(folder, removal_takes_any_depth_with_few_descriptors) {
    AUTO_FD fd = folder_open(AT_FDCWD, "tree");
    struct rlimit limit;

    for (int depth = 0; depth < 3000; depth++) {
        const int child = folder_create(fd, depth % 2 ? ".removing-1" : ".removing-0", 0700);
        cr_assert_geq(child, 0);
        fd_close(&fd);
        fd = child;
    }
    cr_assert_eq(getrlimit(RLIMIT_NOFILE, &limit), 0);
    limit.rlim_cur = (rlim_t)fd + 32;
    cr_assert_eq(setrlimit(RLIMIT_NOFILE, &limit), 0);
    cr_assert_eq(folder_remove(AT_FDCWD, "tree"), 0);
    cr_assert_not(disk_has("tree"));
}

Test(folder, removal_opens_folders_that_their_owner_has_closed) {
    cr_assert_eq(mkdir("tree/a/b", 0700), 0);
    disk_write("tree/a/b/file", "");
    cr_assert(chmod("tree/a/b", 0) == 0 && chmod("tree/a", 0500) == 0 && chmod("tree", 0) == 0);
    cr_assert_eq(folder_remove(AT_FDCWD, "tree"), 0);
    cr_assert_not(disk_has("tree"));
}

Test(folder, removal_crosses_no_mount) {
    if (unshare(CLONE_NEWNS) < 0 || mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL) < 0)
        cr_skip_test("it needs a mount namespace");
    disk_write("tree/a/file", "");
    cr_assert(mkdir("tree/a/mount", 0700) == 0 && mount("outside", "tree/a/mount", NULL, MS_BIND, NULL) == 0);

    cr_assert_eq(folder_remove(AT_FDCWD, "tree"), -EBUSY);
    cr_assert(disk_has("outside/file") && !disk_has("tree/a/file"));
    cr_assert_eq(umount("tree/a/mount"), 0);
}
