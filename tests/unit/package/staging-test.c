#include <elf.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "amsd/registry/staging.h"
#include "base/fd.h"
#include "base/util.h"
#include "tests/unit/package/fixture.h"

#define COPY "packages/org.x-1"

TestSuite(staging, .init = fixture_set_up, .fini = fixture_tear_down);

static mode_t mode_of(const char *path) {
    struct stat status;

    cr_assert_eq(lstat(path, &status), 0, "%s", path);
    cr_assert_eq(status.st_uid, geteuid());
    return status.st_mode & ALLPERMS;
}

Test(staging, copies_what_runs_and_not_the_rest_of_a_build_folder) {
    cr_assert(mkdir("source/assets", 0700) == 0 && mkdir("source/assets/a", 0700) == 0 &&
              mkdir("source/.git", 0700) == 0);
    disk_write("source/assets/a/icon", "icon");
    disk_write("source/libz.so.1.3", "z");
    disk_write("source/x.c", "source");
    cr_assert_eq(symlink("libz.so.1.3", "source/libz.so.1"), 0);
    cr_assert_eq(mkfifo("source/pipe", 0600), 0);
    cr_assert_eq(chmod("source/libx.so", 06777), 0);

    install(SERVICE_XML("org.x"));
    cr_assert_eq(disk_count_entries(COPY), 6);
    cr_assert_eq(access(COPY "/libz.so.1", R_OK), 0);
    cr_assert_eq(mode_of("packages"), 0711);
    cr_assert_eq(mode_of(COPY), 0755);
    cr_assert_eq(mode_of(COPY "/libx.so"), 0755);
    cr_assert_eq(mode_of(COPY "/assets/a"), 0755);
    cr_assert_eq(mode_of(COPY "/assets/a/icon"), 0644);
}

Test(staging, rebuilding_the_source_does_not_touch_the_copy) {
    const Package *package = install(SERVICE_XML("org.x"));
    struct stat status;

    cr_assert_eq(truncate("source/libx.so", 0), 0);
    cr_assert(stat(package->library_path, &status) == 0 && status.st_size > 0);
}

Test(staging, the_library_may_lie_in_a_folder) {
    cr_assert_eq(mkdir("source/lib", 0700), 0);
    disk_copy("source/libx.so", "source/lib/liby.so");
    disk_write("source/lib/table", "");
    install(
        "<manifest package='org.x'><application library='./lib/liby.so'><service name='.S'/></application></manifest>");
    cr_assert(disk_has(COPY "/lib/liby.so") && disk_has(COPY "/lib/table") && !disk_has(COPY "/libx.so"));
}

Test(staging, no_link_is_followed) {
    disk_write("outside.xml", SERVICE_XML("org.x"));
    cr_assert_eq(symlink("../outside.xml", "source/manifest.xml"), 0);
    assert_refused(NULL, "source/manifest.xml: it is reached through a symbolic link");
    cr_assert_eq(unlink("source/manifest.xml"), 0);

    cr_assert_eq(symlink(".", "source/here"), 0);
    assert_refused("<manifest package='org.x'><application library='here/libx.so'/></manifest>", "symbolic link");

    cr_assert_eq(symlink("..", "source/assets"), 0);
    assert_refused(SERVICE_XML("org.x"), "source/assets: it is reached through a symbolic link");
    cr_assert(unlink("source/assets") == 0 && symlink("../outside.xml", "source/libz.so") == 0);
    assert_refused(NULL, "source/libz.so: it is reached through a symbolic link");
}

#define LINKED_XML \
    "<manifest package='org.x'><application library='liby.so'><service name='.S'/></application></manifest>"

Test(staging, the_library_may_be_a_chain_of_links_beneath_its_folder) {
    cr_assert(mkdir("source/.libs", 0700) == 0 && symlink("./.libs/liby.so.1", "source/liby.so") == 0 &&
              symlink("liby.so.1.2", "source/.libs/liby.so.1") == 0);
    assert_refused(LINKED_XML, "source/.libs/liby.so.1.2: No such file");
    disk_write("source/.libs/liby.so.1.2", "text");
    assert_refused(NULL, "source/.libs/liby.so.1.2: it is not a shared library");

    disk_copy("source/libx.so", "source/.libs/liby.so.1.2");
    AM_AUTO(char) real = realpath(install(NULL)->library_path, NULL);
    cr_assert(real && strstr(real, COPY "/.libs/liby.so.1.2"));
}

