/* The registry's two queues of work on the disk, what their chores share, and the small chores. */

#include <fcntl.h>
#include <libapp/log.h>
#include <stdio.h>
#include <unistd.h>

#include "amsd/package/folder.h"
#include "amsd/package/note.h"
#include "amsd/package/registry-private.h"
#include "base/fd.h"
#include "base/text.h"
#include "base/util.h"

int registry_attach(Registry *registry, AmLooper *looper, AmError *error) {
    const int r = worker_attach(&registry->changes.worker, looper, error);

    return r < 0 ? r : worker_attach(&registry->deletions.worker, looper, error);
}

void registry_settle(Registry *registry) {
    while (store_settle(registry->store) || worker_finish(&registry->changes.worker) ||
           worker_finish(&registry->deletions.worker))
        continue;
}

bool folder_has(const Folder *folder, const char *name) {
    struct stat status;

    return fstatat(folder->fd, name, &status, AT_SYMLINK_NOFOLLOW) == 0;
}

int folder_rename(const Folder *folder, const char *from, const char *to, AmError *error) {
    if (renameat(folder->fd, from, folder->fd, to) < 0 || fsync(folder->fd) < 0)
        return am_error_set_errno(error, errno, "cannot move %s/%s to %s: %m", folder->path, from, to);
    return 0;
}

bool registry_discard(const Folder *folder, const char *name) {
    if (!folder_has(folder, name) && errno == ENOENT)
        return true;

    int r = folder_remove(folder->fd, name);
    if (r >= 0 && fsync(folder->fd) < 0)
        r = -errno;
    if (r < 0)
        am_log(AM_LOG_WARNING, "cannot delete %s/%s: %s; amsd tries again when it next starts", folder->path, name,
               r == -EBUSY ? "something is mounted in it" : strerror(-r));
    return r >= 0;
}

int change_commit(StoreTransaction *begun, const ChangeObserver *observer, const ChangeReport *report, AmError *error) {
    AM_AUTO(StoreTransaction) transaction = begun;
    int r = observer->committing ? observer->committing(observer->userdata, report, error) : 0;

    if (r >= 0)
        r = store_commit(AM_TAKE(transaction), error);
    if (r >= 0 && observer->committed)
        observer->committed(observer->userdata, report);
    return r;
}

void change_keep_outcome(void *userdata, const ChangeReport *report, const AmError *failure) {
    ChangeOutcome *outcome = userdata;

    if (failure) {
        outcome->result = am_error_copy(outcome->error, failure);
        return;
    }
    if (outcome->ret)
        *outcome->ret = report->package;
    if (outcome->ret_warnings)
        *outcome->ret_warnings = report->warnings ? strdup(report->warnings) : NULL;
}

static int deletion_prepare(Chore *chore, UNUSED AmError *error) {
    Version *version = CONTAINER_OF(chore, Version, deletion);

    if (version->home->n_versions == 1)
        version->doomed_data = AM_TAKE(version->home->removed_data);
    return 0;
}

static int deletion_run(Chore *chore, UNUSED AmError *error) {
    Version *version = CONTAINER_OF(chore, Version, deletion);
    const Registry *registry = version->registry;

    registry_discard(&registry->code, version->doomed_code);
    if (version->doomed_data && registry_discard(&registry->data, version->doomed_data))
        free(AM_TAKE(version->doomed_data));
    return 0;
}

static void deletion_finish(Chore *chore, UNUSED const AmError *failure) {
    Version *version = CONTAINER_OF(chore, Version, deletion);

    version->home->has_leftovers |= version->doomed_data != NULL;
    version_free(version);
}

/* The sync comes after the choice of what to delete, so that it covers the uninstall too. */
void version_delete(Version *version) {
    static const Step steps[] = {
        {STEP_HERE, deletion_prepare}, {STEP_SYNC, NULL}, {STEP_ON_WORKER, deletion_run}, {STEP_END, NULL}};
    static const ChoreOps ops = {.steps = steps, .finish = deletion_finish};

    chore_queue_add(&version->registry->deletions, &version->deletion, &ops);
}

typedef struct Errand {
    Chore chore;
    Registry *registry;
    AmRunFn done;
    void *userdata;
    Package *package;
    Note note;
    char name[];
} Errand;

static void errand_finish(Chore *chore, const AmError *failure) {
    Errand *errand = CONTAINER_OF(chore, Errand, chore);

    if (failure)
        am_log(AM_LOG_WARNING, "if the database is ever rebuilt, %s may get back what was taken from it: %s",
               errand->name, am_error_message(failure));
    errand->done(errand->userdata);
    package_unref(errand->package);
    free(errand->note.bytes);
    free(errand);
}

static void errand_add(Registry *registry, ChoreQueue *queue, const ChoreOps *ops, const char *name, AmRunFn done,
                       void *userdata) {
    const size_t size = strlen(name) + 1;
    Errand *errand = malloc(sizeof(*errand) + size);

    if (!errand) {
        done(userdata);
        return;
    }
    *errand = (Errand){.registry = registry, .done = done, .userdata = userdata};
    memcpy(errand->name, name, size);
    chore_queue_add(queue, &errand->chore, ops);
}

void registry_await_deletions(Registry *registry, AmRunFn done, void *userdata) {
    static const Step steps[] = {{STEP_END, NULL}};
    static const ChoreOps ops = {.steps = steps, .finish = errand_finish};

    errand_add(registry, &registry->deletions, &ops, "", done, userdata);
}

/* By now it may be another version, or none. */
static int errand_make_note(Chore *chore, UNUSED AmError *error) {
    Errand *errand = CONTAINER_OF(chore, Errand, chore);
    Package *package = registry_find_package(errand->registry, errand->name);

    errand->package = package ? package_ref(package) : NULL;
    return package ? note_make(package, &errand->note) : 0;
}

static int errand_write_note(Chore *chore, AmError *error) {
    const Errand *errand = CONTAINER_OF(chore, Errand, chore);
    Note old = {0};

    if (!errand->package)
        return 0;
    AUTO_FD fd = folder_open(errand->registry->code.fd, version_name(errand->package).text);
    const bool is_same = fd >= 0 && note_read(fd, NOTE_NAME, &old) >= 0 && old.size == errand->note.size &&
                         memcmp(old.bytes, errand->note.bytes, old.size) == 0;
    free(old.bytes);

    const int r = fd < 0 ? fd : is_same ? 0 : note_write(&errand->note, fd);
    return r < 0 ? am_error_set_errno(error, r, "cannot write %s/" NOTE_NAME ": %m", errand->package->code_dir) : 0;
}

void registry_update_note(Registry *registry, const char *name, AmRunFn done, void *userdata) {
    static const Step steps[] = {{STEP_HERE, errand_make_note}, {STEP_ON_WORKER, errand_write_note}, {STEP_END, NULL}};
    static const ChoreOps ops = {.steps = steps, .finish = errand_finish};

    errand_add(registry, &registry->changes, &ops, name, done, userdata);
}
