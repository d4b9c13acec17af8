/* The commit in the store is the one step that decides. What is done to the files before it can be undone, here or by
 * the sweep at the next start, and nothing after it can fail but the sync. An install starts only when every earlier
 * commit is on the disk, so a power loss finds the files at most one change ahead of the records. */

#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "amsd/package/folder.h"
#include "amsd/registry/load-check.h"
#include "amsd/registry/note.h"
#include "amsd/registry/registry-private.h"
#include "amsd/registry/staging.h"
#include "base/fd.h"
#include "base/text.h"
#include "base/util.h"

typedef struct Install {
    Chore chore;
    Registry *registry;
    ChangeObserver observer;
    int source_fd;
    char *display_path;
    char *package_name;
    char **defines;
    Credentials *reader;
    ManifestOptions options;

    Manifest *manifest;
    char *warnings;
    Version *version; /* from the reservation of its names until the commit */
    InstallCounters counters;
    Note note;
    LoadCheck *load_check; /* or NULL */
    ChangeReport report;
    bool staged;
} Install;

static Install *install_from(Chore *chore) {
    return CONTAINER_OF(chore, Install, chore);
}

static void install_free(Install *install) {
    version_free(install->version);
    manifest_free(install->manifest);
    load_check_free(install->load_check);
    for (size_t i = 0; i < install->options.n_defines; i++)
        free(install->defines[i]);
    free(install->defines);
    free(install->package_name);
    free(install->reader);
    free(install->display_path);
    free(install->warnings);
    free(install->note.bytes);
    fd_close(&install->source_fd);
    free(install);
}
AM_DEFINE_CLEANUP(Install, install_free);

static int install_read(Chore *chore, AmError *error) {
    Install *install = install_from(chore);
    const int r =
        staging_read_manifest(install->source_fd, install->display_path, &install->options, &install->manifest, error);

    if (r < 0)
        return r;

    const Manifest *manifest = install->manifest;
    const Package *package = manifest->package;
    for (size_t i = 0; i < package->n_defined_permissions; i++)
        if (permission_find_builtin(package->defined_permissions[i].name))
            return am_error_set_errno(error, EEXIST,
                                      "%s: the permission %s belongs to amsd; ask for it with <uses-permission>",
                                      manifest->path, package->defined_permissions[i].name);
    if (manifest->warnings.count > 0 && !(install->warnings = diagnostics_join(&manifest->warnings)))
        return -ENOMEM;
    return 0;
}

/* Passes over a number whose name something left over still has. */
static void choose_serial(const Registry *registry, Package *package, InstallCounters *counters) {
    do
        package->serial = counters->next_serial++;
    while (folder_has(&registry->code, version_name(package).text) ||
           folder_has(&registry->data, version_name(package).text));
}

static int install_prepare_load_check(Install *install) {
    const Registry *registry = install->registry;
    const Package *package = install->manifest->package;

    if (!registry->zygote_path || !package->library)
        return 0;
    AM_AUTO(char) staging_dir = text_format("%s/" STAGING_NAME, registry->code.path);
    if (staging_dir)
        install->load_check = load_check_new(registry->zygote_path, registry->preload, package, staging_dir);
    return install->load_check ? 0 : -ENOMEM;
}

static int install_reserve(Chore *chore, AmError *error) {
    Install *install = install_from(chore);
    Registry *registry = install->registry;
    Package *package = install->manifest->package;
    const Version *old = registry_find_version(registry, package->name);

    install->report = (ChangeReport){.package = package, .replaced = old, .warnings = install->warnings};
    install->counters = registry->counters;
    choose_serial(registry, package, &install->counters);
    int r = version_new(registry, package, &install->version, error);
    if (r < 0)
        return am_error_prefix(error, r, "%s", install->manifest->path);

    if (old) {
        package->uid = old->package->uid;
        package->gid = old->package->gid;
        overrides_inherit(package, old->package);
        tenancy_join(install->version, old->tenancy);
    } else {
        r = tenancy_set_up(install->version, &install->counters, error);
    }
    if (r >= 0)
        r = install_prepare_load_check(install);
    return r < 0 ? r : note_make(package, &install->note);
}

static int install_stage(Chore *chore, AmError *error) {
    Install *install = install_from(chore);
    const Registry *registry = install->registry;
    const Package *package = install->manifest->package;
    const Folder *code = &registry->code;

    install->staged = true;
    folder_discard(code, STAGING_NAME);
    AUTO_FD staging_fd = folder_create(code->fd, STAGING_NAME, 0700);
    if (staging_fd < 0)
        return am_error_set_errno(error, staging_fd, "cannot create a folder in %s: %m", code->path);

    int r = staging_copy(install->source_fd, install->display_path, install->manifest, &install->options, staging_fd,
                         error);
    if (r < 0)
        return r;
    r = fchmod(staging_fd, 0755) < 0 ? -errno : note_write(&install->note, staging_fd);
    if (r < 0)
        return am_error_set_errno(error, r, "cannot finish the copy in %s: %m", code->path);

    r = tenancy_ensure_data(registry, package, error);
    if (r >= 0 && install->load_check && (r = load_check_run(install->load_check, error)) < 0)
        return am_error_prefix(error, r, "%s/%s", install->display_path, package->library);
    /* An uninstall that failed may have moved the data back, and then failed to sync that. */
    if (r >= 0 && install->report.replaced && fsync(registry->data.fd) < 0)
        return am_error_set_errno(error, errno, "cannot sync %s: %m", registry->data.path);
    return r < 0 ? r : folder_rename(code, STAGING_NAME, version_name(package).text, error);
}

