/* The instance lives on a small tmpfs, in a mount namespace of the test's own. */

#include <fcntl.h>
#include <sched.h>
#include <sys/mount.h>
#include <unistd.h>

#include "base/fd.h"
#include "tests/integration/storage/gate.h"
#include "tests/unit/store/disk.h"

#define NO_ROOM "the disk is full"

TestSuite(full, .timeout = SUITE_TIMEOUT);

static Testbed *start_on_small_disk(void) {
    if (unshare(CLONE_NEWNS) < 0 || mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL) < 0)
        cr_skip_test("it needs the right to mount");

    Testbed *bed = testbed_new();
    mkdir(testbed_root(bed), 0755);
    cr_assert_eq(mount("tmpfs", testbed_root(bed), "tmpfs", 0, "size=8m,mode=0755"), 0);
    testbed_start_daemon(bed);
    tenant_install(bed, 1, STORAGE_HOST_XML);
    tenant_install(bed, 1, STORAGE_CLIENT_XML);
    return bed;
}

static void fill(Testbed *bed) {
    static const uint8_t page[4096];
    AUTO_FD fd = open(testbed_path(bed, "root/filler"), O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0600);

    while (write(fd, page, sizeof(page)) > 0)
        continue;
    cr_assert_eq(errno, ENOSPC);
}

static void finish(Testbed *bed) {
    testbed_stop_daemon(bed);
    cr_assert_eq(umount2(testbed_root(bed), MNT_DETACH), 0);
}

static void assert_nothing_has_changed(Testbed *bed) {
    ASSERT_PRINTS(CALL(bed, OTHER), "v1\n");
    ASSERT_CONTAINS(AMCTL_OK(bed, "permissions", CLIENT)->out, "held       N\nungranted  P");
    cr_assert_null(strstr(AMCTL_OK(bed, "dump")->out, "STICKY"));
    cr_assert_str_eq(host_diary(bed), "");
    cr_assert_eq(disk_count_entries(testbed_path(bed, "root/packages")), 2);
    cr_assert(disk_count_entries(testbed_path(bed, "root/data")) == 2 &&
              disk_has(testbed_path(bed, "root/data/" CLIENT)));
}

Test(full, amsd_starts_on_a_full_disk_where_requests_fail_and_change_nothing_until_there_is_room) {
    AM_AUTO(Testbed) bed = start_on_small_disk();
    const char *upgrade = tenant_build(bed, "source", 2, STORAGE_HOST_XML);
    const char *third = tenant_build(bed, "third", 2, TENANT_XML("org.test.third", "", ""));

    testbed_stop_daemon(bed);
    fill(bed);
    testbed_start_daemon(bed);
    fill(bed);
    ASSERT_FAILS(AMCTL(bed, "install", upgrade), 1, "No space left on device");
    ASSERT_FAILS(AMCTL(bed, "install", third), 1, "No space left on device");
    ASSERT_FAILS(AMCTL(bed, "uninstall", CLIENT), 1, NO_ROOM);
    ASSERT_FAILS(AMCTL(bed, "grant", CLIENT, "P"), 1, NO_ROOM);
    ASSERT_FAILS(AMCTL(bed, "revoke", CLIENT, "N"), 1, NO_ROOM);
    ASSERT_FAILS(AMCTL(bed, "start-service", MAIN), 1, NO_ROOM);
    ASSERT_FAILS(AMCTL(bed, "broadcast", "--sticky", "-a", "STICKY"), 1, NO_ROOM);
    ASSERT_FAILS(AMCTL(bed, "broadcast", "--no-wait", "-a", "GO"), 1, NO_ROOM);
    assert_nothing_has_changed(bed);
    testbed_kill_daemon(bed);
    testbed_start_daemon(bed);
    assert_nothing_has_changed(bed);

    cr_assert_eq(unlink(testbed_path(bed, "root/filler")), 0);
    AMCTL_OK(bed, "install", upgrade);
    AMCTL_OK(bed, "grant", CLIENT, "P");
    AMCTL_OK(bed, "start-service", MAIN);
    AMCTL_OK(bed, "broadcast", "--sticky", "-a", "GO");
    cr_assert_str_eq(host_diary(bed), "v2:create v2:start v2:receive ");
    finish(bed);
}

Test(full, the_log_gives_its_room_back_so_that_an_uninstall_can_make_more) {
    AM_AUTO(Testbed) bed = start_on_small_disk();
    const uint64_t deadline = am_after(TEST_PATIENCE);

    /* So that the database has all the pages that the log is going to have. */
    testbed_stop_daemon(bed);
    testbed_start_daemon(bed);
    for (int i = 0; i < 4; i++)
        tenant_install(bed, 1, STORAGE_CLIENT_XML);
    testbed_kill_daemon(bed);
    fill(bed);
    testbed_start_daemon(bed);

    for (const Outcome *outcome; (outcome = AMCTL(bed, "uninstall", CLIENT))->status != 0;) {
        ASSERT_FAILS(outcome, 1, NO_ROOM);
        cr_assert_lt(am_now(), deadline);
    }
    cr_assert_eq(disk_count_entries(testbed_path(bed, "root/packages")), 1);
    finish(bed);
}
