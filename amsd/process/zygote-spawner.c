#include "amsd/process/zygote-spawner.h"

#include <libapp/log.h>
#include <sys/pidfd.h>
#include <sys/wait.h>

#include "amsd/process/priority.h"
#include "amsd/process/procfs.h"
#include "amsd/process/zygote-private.h"
#include "base/text.h"
#include "base/util.h"

static ZygoteSpawner *spawner_from(Spawner *spawner) {
    return CONTAINER_OF(spawner, ZygoteSpawner, spawner);
}

static int child_make_request(Child *child, const SpawnRequest *request) {
    const Package *package = request->package;
    ZygoteLaunch launch = {
        .app.sequence = child->sequence,
        .app.orphan_timeout = child->spawner->config->orphan_timeout,
        .app.package = package->name,
        .app.process_name = request->process_name,
        .app.library_path = package->library_path,
        .app.code_dir = package->code_dir,
        .app.data_dir = package->data_dir,
        .uid = request->uid,
        .gid = package->gid,
        .groups = package->groups,
        .tag = strays_tag(child->spawner, child->sequence),
        .fresh_exec = package->fresh_exec,
        .wrapper = request->wrapper,
        .output_path = log_pipe_path(child->output),
    };

    if (request->isolated) {
        launch.app.data_dir = NULL;
        launch.gid = request->uid;
        launch.groups = (GroupList){0};
        launch.filter = child->spawner->filter;
    }
    child->uid = request->uid;

    const int r = zygote_child_reserve(child);
    return r < 0 ? r : zygote_request_new(&launch, &child->request, &child->request_size);
}

static int spawner_spawn(Spawner *base, const SpawnRequest *request, AmError *error) {
    ZygoteSpawner *spawner = spawner_from(base);
    const Package *package = request->package;

    if (!package->library_path)
        return am_error_set_errno(error, ENOEXEC, "package %s has no library", package->name);
    int r = zygote_link_start(spawner, error);
    if (r >= 0 && request->isolated && !spawner->filter.filter)
        r = filter_compile(&spawner->filter, error);
    if (r < 0)
        return r;

    AM_AUTO(Child) child = zygote_child_new(spawner, request->sequence);
    if (!child)
        return am_error_set_errno(error, ENOMEM, "%m");
    r = log_pipe_new(spawner->pipes, request->sequence, package->name, request->process_name, &child->output, error);
    if (r < 0)
        return r;
    r = child_make_request(child, request);
    if (r < 0) {
        log_pipe_finish(child->output);
        return am_error_set_errno(error, r, "%m");
    }

    DL_APPEND(spawner->unforked, child);
    child = NULL;
    zygote_link_send(spawner);
    return 0;
}

static int child_take_over(Child *child, pid_t pid, const char *birth) {
    AM_AUTO(char) found = NULL;
    Lineage lineage;

    child->pidfd = pidfd_open(pid, 0);
    /* EINVAL, and in newer kernels ENOENT, mean that the number is now a thread's. */
    if (child->pidfd < 0)
        return errno == EINVAL || errno == ENOENT ? -ESRCH : -errno;

    int r = procfs_read_birth(pid, child->pidfd, &found);
    if (r >= 0)
        r = text_equal(found, birth) ? zygote_child_set_pid(child, pid) : -ESRCH;
    if (r >= 0 && procfs_read_lineage(pid, child->pidfd, &lineage) >= 0)
        child->uid = lineage.uid;
    return r < 0 ? r : zygote_child_watch_exit(child);
}

static Child *child_inherit(ZygoteSpawner *spawner, int64_t sequence) {
    Child *child = zygote_child_new(spawner, sequence);

    if (!child)
        return NULL;
    child->adopted = true;
    child->output = log_pipe_adopt(spawner->pipes, sequence);
    return child;
}

static int spawner_adopt(Spawner *base, int64_t sequence, pid_t pid, const char *birth) {
    Child *child = child_inherit(spawner_from(base), sequence);

    if (!child)
        return -ENOMEM;

    const int r = child_take_over(child, pid, birth);
    if (r == -ESRCH) {
        /* What it forked may still be there. */
        if (child->output)
            log_pipe_start(child->output, pid);
        child->unwanted = true;
        zygote_child_exit(child, 0, 0);
    } else if (r < 0) {
        zygote_child_free(child);
    }
    return r == -ESRCH && procfs_birth_is_of_another_boot(birth) ? -ESTALE : r;
}

