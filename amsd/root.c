#include "amsd/root.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/fd.h"
#include "base/text.h"

static int folder_make(const char *path, AmError *error) {
    struct stat status;

    for (const char *end = path; end;) {
        end = strchr(end + 1, '/');
        AM_AUTO(char) part = end ? strndup(path, (size_t)(end - path)) : strdup(path);

        if (!part || (mkdir(part, 0755) < 0 && errno != EEXIST))
            return am_error_set_errno(error, errno, "cannot make the folder %s: %m", part ?: path);
    }

    if (stat(path, &status) < 0)
        return am_error_set_errno(error, errno, "cannot use the folder %s: %m", path);
    if (!S_ISDIR(status.st_mode))
        return am_error_set_errno(error, ENOTDIR, "%s is not a folder", path);

    /* Whoever can write here can put code in the place of any package's, or a socket in the place of amsd's. */
    if (status.st_uid != geteuid() || (status.st_mode & S_IWOTH))
        return am_error_set_errno(error, EPERM, "the folder %s %s; give amsd one of its own", path,
                                  status.st_uid != geteuid() ? "belongs to another user" : "is writable by everyone");

    /* Under root each app has a uid of its own, and must pass through to the socket and to its files. */
    const mode_t passable = S_IXGRP | S_IXOTH;
    if (geteuid() == 0 && (status.st_mode & passable) != passable &&
        chmod(path, (status.st_mode & ALLPERMS) | passable) < 0)
        return am_error_set_errno(error, errno, "cannot open the folder %s to apps: %m", path);
    return 0;
}

int root_claim(const Instance *instance, AmError *error) {
    AM_AUTO(char) path = text_format("%s/amsd.lock", instance->state_dir);
    struct flock lock = {.l_type = F_WRLCK, .l_whence = SEEK_SET};

    if (!path)
        return am_error_set_errno(error, ENOMEM, "%m");
    int r = folder_make(instance->state_dir, error);
    if (r >= 0)
        r = folder_make(instance->runtime_dir, error);
    if (r < 0)
        return r;

    /* A record lock, since it names its holder and no child inherits it. */
    AUTO_FD fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0600);
    if (fd >= 0 && fcntl(fd, F_SETLK, &lock) >= 0)
        return fd_take(&fd);
    if (fd < 0 || (errno != EAGAIN && errno != EACCES))
        return am_error_set_errno(error, errno, "cannot lock %s: %m", path);

    (void)fcntl(fd, F_GETLK, &lock);
    return am_error_set_errno(error, EBUSY,
                              "another amsd (pid %d) is already running in %s; stop it, or choose another root",
                              lock.l_pid, instance->state_dir);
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
