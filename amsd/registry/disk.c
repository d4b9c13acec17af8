/* The registry's two queues of work on the disk, what their chores share, and the small chores. */

#include <fcntl.h>
#include <libapp/log.h>
#include <stdio.h>
#include <unistd.h>

#include "amsd/package/folder.h"
#include "amsd/registry/note.h"
#include "amsd/registry/registry-private.h"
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

bool folder_discard(const Folder *folder, const char *name) {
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

    if (version->tenancy->n_versions == 1)
        version->doomed_data = AM_TAKE(version->tenancy->removed_data);
    return 0;
}

static int deletion_run(Chore *chore, UNUSED AmError *error) {
    Version *version = CONTAINER_OF(chore, Version, deletion);
    const Registry *registry = version->registry;

    folder_discard(&registry->code, version->doomed_code);
    if (version->doomed_data && folder_discard(&registry->data, version->doomed_data))
        free(AM_TAKE(version->doomed_data));
    return 0;
}

static void deletion_finish(Chore *chore, UNUSED const AmError *failure) {
    Version *version = CONTAINER_OF(chore, Version, deletion);

    version->tenancy->has_leftovers |= version->doomed_data != NULL;
    version_free(version);
}

/* The sync comes after the choice of what to delete, so that it covers the uninstall too. */
void version_delete(Version *version) {
    static const Step steps[] = {
        {STEP_HERE, deletion_prepare}, {STEP_SYNC, NULL}, {STEP_ON_WORKER, deletion_run}, {STEP_END, NULL}};
    static const ChoreOps ops = {.steps = steps, .finish = deletion_finish};

    chore_queue_add(&version->registry->deletions, &version->deletion, &ops);
}

typedef struct SmallChore {
    Chore chore;
    Registry *registry;
    AmRunFn done;
    void *userdata;
    Package *package;
    Note note;
    char name[];
} SmallChore;

static void small_chore_finish(Chore *chore, const AmError *failure) {
    SmallChore *small = CONTAINER_OF(chore, SmallChore, chore);

    if (failure)
        am_log(AM_LOG_WARNING, "if the database is ever rebuilt, %s may get back what was taken from it: %s",
               small->name, am_error_message(failure));
    small->done(small->userdata);
    package_unref(small->package);
    free(small->note.bytes);
    free(small);
}

static void small_chore_add(Registry *registry, ChoreQueue *queue, const ChoreOps *ops, const char *name, AmRunFn done,
                            void *userdata) {
    const size_t size = strlen(name) + 1;
    SmallChore *small = malloc(sizeof(*small) + size);

    if (!small) {
        done(userdata);
        return;
    }
    *small = (SmallChore){.registry = registry, .done = done, .userdata = userdata};
    memcpy(small->name, name, size);
    chore_queue_add(queue, &small->chore, ops);
}

void registry_await_deletions(Registry *registry, AmRunFn done, void *userdata) {
    static const Step steps[] = {{STEP_END, NULL}};
    static const ChoreOps ops = {.steps = steps, .finish = small_chore_finish};

    small_chore_add(registry, &registry->deletions, &ops, "", done, userdata);
}

/* By now it may be another version, or none. */
static int small_chore_make_note(Chore *chore, UNUSED AmError *error) {
    SmallChore *small = CONTAINER_OF(chore, SmallChore, chore);
    Package *package = registry_find_package(small->registry, small->name);

    small->package = package ? package_ref(package) : NULL;
    return package ? note_make(package, &small->note) : 0;
}

static int small_chore_write_note(Chore *chore, AmError *error) {
    const SmallChore *small = CONTAINER_OF(chore, SmallChore, chore);
    Note old = {0};

    if (!small->package)
        return 0;
    AUTO_FD fd = folder_open(small->registry->code.fd, version_name(small->package).text);
    const bool is_same = fd >= 0 && note_read(fd, NOTE_NAME, &old) >= 0 && old.size == small->note.size &&
                         memcmp(old.bytes, small->note.bytes, old.size) == 0;
    free(old.bytes);

    const int r = fd < 0 ? fd : is_same ? 0 : note_write(&small->note, fd);
    return r < 0 ? am_error_set_errno(error, r, "cannot write %s/" NOTE_NAME ": %m", small->package->code_dir) : 0;
}

void registry_update_note(Registry *registry, const char *name, AmRunFn done, void *userdata) {
    static const Step steps[] = {
        {STEP_HERE, small_chore_make_note}, {STEP_ON_WORKER, small_chore_write_note}, {STEP_END, NULL}};
    static const ChoreOps ops = {.steps = steps, .finish = small_chore_finish};

    small_chore_add(registry, &registry->changes, &ops, name, done, userdata);
}
