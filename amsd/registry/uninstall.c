/* The data makes way before the commit, so that a new install under the same name starts empty while old processes
 * still end. Until the code is gone, the data's new name is also what keeps a rebuild from bringing the package back.
 */

#include "amsd/registry/registry-private.h"
#include "base/util.h"

typedef struct Uninstall {
    Chore chore;
    Registry *registry;
    ChangeObserver observer;
    bool keep_data;
    char *aside; /* the data's new name, unless it is kept */
    ChangeReport report;
    char name[];
} Uninstall;

static Uninstall *uninstall_from(Chore *chore) {
    return CONTAINER_OF(chore, Uninstall, chore);
}

static int uninstall_look_up(Chore *chore, AmError *error) {
    Uninstall *uninstall = uninstall_from(chore);
    Package *package = NULL;
    const int r = registry_require_package(uninstall->registry, uninstall->name, &package, error);

    if (r < 0)
        return r;
    uninstall->report.package = package_ref(package);
    return uninstall->keep_data || (uninstall->aside = strdup(version_name(package).text)) ? 0 : -ENOMEM;
}

static int uninstall_move_data(Chore *chore, AmError *error) {
    const Uninstall *uninstall = uninstall_from(chore);
    const Folder *data = &uninstall->registry->data;

    if (!uninstall->aside || !folder_has(data, uninstall->name))
        return 0;
    return folder_rename(data, uninstall->name, uninstall->aside, error);
}

static int uninstall_record(const Uninstall *uninstall, AmError *error) {
    Registry *registry = uninstall->registry;
    AM_AUTO(StoreTransaction) transaction = NULL;
    int r = store_begin(registry->store, STORE_DURABLE, &transaction, error);

    if (r >= 0)
        r = package_table_delete(registry->store, uninstall->name, error);
    if (r >= 0)
        r = overrides_delete_undefined(registry, uninstall->report.package, error);
    return r < 0 ? r : change_commit(AM_TAKE(transaction), &uninstall->observer, &uninstall->report, error);
}

static int uninstall_commit(Chore *chore, AmError *error) {
    Uninstall *uninstall = uninstall_from(chore);
    Registry *registry = uninstall->registry;
    Package *package = uninstall->report.package;
    const int r = uninstall_record(uninstall, error);

    if (r < 0)
        return r;

    Version *version = registry_find_version(registry, package->name);
    uninstall->report.committed = true;
    version->tenancy->removed_data = AM_TAKE(uninstall->aside);
    version->tenancy->has_leftovers |= uninstall->keep_data;
    registry_notify(registry, PACKAGE_REMOVING, package);
    version_retire(version);
    overrides_forget_undefined(registry, package);
    registry_notify(registry, PACKAGE_REMOVED, package);
    return 0;
}

static void uninstall_undo(Chore *chore) {
    const Uninstall *uninstall = uninstall_from(chore);

    if (uninstall->aside)
        (void)folder_rename(&uninstall->registry->data, uninstall->aside, uninstall->name, NULL);
}

static void uninstall_finish(Chore *chore, const AmError *failure) {
    Uninstall *uninstall = uninstall_from(chore);

    uninstall->observer.done(uninstall->observer.userdata, &uninstall->report, failure);
    package_unref(uninstall->report.package);
    free(uninstall->aside);
    free(uninstall);
}

static int uninstall_begin(Registry *registry, const char *name, bool keep_data, const ChangeObserver *observer,
                           AmError *error) {
    /* The first sync is for an upgrade: with the old version's record, the sweep would delete the data. */
    static const Step steps[] = {
        {STEP_HERE, uninstall_look_up}, {STEP_SYNC, NULL}, {STEP_ON_WORKER, uninstall_move_data},
        {STEP_HERE, uninstall_commit},  {STEP_SYNC, NULL}, {STEP_END, NULL},
    };
    static const ChoreOps ops = {.steps = steps, .undo = uninstall_undo, .finish = uninstall_finish};
    const size_t size = strlen(name) + 1;
    Uninstall *uninstall = malloc(sizeof(*uninstall) + size);

    if (!uninstall)
        return am_error_set_errno(error, ENOMEM, "%m");
    *uninstall = (Uninstall){.registry = registry, .observer = *observer, .keep_data = keep_data};
    memcpy(uninstall->name, name, size);
    chore_queue_add(&registry->changes, &uninstall->chore, &ops);
    return 0;
}

int registry_begin_uninstall(Registry *registry, const char *name, const ChangeObserver *observer, AmError *error) {
    return uninstall_begin(registry, name, false, observer, error);
}

static int uninstall_now(Registry *registry, const char *name, bool keep_data, AmError *error) {
    ChangeOutcome outcome = {.error = error};
    const ChangeObserver observer = {.done = change_keep_outcome, .userdata = &outcome};
    const int r = uninstall_begin(registry, name, keep_data, &observer, error);

    registry_settle(registry);
    return r < 0 ? r : outcome.result;
}

int registry_uninstall(Registry *registry, const char *name, AmError *error) {
    return uninstall_now(registry, name, false, error);
}

int registry_forget(Registry *registry, Package *package, AmError *error) {
    return uninstall_now(registry, package->name, true, error);
}