static int install_record(const Install *install, const Package *old, AmError *error) {
    Registry *registry = install->registry;
    AM_AUTO(StoreTransaction) transaction = NULL;
    int r = store_begin(registry->store, STORE_DURABLE, &transaction, error);

    if (r >= 0)
        r = package_table_save(registry->store, install->report.package, error);
    if (r >= 0 && old)
        r = overrides_delete_undefined(registry, old, error);
    if (r >= 0)
        r = package_table_save_counters(registry->store, &install->counters, error);
    return r < 0 ? r : change_commit(AM_TAKE(transaction), &install->observer, &install->report, error);
}

static int install_commit(Chore *chore, AmError *error) {
    Install *install = install_from(chore);
    Registry *registry = install->registry;
    Package *package = install->manifest->package;
    Version *old = registry_find_version(registry, package->name);
    AM_AUTO(Package) replaced = old ? package_ref(old->package) : NULL;

    /* These may have changed during the copy. */
    if (replaced) {
        package->stopped = replaced->stopped;
        overrides_inherit(package, replaced);
    }
    const int r = install_record(install, replaced, error);
    if (r < 0)
        return r;

    install->report.committed = true;
    registry->counters = install->counters;
    if (old) {
        registry_notify(registry, PACKAGE_REPLACING, replaced);
        version_retire(old);
    }
    version_activate(AM_TAKE(install->version));
    if (replaced)
        overrides_forget_undefined(registry, replaced);
    registry_notify(registry, replaced ? PACKAGE_REPLACED : PACKAGE_ADDED, package);
    return 0;
}

/* The code loses its name first, so that a rebuild never finds half of it. */
static void install_undo(Chore *chore) {
    const Install *install = install_from(chore);
    const Registry *registry = install->registry;

    if (!install->staged || install->report.committed)
        return;
    (void)folder_rename(&registry->code, version_name(install->report.package).text, STAGING_NAME, NULL);
    folder_discard(&registry->code, STAGING_NAME);
    if (!install->report.replaced)
        unlinkat(registry->data.fd, install->report.package->name, AT_REMOVEDIR);
}

static void install_finish(Chore *chore, const AmError *failure) {
    AM_AUTO(Install) install = install_from(chore);

    install->observer.done(install->observer.userdata, &install->report, failure);
}

static int install_copy_options(Install *install, const ManifestOptions *options) {
    if (text_replace(&install->package_name, options->package) < 0 ||
        (options->reader && !(install->reader = credentials_copy(options->reader))) ||
        !(install->defines = calloc(options->n_defines + 1, sizeof(*install->defines))))
        return -ENOMEM;
    install->options = (ManifestOptions){.package = install->package_name,
                                         .reader = install->reader,
                                         .defines = (const char *const *)install->defines,
                                         .n_defines = options->n_defines};
    for (size_t i = 0; i < options->n_defines; i++)
        if (text_replace(&install->defines[i], options->defines[i]) < 0)
            return -ENOMEM;
    return 0;
}

int registry_begin_install(Registry *registry, int dir_fd, const char *display_path, const ManifestOptions *options,
                           const ChangeObserver *observer, AmError *error) {
    static const Step steps[] = {
        {STEP_ON_WORKER, install_read},
        {STEP_SYNC, NULL},
        {STEP_HERE, install_reserve},
        {STEP_ON_WORKER, install_stage},
        {STEP_HERE, install_commit},
        {STEP_SYNC, NULL},
        {STEP_END, NULL},
    };
    static const ChoreOps ops = {.steps = steps, .undo = install_undo, .finish = install_finish};
    AM_AUTO(Install) install = malloc(sizeof(*install));

    if (!install)
        return am_error_set_errno(error, ENOMEM, "%m");
    *install = (Install){.registry = registry, .observer = *observer, .source_fd = fcntl(dir_fd, F_DUPFD_CLOEXEC, 0)};
    if (install->source_fd < 0)
        return am_error_set_errno(error, errno, "cannot open %s: %m", display_path);
    if (text_replace(&install->display_path, display_path) < 0 ||
        (options && install_copy_options(install, options) < 0))
        return am_error_set_errno(error, ENOMEM, "%m");

    chore_queue_add(&registry->changes, &AM_TAKE(install)->chore, &ops);
    return 0;
}

int registry_install(Registry *registry, int dir_fd, const char *display_path, const ManifestOptions *options,
                     Package **ret, char **ret_warnings, AmError *error) {
    ChangeOutcome outcome = {.ret = ret, .ret_warnings = ret_warnings, .error = error};
    const ChangeObserver observer = {.done = change_keep_outcome, .userdata = &outcome};
    const int r = registry_begin_install(registry, dir_fd, display_path, options, &observer, error);

    registry_settle(registry);
    return r < 0 ? r : outcome.result;
}
