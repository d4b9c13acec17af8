#include "amsd/root.h"

#include <fcntl.h>
#include <libapp/clock.h>
#include <libapp/log.h>
#include <libgen.h>
#include <sys/stat.h>
#include <unistd.h>

#include "amsd/package/folder.h"
#include "base/fd.h"
#include "base/text.h"
#include "base/util.h"

#define LOCK_NAME "amsd.lock"
#define MARK_NAME "amsd.serving"
/* An amsd that has just been told to stop, or killed, needs a moment to let go of the lock. */
#define LOCK_PATIENCE AM_SEC
#define LOCK_RETRY (5 * AM_MSEC)

static int folder_make(const char *path, AmError *error) {
    for (const char *end = path; end;) {
        end = strchr(end + 1, '/');
        AM_AUTO(char) part = end ? strndup(path, (size_t)(end - path)) : strdup(path);

        const bool is_new = part && mkdir(part, 0755) == 0;

        if (!is_new && errno != EEXIST)
            return am_error_set_errno(error, errno, "cannot make the folder %s: %m", part ?: path);

        /* Or a power loss could take all that is synced inside. */
        AUTO_FD parent_fd = is_new ? open(dirname(part), O_RDONLY | O_DIRECTORY | O_CLOEXEC) : -1;
        if (parent_fd >= 0)
            (void)fsync(parent_fd);
    }
    return 0;
}

/* Whoever can write there can put code in the place of any package's, or a socket in the place of amsd's. A user's
 * group is often the user alone, and a user's instance is no security boundary. */
static int folder_check_writers(const char *path, const struct stat *status, AmError *error) {
    const char *fault = NULL;

    if (status->st_uid != geteuid())
        fault = "belongs to another user";
    else if (status->st_mode & S_IWOTH)
        fault = "is writable by everyone";
    else if (geteuid() == 0 && status->st_gid != 0 && (status->st_mode & S_IWGRP))
        fault = "is writable by a group";
    return fault ? am_error_set_errno(error, EPERM, "the folder %s %s; give amsd one of its own", path, fault) : 0;
}

static bool folder_has_entries(int parent_fd, const char *name) {
    AUTO_FD fd = folder_open(parent_fd, name);
    AM_AUTO(DIR) listing = NULL;
    const char *entry;

    return fd >= 0 && folder_list(fd, &listing) >= 0 && folder_next(listing, &entry) > 0;
}

/* amsd deletes what it takes for leftovers in its folders, so it must not move into somebody else's. */
static int folder_check_unused(const char *path, int fd, AmError *error) {
    static const char *const own_folders[] = {"data", "packages", "logs", "recent-logs", "pipes"};

    if (faccessat(fd, LOCK_NAME, F_OK, 0) >= 0 || faccessat(fd, "amsd.db", F_OK, 0) >= 0)
        return 0;
    for (size_t i = 0; i < ARRAY_SIZE(own_folders); i++)
        if (folder_has_entries(fd, own_folders[i]))
            return am_error_set_errno(error, ENOTEMPTY,
                                      "%s/%s holds files, but no amsd has run there; give amsd a folder of its own",
                                      path, own_folders[i]);
    return 0;
}

static int folder_prepare(const char *path, bool holds_state, AmError *error) {
    const mode_t passable = S_IXGRP | S_IXOTH;
    struct stat status;

    int r = folder_make(path, error);
    if (r < 0)
        return r;
    AUTO_FD fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0 || fstat(fd, &status) < 0)
        return am_error_set_errno(error, errno, "cannot use the folder %s: %m", path);

    r = folder_check_writers(path, &status, error);
    if (r >= 0 && holds_state)
        r = folder_check_unused(path, fd, error);
    if (r < 0 || geteuid() != 0 || (status.st_mode & passable) == passable)
        return r;

    if (fchmod(fd, (status.st_mode & ALLPERMS) | passable) < 0)
        return am_error_set_errno(error, errno, "cannot open the folder %s to apps: %m", path);
    am_log(AM_LOG_INFO, "other users may now pass through %s, as apps must", path);
    return 0;
}

/* A record lock, since it names its holder and no child inherits it. */
static int lock_take(int fd, const char *folder, AmError *error) {
    struct flock lock = {.l_type = F_WRLCK, .l_whence = SEEK_SET};

    for (const uint64_t deadline = am_after(LOCK_PATIENCE); fcntl(fd, F_SETLK, &lock) < 0; usleep(LOCK_RETRY)) {
        if (errno != EAGAIN && errno != EACCES)
            return am_error_set_errno(error, errno, "cannot lock %s/" LOCK_NAME ": %m", folder);
        if (am_now() < deadline)
            continue;

        (void)fcntl(fd, F_GETLK, &lock);
        return am_error_set_errno(error, EBUSY,
                                  "another amsd (pid %d) is already running in %s; stop it and wait for its exit, or "
                                  "choose another root",
                                  lock.l_pid, folder);
    }
    return 0;
}

int root_claim(const Instance *instance, AmError *error) {
    AM_AUTO(char) path = text_format("%s/" LOCK_NAME, instance->state_dir);

    if (!path)
        return am_error_set_errno(error, ENOMEM, "%m");
    int r = folder_prepare(instance->state_dir, true, error);
    if (r >= 0)
        r = folder_prepare(instance->runtime_dir, false, error);
    if (r < 0)
        return r;

    AUTO_FD fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0600);
    if (fd < 0)
        return am_error_set_errno(error, errno, "cannot open %s: %m", path);
    r = lock_take(fd, instance->state_dir, error);
    return r < 0 ? r : fd_take(&fd);
}

char *root_config_path(const Instance *instance) {
    const char *home = secure_getenv("HOME");
    const char *folder = secure_getenv("XDG_CONFIG_HOME");

    if (instance->kind == INSTANCE_SYSTEM)
        return strdup("/etc/amsd/amsd.conf");
    if (instance->kind == INSTANCE_USER && folder && folder[0] == '/')
        return text_format("%s/amsd/amsd.conf", folder);
    if (instance->kind == INSTANCE_USER && home)
        return text_format("%s/.config/amsd/amsd.conf", home);
    return text_format("%s/amsd.conf", instance->state_dir);
}

bool root_mark_serving(const Instance *instance) {
    AM_AUTO(char) path = text_format("%s/" MARK_NAME, instance->runtime_dir);
    AUTO_FD fd = path ? open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600) : -1;

    return fd < 0;
}

void root_unmark_serving(const Instance *instance) {
    AM_AUTO(char) path = text_format("%s/" MARK_NAME, instance->runtime_dir);

    if (path)
        unlink(path);
}