static void spawner_kill(Spawner *base, int64_t sequence) {
    Child *child = zygote_child_find(spawner_from(base), sequence);

    if (child)
        zygote_child_kill(child);
}

static void spawner_kill_hung(Spawner *base, int64_t sequence) {
    Child *child = zygote_child_find(spawner_from(base), sequence);

    if (child)
        zygote_child_kill_hung(child);
}

static void spawner_set_adj(Spawner *base, int64_t sequence, int adj) {
    ZygoteSpawner *spawner = spawner_from(base);
    const Child *child = zygote_child_find(spawner, sequence);

    if (!child || child->pidfd < 0)
        return;
    const int r = procfs_write_adj(child->pid, child->pidfd, adj, &spawner->adj_floor);
    if (r < 0 && r != -ESRCH)
        am_log(AM_LOG_DEBUG, "cannot set oom_score_adj of pid %d: %s", child->pid, strerror(-r));
}

static void spawner_flush(Spawner *base) {
    zygote_link_receive(spawner_from(base));
}

int zygote_spawner_new(const Config *config, const char *runtime_dir, LogPipes *pipes, Spawner **ret, AmError *error) {
    ZygoteSpawner *spawner = malloc(sizeof(*spawner));

    if (!spawner)
        return am_error_set_errno(error, ENOMEM, "%m");
    *spawner = (ZygoteSpawner){
        .spawner = {.spawn = spawner_spawn,
                    .adopt = spawner_adopt,
                    .kill = spawner_kill,
                    .kill_hung = spawner_kill_hung,
                    .set_adj = spawner_set_adj,
                    .flush = spawner_flush},
        .config = config,
        .pipes = pipes,
        .runtime_dir = strdup(runtime_dir),
        .adj_floor = ADJ_UNCAPPED,
    };
    timer_init(&spawner->report, clock_monotonic(), zygote_children_report);
    zygote_link_init(spawner);

    int r = spawner->runtime_dir ? strays_make_seed(runtime_dir, &spawner->tag_seed) : -ENOMEM;
    r = r < 0 ? am_error_set_errno(error, r, "cannot use the folder %s: %m", runtime_dir)
              : zygote_link_start(spawner, error);
    if (r < 0) {
        zygote_spawner_free(&spawner->spawner);
        return r;
    }
    *ret = &spawner->spawner;
    return 0;
}

void zygote_spawner_free(Spawner *base) {
    if (!base)
        return;

    ZygoteSpawner *spawner = spawner_from(base);
    zygote_link_stop(spawner);
    timer_stop(&spawner->report);
    while (spawner->children)
        zygote_child_free(spawner->children);
    free(spawner->filter.filter);
    free(spawner->runtime_dir);
    free(spawner);
}

/* A pipe is made before the fork and a record after it, if there is room on the disk. So a pipe that is left over may
 * stand for a live process, which the sweep finds by its tag. That cannot wait, since the sequence may be used again.
 */
int zygote_spawner_end_unrecorded(Spawner *base, AmError *error) {
    ZygoteSpawner *spawner = spawner_from(base);

    for (int64_t sequence; (sequence = log_pipes_next_inherited(spawner->pipes)) >= 0;) {
        Child *child = child_inherit(spawner, sequence);

        if (!child)
            return am_error_set_errno(error, ENOMEM, "%m");
        child->unwanted = true;
        zygote_child_exit(child, 0, 0);
    }
    zygote_children_report(&spawner->report);
    return 0;
}

void zygote_spawner_reconfigure(Spawner *base) {
    zygote_link_reconfigure(spawner_from(base));
}

void zygote_spawner_reap(Spawner *base) {
    ZygoteSpawner *spawner = spawner_from(base);

    zygote_link_continue(spawner);
    for (;;) {
        siginfo_t info = {0};

        if (waitid(P_ALL, 0, &info, WEXITED | WNOHANG | WNOWAIT) < 0 || info.si_pid == 0)
            return;
        /* The report of its fork may be unread. */
        zygote_link_receive(spawner);

        Child *child = zygote_child_find_living(spawner, info.si_pid);
        if (!child || !zygote_child_reap(child))
            waitid(P_PID, (id_t)info.si_pid, &info, WEXITED | WNOHANG);
    }
}
