#include <fcntl.h>
#include <libapp/log.h>
#include <stdio.h>
#include <unistd.h>

#include "amsd/package/folder.h"
#include "amsd/registry/registry-private.h"
#include "base/fd.h"
#include "base/text.h"

/* Apps pass through these folders to their own, and cannot list the others. */
#define OWNED_FOLDER_MODE 0711

static int take_folder(const Registry *registry, const char *path, Folder *folder, AmError *error) {
    const bool is_new = mkdir(path, OWNED_FOLDER_MODE) == 0;
    struct stat status;

    if ((!is_new && errno != EEXIST) || !(folder->path = realpath(path, NULL)))
        return am_error_set_errno(error, errno, "cannot create %s: %m", path);
    folder->fd = folder_open(AT_FDCWD, folder->path);
    if (folder->fd < 0 || fstat(folder->fd, &status) < 0)
        return am_error_set_errno(error, folder->fd < 0 ? folder->fd : errno, "cannot open %s: %m", path);
    if (status.st_uid != registry->own_uid)
        return am_error_set_errno(
            error, EPERM, "%s belongs to uid %u, and amsd runs as uid %u; run it as that user, or choose another root",
            path, status.st_uid, registry->own_uid);
    if ((status.st_mode & ALLPERMS) != OWNED_FOLDER_MODE && fchmod(folder->fd, OWNED_FOLDER_MODE) < 0)
        return am_error_set_errno(error, errno, "cannot set the mode of %s: %m", path);

    AUTO_FD parent_fd = is_new ? folder_open(folder->fd, "..") : -1;
    if (parent_fd >= 0 && fsync(parent_fd) < 0)
        return am_error_set_errno(error, errno, "cannot sync the folder above %s: %m", path);
    return 0;
}

int registry_add_installed(Package *package, void *userdata, AmError *error) {
    Registry *registry = userdata;
    AM_AUTO(Version) version = NULL;
    const int r = version_new(registry, package, &version, error);

    if (r < 0)
        return r == -EEXIST ? am_error_set_errno(error, EUCLEAN, "%s", am_error_message(error)) : r;
    Tenancy *tenancy = tenancy_get(registry, package->uid);
    if (!tenancy)
        return -ENOMEM;
    if (tenancy->package)
        return am_error_set_errno(error, EUCLEAN, "it has the uid of %s", tenancy->package->name);
    tenancy_join(version, tenancy);
    version_activate(AM_TAKE(version));
    return 0;
}

/* Whether `name` has the form of a version_name(). `ret` is the package if that very version is installed. */
static bool parse_version_name(const Registry *registry, const char *name, const Package **ret) {
    VersionName package_name;
    int64_t serial = 0;

    if (!version_name_parse(name, &package_name, &serial))
        return false;
    const Package *package = registry_find_package(registry, package_name.text);
    *ret = package && package->serial == serial ? package : NULL;
    return true;
}

/* The last amsd may have died before it synced the commit that has left this without a record. */
static void sweep_away(const Registry *registry, const Folder *folder, const char *name) {
    if (store_flush(registry->store, NULL) >= 0)
        folder_discard(folder, name);
}

/* Old code goes only after the commit of the new, so without it that commit has been lost. */
static int check_code(void *userdata, const char *name) {
    const Registry *registry = userdata;
    VersionName package_name;
    int64_t serial = 0;
    const Package *package =
        version_name_parse(name, &package_name, &serial) ? registry_find_package(registry, package_name.text) : NULL;

    return package && package->serial < serial && !folder_has(&registry->code, version_name(package).text) ? -EUCLEAN
                                                                                                           : 0;
}

static int sweep_code(void *userdata, const char *name) {
    const Registry *registry = userdata;
    const Package *package = NULL;

    if (text_equal(name, STAGING_NAME))
        folder_discard(&registry->code, name);
    else if (parse_version_name(registry, name, &package) && !package)
        sweep_away(registry, &registry->code, name);
    return 0;
}

/* Only data that an uninstall has set aside is ever deleted. Whatever else has no record keeps its uid reserved. */
static int sweep_data(void *userdata, const char *name) {
    Registry *registry = userdata;
    const Package *package = NULL;
    struct stat status;

    if (registry_find_package(registry, name))
        return 0;
    if (parse_version_name(registry, name, &package)) {
        if (!package)
            sweep_away(registry, &registry->data, name);
        else if (renameat(registry->data.fd, name, registry->data.fd, package->name) < 0)
            am_log(AM_LOG_ERROR, "cannot move %s back to %s: %m", name, package->data_dir);
    }
    if (registry->own_uid != 0 || fstatat(registry->data.fd, name, &status, AT_SYMLINK_NOFOLLOW) < 0)
        return 0;

    Tenancy *tenancy = tenancy_get(registry, status.st_uid);
    if (!tenancy)
        return -ENOMEM;
    tenancy->has_leftovers = true;
    return 0;
}

