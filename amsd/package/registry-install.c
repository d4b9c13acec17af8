/* The commit in the store is the one step that decides. What is done to the files before it can be undone, here or by
 * the sweep at the next start, and nothing after it can fail. */

#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "amsd/package/folder.h"
#include "amsd/package/registry-private.h"
#include "amsd/package/staging.h"
#include "base/fd.h"

static Version *registry_find_version(const Registry *registry, const char *name) {
    const Claim *claim = registry_find_claim(registry, CLAIM_PACKAGE, name);

    return claim ? claim->owner : NULL;
}

static bool folder_has(const Folder *folder, const char *name) {
    struct stat status;

    return fstatat(folder->fd, name, &status, AT_SYMLINK_NOFOLLOW) == 0;
}

static int folder_rename(const Folder *folder, const char *from, const char *to, AmError *error) {
    if (renameat(folder->fd, from, folder->fd, to) < 0 || fsync(folder->fd) < 0)
        return am_error_set_errno(error, errno, "cannot move %s/%s to %s: %m", folder->path, from, to);
    return 0;
}

/* Passes over a number whose name something left over still has. */
static void choose_serial(const Registry *registry, Package *package, InstallCounters *counters) {
    do
        package->serial = counters->next_serial++;
    while (folder_has(&registry->code, version_name(package).text) ||
           folder_has(&registry->data, version_name(package).text));
}

static int stage_code(const Registry *registry, int dir_fd, const char *display_path, const Manifest *manifest,
                      const ManifestOptions *options, AmError *error) {
    const Folder *code = &registry->code;

    registry_discard(code, STAGING_NAME);
    AUTO_FD staging_fd = folder_create(code->fd, STAGING_NAME, 0700);
    if (staging_fd < 0)
        return am_error_set_errno(error, staging_fd, "cannot create a folder in %s: %m", code->path);

    const int r = staging_copy(dir_fd, display_path, manifest, options, staging_fd, error);
    if (r < 0)
        return r;
    if (fchmod(staging_fd, 0755) < 0 || fsync(staging_fd) < 0)
        return am_error_set_errno(error, errno, "cannot finish the copy in %s: %m", code->path);
    return folder_rename(code, STAGING_NAME, version_name(manifest->package).text, error);
}

static int commit_install(Registry *registry, const Package *package, const InstallCounters *counters, AmError *error) {
    const Package *old = registry_find_package(registry, package->name);
    AM_AUTO(StoreTransaction) transaction = NULL;
    int r = store_begin(registry->store, STORE_DURABLE, &transaction, error);

    if (r >= 0)
        r = store_save_package(registry->store, package, error);
    if (r >= 0 && old)
        r = overrides_delete_undefined(registry, old, error);
    if (r >= 0)
        r = store_save_install_counters(registry->store, counters, error);
    return r < 0 ? r : store_commit(AM_TAKE(transaction), error);
}

static void inherit(Version *version, const Version *old) {
    version->package->uid = old->package->uid;
    version->package->gid = old->package->gid;
    version->package->stopped = old->package->stopped;
    overrides_inherit(version->package, old->package);
    home_join(version, old->home);
}

/* After an I/O error the commit may be on the disk after all, so the files stay for the next start to judge. */
static void undo_install(const Registry *registry, const Package *package, bool is_new, int failure) {
    registry_discard(&registry->code, STAGING_NAME);
    if (failure == -EIO)
        return;
    registry_discard(&registry->code, version_name(package).text);
    if (is_new)
        unlinkat(registry->data.fd, package->name, AT_REMOVEDIR);
}

