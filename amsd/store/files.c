#include "amsd/store/files.h"

#include <endian.h>
#include <fcntl.h>
#include <libapp/clock.h>
#include <libgen.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/fd.h"
#include "base/text.h"

/* For an administrator's sqlite3 shell, or an amsd that has just been killed. */
#define LOCK_PATIENCE AM_SEC
#define LOCK_RETRY (5 * AM_MSEC)

/* Both are big-endian. */
typedef struct Mark {
    uint64_t count, inverse;
} Mark;

/* By the folder's descriptor, since its path may come to name another instance's. */
static const char *name_in_folder(const char *path) {
    const char *slash = strrchr(path, '/');

    return slash ? slash + 1 : path;
}

static int open_or_make(const StoreFiles *files, const char *path, int *ret, AmError *error) {
    const int fd = openat(files->folder_fd, name_in_folder(path), O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);

    if (fd < 0)
        return am_error_set_errno(error, errno, "cannot open %s: %m", path);
    *ret = fd;
    return 0;
}

/* It conflicts with SQLite's record locks, and unlike those it outlasts the closing of a connection. */
static int lock_database(int fd, const char *path, AmError *error) {
    const struct flock lock = {.l_type = F_WRLCK, .l_whence = SEEK_SET};

    for (const uint64_t deadline = am_after(LOCK_PATIENCE); fcntl(fd, F_OFD_SETLK, &lock) < 0; usleep(LOCK_RETRY)) {
        if (errno != EAGAIN && errno != EACCES)
            return am_error_set_errno(error, errno, "cannot lock %s: %m", path);
        if (am_now() >= deadline)
            return am_error_set_errno(error, EBUSY, "another program has %s open; close it there", path);
    }
    return 0;
}

int files_open(StoreFiles *files, const char *path, AmError *error) {
    AM_AUTO(char) scratch = strdup(path);
    AUTO_FD fd = -1;

    files->path = strdup(path);
    files->wal_path = text_format("%s-wal", path);
    files->next_wal_path = text_format("%s-wal.next", path);
    files->mark_path = text_format("%s-mark", path);
    if (!scratch || !files->path || !files->wal_path || !files->next_wal_path || !files->mark_path)
        return am_error_set_errno(error, ENOMEM, "cannot open %s: %m", path);

    files->folder_fd = open(dirname(scratch), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (files->folder_fd < 0)
        return am_error_set_errno(error, errno, "cannot open the folder of %s: %m", path);
    int r = open_or_make(files, path, &fd, error);
    if (r >= 0)
        r = lock_database(fd, path, error);
    if (r < 0)
        return r;
    files->database_fd = fd_take(&fd);
    return open_or_make(files, files->wal_path, &files->wal_fd, error);
}

bool files_is_empty(int fd) {
    struct stat status;

    return fstat(fd, &status) == 0 && status.st_size == 0 && status.st_nlink > 0;
}

bool files_is_gone(const StoreFiles *files, int fd, const char *path) {
    struct stat opened, named;

    if (fstatat(files->folder_fd, name_in_folder(path), &named, AT_SYMLINK_NOFOLLOW) < 0)
        return errno == ENOENT;
    return fstat(fd, &opened) == 0 && (opened.st_dev != named.st_dev || opened.st_ino != named.st_ino);
}

void files_close(StoreFiles *files) {
    if (files_is_empty(files->wal_fd))
        unlink(files->wal_path);
    if (files_is_empty(files->database_fd))
        unlink(files->path);
    fd_close(&files->wal_fd);
    fd_close(&files->database_fd);
    fd_close(&files->folder_fd);
    free(files->path);
    free(files->wal_path);
    free(files->next_wal_path);
    free(files->mark_path);
    *files = STORE_FILES_CLOSED;
}

int64_t files_read_mark(const StoreFiles *files) {
    AUTO_FD fd = open(files->mark_path, O_RDONLY | O_NOFOLLOW | O_CLOEXEC);
    Mark mark;

    return read(fd, &mark, sizeof(mark)) == sizeof(mark) && mark.count == ~mark.inverse ? (int64_t)be64toh(mark.count)
                                                                                        : 0;
}

int files_write_mark(const StoreFiles *files, int64_t count, bool sync) {
    const Mark mark = {htobe64((uint64_t)count), ~htobe64((uint64_t)count)};
    AUTO_FD fd = -1;

    int r = open_or_make(files, files->mark_path, &fd, NULL);
    if (r >= 0)
        r = fd_write_all(fd, (const uint8_t *)&mark, sizeof(mark));
    if (r >= 0 && sync && (fsync(fd) < 0 || fsync(files->folder_fd) < 0))
        return -errno;
    return r;
}

static bool path_is_taken(const char *path) {
    return faccessat(AT_FDCWD, path, F_OK, AT_SYMLINK_NOFOLLOW) == 0;
}

/* The log goes first, so that a second try comes to the same number. */
static int files_move(const StoreFiles *files, char **ret_path) {
    const bool has_wal = !files_is_empty(files->wal_fd), has_database = !files_is_empty(files->database_fd);

    for (unsigned number = 1; has_wal || has_database; number++) {
        AM_AUTO(char) path = text_format("%s.damaged-%u", files->path, number);
        AM_AUTO(char) wal_path = text_format("%s.damaged-%u-wal", files->path, number);

        if (!path || !wal_path)
            return -ENOMEM;
        if (path_is_taken(path) || (has_wal && path_is_taken(wal_path)))
            continue;
        if ((has_wal && rename(files->wal_path, wal_path) < 0) || (has_database && rename(files->path, path) < 0) ||
            fsync(files->folder_fd) < 0)
            return -errno;
        *ret_path = has_database ? AM_TAKE(path) : AM_TAKE(wal_path);
        break;
    }
    return 0;
}

int files_set_aside(const StoreFiles *files, char **ret_path, AmError *error) {
    AM_AUTO(char) path = NULL;

    int r = files_write_mark(files, MARK_CONDEMNED, true);
    if (r >= 0)
        r = files_move(files, &path);
    if (r >= 0)
        r = files_write_mark(files, 0, true);
    if (r < 0)
        return am_error_set_errno(error, r, "cannot set %s aside: %m", files->path);
    *ret_path = AM_TAKE(path);
    return 0;
}