int folder_visit(const Folder *folder, int (*visit)(void *userdata, const char *name), void *userdata, AmError *error) {
    AM_AUTO(DIR) listing = NULL;
    const char *name = NULL;
    int r = folder_list(folder->fd, &listing);

    while (r >= 0 && (r = folder_next(listing, &name)) > 0)
        r = visit(userdata, name);
    return r < 0 ? am_error_set_errno(error, r, "cannot read %s: %m", folder->path) : 0;
}

/* One package's trouble must not keep the others from running. */
static void ensure_data_folders(const Registry *registry) {
    AM_AUTO_ERROR(error);

    for (const Version *version = registry->versions; version; version = version->next)
        if (tenancy_ensure_data(registry, version->package, &error) < 0)
            am_log(AM_LOG_ERROR, "%s", am_error_message(&error));
}

int registry_new(Store *store, const RegistryConfig *config, Registry **ret, AmError *error) {
    const bool has_range = config->first_uid != 0 || config->last_uid != 0;
    AM_AUTO(Registry) registry = NULL;

    if (has_range && (config->first_uid == 0 || config->first_uid > config->last_uid || config->last_uid == (uid_t)-1))
        return am_error_set_errno(error, EINVAL, "%u-%u is no range of uids for packages", config->first_uid,
                                  config->last_uid);
    registry = malloc(sizeof(*registry));
    if (!registry)
        return am_error_set_errno(error, ENOMEM, "%m");
    *registry = (Registry){
        .store = store,
        .code.fd = -1,
        .data.fd = -1,
        .own_uid = geteuid(),
        .first_uid = has_range ? config->first_uid : REGISTRY_DEFAULT_FIRST_UID,
        .last_uid = has_range ? config->last_uid : REGISTRY_DEFAULT_LAST_UID,
        .preload = config->preload,
        .filters = filter_index_new(),
        .changes.store = store,
        .deletions.store = store,
    };
    if (!registry->filters || text_replace(&registry->zygote_path, config->zygote_path) < 0)
        return am_error_set_errno(error, ENOMEM, "%m");

    int r = take_folder(registry, config->packages_dir, &registry->code, error);
    if (r >= 0)
        r = take_folder(registry, config->data_dir, &registry->data, error);
    if (r >= 0 && text_equal(registry->code.path, registry->data.path))
        return am_error_set_errno(error, EINVAL, "packages and their data cannot share %s", registry->code.path);
    if (r >= 0)
        r = package_table_load_counters(store, &registry->counters, error);
    if (r >= 0)
        r = registry->counters.next_serial < FIRST_SERIAL
                ? registry_rebuild(registry, error)
                : package_table_load(store, registry_add_installed, registry, error);
    if (r >= 0 && (r = folder_visit(&registry->code, check_code, registry, error)) == -EUCLEAN)
        return am_error_set_errno(error, r, "the records are older than the packages in %s", registry->code.path);
    if (r >= 0)
        r = folder_visit(&registry->code, sweep_code, registry, error);
    if (r >= 0)
        r = folder_visit(&registry->data, sweep_data, registry, error);
    if (r < 0)
        return r;
    ensure_data_folders(registry);
    *ret = AM_TAKE(registry);
    return 0;
}

void registry_free(Registry *registry) {
    Version *version = NULL, *next_version = NULL;

    if (!registry)
        return;
    registry_settle(registry);
    worker_detach(&registry->changes.worker);
    worker_detach(&registry->deletions.worker);
    DL_FOREACH_SAFE(registry->versions, version, next_version)
        version_free(version);

    Tenancy *tenancy = registry->tenancies;
    HASH_CLEAR(hh, registry->tenancies);
    while (tenancy) {
        Tenancy *next = tenancy->hh.next;
        free(tenancy);
        tenancy = next;
    }

    filter_index_free(registry->filters);
    fd_close(&registry->code.fd);
    fd_close(&registry->data.fd);
    free(registry->zygote_path);
    free(registry->code.path);
    free(registry->data.path);
    free(registry);
}