static int install_manifest(Registry *registry, int dir_fd, const char *display_path, const Manifest *manifest,
                            const ManifestOptions *options, AmError *error) {
    Package *package = manifest->package;
    Version *old = registry_find_version(registry, package->name);
    InstallCounters counters = registry->counters;
    AM_AUTO(Version) version = NULL;

    for (size_t i = 0; i < package->n_defined_permissions; i++)
        if (permission_find_builtin(package->defined_permissions[i].name))
            return am_error_set_errno(error, EEXIST,
                                      "%s: the permission %s belongs to amsd; ask for it with <uses-permission>",
                                      manifest->path, package->defined_permissions[i].name);

    choose_serial(registry, package, &counters);
    int r = version_new(registry, package, &version, error);
    if (r < 0)
        return am_error_prefix(error, r, "%s", manifest->path);

    r = stage_code(registry, dir_fd, display_path, manifest, options, error);
    if (r >= 0 && old)
        inherit(version, old);
    else if (r >= 0)
        r = home_set_up(version, &counters, error);
    if (r >= 0)
        r = home_ensure_data(registry, package, error);
    if (r >= 0)
        r = commit_install(registry, package, &counters, error);
    if (r < 0) {
        undo_install(registry, package, !old, r);
        return r;
    }

    AM_AUTO(Package) replaced = old ? package_ref(old->package) : NULL;
    registry->counters = counters;
    if (old) {
        registry_notify(registry, PACKAGE_REPLACING, replaced);
        version_retire(old);
    }
    version_activate(AM_TAKE(version));
    if (replaced)
        overrides_forget_undefined(registry, replaced);
    registry_notify(registry, old ? PACKAGE_REPLACED : PACKAGE_ADDED, package);
    return 0;
}

int registry_install(Registry *registry, int dir_fd, const char *display_path, const ManifestOptions *options,
                     Package **ret, char **ret_warnings, AmError *error) {
    AM_AUTO(Manifest) manifest = NULL;
    AM_AUTO(char) warnings = NULL;
    int r = staging_read_manifest(dir_fd, display_path, options, &manifest, error);

    if (r < 0)
        return r;
    if (manifest->warnings.count > 0 && !(warnings = diagnostics_join(&manifest->warnings)))
        return am_error_set_errno(error, ENOMEM, "%m");
    r = install_manifest(registry, dir_fd, display_path, manifest, options, error);
    if (r < 0)
        return r;
    if (ret)
        *ret = manifest->package;
    if (ret_warnings)
        *ret_warnings = AM_TAKE(warnings);
    return 0;
}

/* The data makes way at once, so that a new install under the same name starts empty while old processes still end.
 * With a NULL `aside` it stays. */
static int commit_uninstall(Registry *registry, const Package *package, const char *aside, AmError *error) {
    AM_AUTO(StoreTransaction) transaction = NULL;
    const Folder *data = &registry->data;
    int r = store_begin(registry->store, STORE_DURABLE, &transaction, error);

    if (r >= 0)
        r = store_delete_package(registry->store, package->name, error);
    if (r >= 0)
        r = overrides_delete_undefined(registry, package, error);
    if (r >= 0 && aside && folder_has(data, package->name))
        r = folder_rename(data, package->name, aside, error);
    if (r >= 0)
        r = store_commit(AM_TAKE(transaction), error);
    if (r < 0 && aside)
        folder_rename(data, aside, package->name, NULL);
    return r;
}

static int remove_package(Registry *registry, Package *installed, bool keep_data, AmError *error) {
    AM_AUTO(Package) package = package_ref(installed);
    AM_AUTO(char) aside = keep_data ? NULL : strdup(version_name(package).text);
    const int r = aside || keep_data ? commit_uninstall(registry, package, aside, error)
                                     : am_error_set_errno(error, ENOMEM, "%m");

    if (r < 0)
        return r;

    Version *version = registry_find_version(registry, package->name);
    version->home->removed_data = AM_TAKE(aside);
    version->home->has_leftovers |= keep_data;
    registry_notify(registry, PACKAGE_REMOVING, package);
    version_retire(version);
    overrides_forget_undefined(registry, package);
    registry_notify(registry, PACKAGE_REMOVED, package);
    return 0;
}

int registry_uninstall(Registry *registry, const char *name, AmError *error) {
    Package *package = NULL;
    const int r = registry_require_package(registry, name, &package, error);

    return r < 0 ? r : remove_package(registry, package, false, error);
}

int registry_forget(Registry *registry, Package *package, AmError *error) {
    return remove_package(registry, package, true, error);
}
