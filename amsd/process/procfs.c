#include "amsd/process/procfs.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/pidfd.h>
#include <unistd.h>

#include "base/fd.h"
#include "base/text.h"
#include "base/util.h"

#define HIGHEST_ADJ 1000
/* proc(5): starttime is field 22 of stat, and the name, which may hold anything, is field 2. */
#define FIELDS_FROM_NAME_TO_START_TIME 20
/* ZYGOTE_TAG_RESOURCE in the limits file, where the soft limit comes first. */
#define TAG_ROW "Max file locks"

static int procfs_open(pid_t pid, int pidfd, const char *name, int flags) {
    char path[64];

    snprintf(path, sizeof(path), "/proc/%d/%s", pid, name);
    AUTO_FD fd = open(path, flags | O_CLOEXEC);
    if (fd < 0)
        return errno == ENOENT ? -ESRCH : -errno;
    if (pidfd >= 0 && pidfd_send_signal(pidfd, 0, NULL, 0) < 0 && errno == ESRCH)
        return -ESRCH;
    return fd_take(&fd);
}

static int read_text(int fd, char *text, size_t size) {
    const ssize_t length = read(fd, text, size - 1);

    if (length < 0)
        return -errno;
    text[length] = '\0';
    return 0;
}

static int procfs_read(pid_t pid, int pidfd, const char *name, char *text, size_t size) {
    AUTO_FD fd = procfs_open(pid, pidfd, name, O_RDONLY);

    return fd < 0 ? fd : read_text(fd, text, size);
}

static int read_boot_id(const char **ret) {
    static char boot_id[37];

    if (!*boot_id) {
        AUTO_FD fd = open("/proc/sys/kernel/random/boot_id", O_RDONLY | O_CLOEXEC);
        const int r = fd < 0 ? -errno : read_text(fd, boot_id, sizeof(boot_id));

        if (r < 0)
            return r;
    }
    *ret = boot_id;
    return 0;
}

int procfs_read_birth(pid_t pid, int pidfd, char **ret) {
    const char *boot_id = NULL;
    char stat[1024];

    int r = procfs_read(pid, pidfd, "stat", stat, sizeof(stat));
    if (r >= 0)
        r = read_boot_id(&boot_id);
    if (r < 0)
        return r;

    const char *field = strrchr(stat, ')');
    for (int i = 0; field && i < FIELDS_FROM_NAME_TO_START_TIME; i++)
        field = strchr(field + 1, ' ');
    if (!field)
        return -EBADMSG;

    char *birth = text_format("%s/%llu", boot_id, strtoull(field, NULL, 10));
    if (!birth)
        return -ENOMEM;
    *ret = birth;
    return 0;
}

bool procfs_birth_is_of_another_boot(const char *birth) {
    const char *boot_id = NULL;

    return read_boot_id(&boot_id) >= 0 && !text_skip_prefix(birth, boot_id);
}

int procfs_read_tag(pid_t pid, int pidfd, uint64_t *ret) {
    char limits[4096];

    const int r = procfs_read(pid, pidfd, "limits", limits, sizeof(limits));
    if (r < 0)
        return r;
    const char *row = strstr(limits, TAG_ROW);
    if (!row)
        return -ESRCH;
    *ret = strtoull(row + strlen(TAG_ROW), NULL, 10);
    return 0;
}

/* The process's name comes first, with its newlines escaped. */
int procfs_read_lineage(pid_t pid, int pidfd, Lineage *ret) {
    char status[1024];

    const int r = procfs_read(pid, pidfd, "status", status, sizeof(status));
    if (r < 0)
        return r;
    const char *parent = strstr(status, "\nPPid:"), *uid = strstr(status, "\nUid:");
    if (!parent || !uid)
        return -ESRCH;
    *ret = (Lineage){.uid = (uid_t)strtoul(strchr(uid, ':') + 1, NULL, 10),
                     .parent = (pid_t)strtol(strchr(parent, ':') + 1, NULL, 10)};
    return 0;
}

static int write_adj(int fd, int adj) {
    char text[16];
    const int length = snprintf(text, sizeof(text), "%d", adj);

    return pwrite(fd, text, (size_t)length, 0) < 0 ? -errno : 0;
}

int procfs_write_adj(pid_t pid, int pidfd, int adj, int *floor) {
    AUTO_FD fd = procfs_open(pid, pidfd, "oom_score_adj", O_WRONLY);
    int refused = MAX(adj, *floor);
    int allowed = HIGHEST_ADJ;

    int r = fd < 0 ? fd : write_adj(fd, refused);
    if (fd < 0 || r != -EACCES)
        return r;

    while (allowed - refused > 1) {
        const int middle = refused + (allowed - refused) / 2;

        r = write_adj(fd, middle);
        if (r < 0 && r != -EACCES)
            return r;
        *(r < 0 ? &refused : &allowed) = middle;
    }
    *floor = allowed;
    return write_adj(fd, allowed);
}
