#include "tests/unit/store/disk.h"

#include <criterion/criterion.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/sendfile.h>
#include <unistd.h>

#include "amsd/package/folder.h"
#include "base/fd.h"
#include "base/text.h"
#include "base/util.h"

static char *folder;
static _Atomic unsigned n_syncs;
static unsigned failing_sync;
static void (*failing_action)(void);

void disk_set_up(void) {
    folder = text_format("%s/amsd-test-XXXXXX", getenv("TMPDIR") ?: "/tmp");
    cr_assert_not_null(mkdtemp(folder));
    cr_assert_eq(chdir(folder), 0);
}

void disk_tear_down(void) {
    cr_expect_eq(folder_remove(AT_FDCWD, folder), 0);
    free(folder);
}

void disk_write(const char *path, const char *text) {
    AUTO_FD fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);

    cr_assert_geq(fd, 0, "%s", path);
    cr_assert_eq(fd_write_all(fd, (const uint8_t *)text, strlen(text)), 0);
}

void disk_copy(const char *from, const char *to) {
    AUTO_FD in = open(from, O_RDONLY | O_CLOEXEC);
    AUTO_FD out = open(to, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0700);

    cr_assert_gt(sendfile(out, in, NULL, INT32_MAX), 0, "%s to %s", from, to);
}

bool disk_has(const char *path) {
    struct stat status;

    return lstat(path, &status) == 0;
}

size_t disk_count_entries(const char *path) {
    AM_AUTO(DIR) listing = opendir(path);
    const char *name = NULL;
    size_t count = 0;

    cr_assert_not_null(listing, "%s", path);
    while (folder_next(listing, &name) > 0)
        count++;
    return count;
}

void disk_limit_files(size_t size) {
    struct rlimit limit;

    signal(SIGXFSZ, SIG_IGN);
    cr_assert_eq(getrlimit(RLIMIT_FSIZE, &limit), 0);
    limit.rlim_cur = MIN(size, limit.rlim_max);
    cr_assert_eq(setrlimit(RLIMIT_FSIZE, &limit), 0);
}

unsigned disk_count_syncs(void) {
    return n_syncs;
}

void disk_fail_sync(unsigned n, void (*action)(void)) {
    failing_sync = n ? n_syncs + n : 0;
    failing_action = action;
}

__attribute__((visibility("default"))) int fsync(UNUSED int fd) {
    if (++n_syncs != failing_sync)
        return 0;
    if (failing_action)
        failing_action();
    errno = EIO;
    return -1;
}

__attribute__((visibility("default"))) int fdatasync(int fildes) {
    return fsync(fildes);
}
