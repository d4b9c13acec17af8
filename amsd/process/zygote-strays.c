/* An app's process group is killed as the app is reaped. What has left the group is found by a tag, which the zygote
 * stores in a resource limit that nothing else uses and that every descendant inherits. The tag stands for one start
 * sequence of one instance, so it names neither a successor nor another amsd's app.
 *
 * A process can change its tag, but not a uid that root's amsd has given it. Another instance may have given out the
 * same number, so the uid dooms only a process that descends from this amsd.
 *
 * Reading every process's tag is slow, and seldom needed: amsd is a subreaper, so if anything of an app that it started
 * is left, amsd has a child that it does not know. */

#include <libapp/log.h>
#include <sys/pidfd.h>
#include <sys/wait.h>
#include <unistd.h>

#include "amsd/package/credentials.h"
#include "amsd/package/folder.h"
#include "amsd/process/procfs.h"
#include "amsd/process/zygote-private.h"
#include "base/array.h"
#include "base/fd.h"

/* A process may fork between the listing and its kill, so the list is read again until it shows nothing new. */
#define MAX_PASSES 16
/* Parents come and go while the way up is read, so it could be a loop. */
#define MAX_GENERATIONS 1024
#define GOLDEN_RATIO UINT64_C(0x9e3779b97f4a7c15)

typedef struct Sweep {
    const ZygoteSpawner *spawner;
    pid_t *killed;
    size_t n_killed;
    bool by_uid;
} Sweep;

/* The folder's identity and not its path, which instances in different containers share. */
int strays_make_seed(const char *runtime_dir, uint64_t *ret) {
    struct stat status;

    if (stat(runtime_dir, &status) < 0)
        return -errno;
    const uint64_t mixed = ((uint64_t)status.st_dev * GOLDEN_RATIO + status.st_ino) * GOLDEN_RATIO;
    *ret = (mixed ^ (mixed >> 32)) * GOLDEN_RATIO;
    return 0;
}

/* The kernel keeps a limit in a long. A tag is too large to limit anything, and is not RLIM_INFINITY. */
uint64_t strays_tag(const ZygoteSpawner *spawner, int64_t sequence) {
    const uint64_t top = (uint64_t)LONG_MAX / 2 + 1;

    return top + (spawner->tag_seed + (uint64_t)sequence) % top;
}

/* 0 at the end. It leaves out the zygote and the running apps. */
static pid_t next_stranger(const ZygoteSpawner *spawner, DIR *processes) {
    for (const struct dirent *entry; (entry = readdir(processes));) {
        const pid_t pid = (pid_t)strtol(entry->d_name, NULL, 10);

        if (pid > 0 && pid != spawner->link.pid && !zygote_child_find_living(spawner, pid))
            return pid;
    }
    return 0;
}

static bool has_unknown_child(const ZygoteSpawner *spawner, DIR *processes) {
    siginfo_t info;

    for (pid_t pid; (pid = next_stranger(spawner, processes));)
        if (waitid(P_PID, (id_t)pid, &info, WEXITED | WNOHANG | WNOWAIT) >= 0)
            return true;
    return false;
}

/* As root, nothing that an app has forked can be without its uid. */
static bool may_have_strays(const Child *exited) {
    return exited->uid == 0 || geteuid() != 0 || uid_has_process(exited->uid);
}

/* Whether a process still has the uid of a child that has exited, and no other child accounts for that. */
static bool uid_outlives(const ZygoteSpawner *spawner, const Child *exited) {
    if (exited->uid == 0 || geteuid() != 0 || !uid_has_process(exited->uid))
        return false;
    for (const Child *child = spawner->living; child; child = child->by_pid.next)
        if (child->uid == exited->uid)
            return false;
    return true;
}

/* Whether amsd or the zygote is above it, with no running app in between. */
static bool is_orphan(const ZygoteSpawner *spawner, Lineage lineage) {
    for (int generation = 0; generation < MAX_GENERATIONS; generation++) {
        if (lineage.parent == getpid() || (lineage.parent > 0 && lineage.parent == spawner->link.pid))
            return true;
        if (zygote_child_find_living(spawner, lineage.parent) || procfs_read_lineage(lineage.parent, -1, &lineage) < 0)
            return false;
    }
    return false;
}

static bool is_doomed_by_uid(const ZygoteSpawner *spawner, pid_t pid, int pidfd, uint64_t tag) {
    const Child *child = spawner->exited;
    Lineage lineage;

    if (procfs_read_lineage(pid, pidfd, &lineage) < 0 || lineage.uid == 0)
        return false;
    while (child && child->uid != lineage.uid)
        child = child->next;
    if (!child)
        return false;
    /* It may be a successor whose fork has yet to be reported, or have been left by a process that still runs. */
    for (child = spawner->children; child; child = child->hh.next)
        if (child->uid == lineage.uid && tag == strays_tag(spawner, child->sequence))
            return false;
    return is_orphan(spawner, lineage);
}

static bool is_doomed(const Sweep *sweep, pid_t pid, int pidfd) {
    const ZygoteSpawner *spawner = sweep->spawner;
    uint64_t tag;

    if (procfs_read_tag(pid, pidfd, &tag) < 0)
        return false;
    for (const Child *child = spawner->exited; child; child = child->next)
        if (tag == strays_tag(spawner, child->sequence))
            return true;
    return sweep->by_uid && is_doomed_by_uid(spawner, pid, pidfd, tag);
}

/* Returns whether it is one that the sweep had not met. */
static bool sweep_visit(Sweep *sweep, pid_t pid) {
    if (!is_doomed(sweep, pid, -1))
        return false;

    AUTO_FD pidfd = pidfd_open(pid, 0);
    if (pidfd >= 0 && is_doomed(sweep, pid, pidfd))
        pidfd_send_signal(pidfd, SIGKILL, NULL, 0);

    for (size_t i = 0; i < sweep->n_killed; i++)
        if (sweep->killed[i] == pid)
            return false;
    if (ARRAY_MAKE_ROOM(sweep->killed, sweep->n_killed))
        sweep->killed[sweep->n_killed++] = pid;
    return true;
}

void strays_sweep(const ZygoteSpawner *spawner) {
    Sweep sweep = {.spawner = spawner, .by_uid = geteuid() == 0};
    bool forked = false, suspect = false;

    for (Child *child = spawner->exited; child; child = child->next) {
        if (!child->swept && (child->pid == 0 || may_have_strays(child))) {
            forked |= child->pid > 0;
            suspect |= child->adopted || uid_outlives(spawner, child);
        }
        child->swept = true;
    }
    if (!forked && !suspect)
        return;

    AM_AUTO(DIR) processes = opendir("/proc");
    if (!processes) {
        am_log(AM_LOG_WARNING, "cannot look for processes that an app has left: %m");
        return;
    }

    bool found = suspect || has_unknown_child(spawner, processes);
    for (int pass = 0; found && pass < MAX_PASSES; pass++) {
        found = false;
        rewinddir(processes);
        for (pid_t pid; (pid = next_stranger(spawner, processes));)
            found |= sweep_visit(&sweep, pid);
    }
    free(sweep.killed);
}