Test(staging, a_library_link_that_leaves_its_folder_or_loops_is_refused) {
    AM_AUTO(char) absolute = realpath("source/libx.so", NULL);
    const char *const cases[][2] = {
        {absolute, "put a copy in its place"},
        {"../source/libx.so", "is a symbolic link to ../source/libx.so"},
        {"up/source/libx.so", "source/up: it is reached through a symbolic link"},
        {"liby.so", "loop of symbolic links"},
    };

    cr_assert_eq(symlink("..", "source/up"), 0);
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        cr_assert_eq(symlink(cases[i][0], "source/liby.so"), 0);
        assert_refused(LINKED_XML, cases[i][1]);
        cr_assert_eq(unlink("source/liby.so"), 0);
    }
}

Test(staging, a_fifo_is_refused_without_waiting_on_it) {
    cr_assert_eq(mkfifo("source/manifest.xml", 0600), 0);
    assert_refused(NULL, "not a regular file");
    cr_assert(unlink("source/manifest.xml") == 0 && mkfifo("source/libz.so", 0600) == 0);
    assert_refused(SERVICE_XML("org.x"), "source/libz.so: it is a device, FIFO or socket");
}

Test(staging, size_and_depth_are_limited) {
    char path[256] = "source/assets";

    disk_write("source/libz.so", "");
    cr_assert_eq(truncate("source/libz.so", PACKAGE_MAX_SIZE), 0);
    assert_refused(SERVICE_XML("org.x"), "limit of 1024 MiB");
    cr_assert_eq(unlink("source/libz.so"), 0);

    for (int depth = 1; depth <= PACKAGE_MAX_DEPTH; depth++, memcpy(path + strlen(path), "/d", 3))
        cr_assert_eq(mkdir(path, 0700), 0);
    install(NULL);
    cr_assert_eq(mkdir(path, 0700), 0);
    assert_refused(NULL, "limit of 32 folders");
}

Test(staging, each_declared_class_must_be_exported_by_the_library) {
    assert_refused(PACKAGE_XML("org.x", "", "<service name='.a.No$Such'/>"), "add AM_SERVICE(No_Such, ...)");
    assert_refused(PACKAGE_XML("org.x", "", "<receiver name='.S'/><receiver name='.T'/>"),
                   "AM_RECEIVER(S, ...) to its source (and 1 more)");
    assert_refused(PACKAGE_XML("org.x", "", "<service name='.Hidden'/>"), "AM_SERVICE(Hidden");
    assert_refused(PACKAGE_XML("org.x", "", "<service name='.Imported'/>"), "AM_SERVICE(Imported");
    assert_refused(PACKAGE_XML("org.x", "",
                               "<activity name='.B' enabled='false'/><activity-alias name='.A' targetActivity='.B'/>"),
                   "AM_ACTIVITY(B");
    assert_refused("<manifest package='org.x'><application library='libx.so' name='.S'/></manifest>",
                   "AM_APPLICATION(S");
    assert_refused(PACKAGE_XML("org.x", "", "<service name='.Absent' enabled='false'/>"), "AM_SERVICE(Absent");
    install(PACKAGE_XML("org.x", "", "<service name='.Outer$Inner'/>"));
}

Test(staging, two_classes_cannot_share_a_symbol) {
    assert_refused(PACKAGE_XML("org.x", "", "<service name='.a.S'/><service name='.b.S'/>"),
                   "both be the symbol am_service_class_S");
}

Test(staging, the_library_must_be_a_whole_shared_object_for_this_machine) {
    AUTO_FD fd = open("source/libx.so", O_RDWR | O_CLOEXEC);
    const uint16_t machine = EM_VAX;

    assert_refused("<manifest package='org.x'>\n<application library='liby.so'/></manifest>",
                   "manifest.xml:2: the library liby.so is not in source");
    assert_refused("<manifest package='org.x'><application library='manifest.xml'/></manifest>",
                   "not a shared library");
    disk_copy("/proc/self/exe", "source/program");
    assert_refused("<manifest package='org.x'><application library='program'/></manifest>", "not a shared library");
    cr_assert_eq(ftruncate(fd, 2000), 0);
    assert_refused(SERVICE_XML("org.x"), "source/libx.so: it is cut short");
    cr_assert_eq(pwrite(fd, &machine, sizeof(machine), offsetof(Elf64_Ehdr, e_machine)), sizeof(machine));
    assert_refused(NULL, "another kind of machine");
}
