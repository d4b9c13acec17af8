#include <fcntl.h>
#include <grp.h>
#include <pwd.h>
#include <unistd.h>

#include "amsd/package/credentials.h"
#include "amsd/package/folder.h"
#include "amsd/registry/registry-private.h"
#include "base/fd.h"

Tenancy *tenancy_find(const Registry *registry, uid_t uid) {
    Tenancy *tenancy = NULL;

    HASH_FIND(hh, registry->tenancies, &uid, sizeof(uid), tenancy);
    return tenancy;
}

Tenancy *tenancy_get(Registry *registry, uid_t uid) {
    Tenancy *tenancy = tenancy_find(registry, uid);

    if (tenancy || !(tenancy = calloc(1, sizeof(*tenancy))))
        return tenancy;
    tenancy->uid = uid;

    /* Where all packages share a uid, it tells nothing about a tenancy. */
    if (registry->own_uid != 0)
        return tenancy;
    HASH_ADD(hh, registry->tenancies, uid, sizeof(uid), tenancy);
    if (HASH_ADDED(hh, tenancy))
        return tenancy;
    free(tenancy);
    return NULL;
}

void tenancy_join(Version *version, Tenancy *tenancy) {
    version->tenancy = tenancy;
    tenancy->n_versions++;
}

void tenancy_leave(Version *version) {
    Registry *registry = version->registry;
    Tenancy *tenancy = AM_TAKE(version->tenancy);

    if (!tenancy || --tenancy->n_versions > 0)
        return;
    if (tenancy->removed_data)
        tenancy->has_leftovers = true;
    free(AM_TAKE(tenancy->removed_data));

    if (registry->own_uid == 0) {
        if (tenancy->has_leftovers)
            return;
        HASH_DELETE(hh, registry->tenancies, tenancy);
    }
    free(tenancy);
}

static bool uid_in_range(const Registry *registry, uid_t uid) {
    return uid >= registry->first_uid && uid <= registry->last_uid;
}

bool registry_owns_uid(const Registry *registry, uid_t uid) {
    const Tenancy *tenancy = tenancy_find(registry, uid);

    return (tenancy && tenancy->n_versions > 0) ||
           (registry->own_uid == 0 && uid_in_range(registry, uid) && !getpwuid(uid));
}

/* The search goes round the range, so a uid that was given up rests for as long as it can: its last owner may have left
 * files where amsd does not look. */
static int choose_uid(const Registry *registry, InstallCounters *counters, uid_t *ret, AmError *error) {
    uid_t uid = counters->next_uid;

    for (uint64_t tried = 0; tried <= registry->last_uid - registry->first_uid; tried++, uid++) {
        if (!uid_in_range(registry, uid))
            uid = registry->first_uid;
        if (!tenancy_find(registry, uid) && !uid_has_process(uid) && !getpwuid(uid) && !getgrgid(uid)) {
            counters->next_uid = uid + 1;
            *ret = uid;
            return 0;
        }
    }
    return am_error_set_errno(error, EUSERS,
                              "every uid from %u to %u is taken; uninstall a package, or widen the range",
                              registry->first_uid, registry->last_uid);
}

/* Data that no record accounts for is from before the database was lost. Its package gets it back, with its uid. */
static int adopt_data(const Registry *registry, Package *package, const struct stat *status, AmError *error) {
    const Tenancy *tenancy = tenancy_find(registry, status->st_uid);
    const bool is_free = registry->own_uid != 0 ? status->st_uid == registry->own_uid
                                                : uid_in_range(registry, status->st_uid) && !getpwuid(status->st_uid) &&
                                                      (!tenancy || tenancy->n_versions == 0);

    if (!S_ISDIR(status->st_mode) || !is_free)
        return am_error_set_errno(error, EEXIST, "%s is in the way, and belongs to uid %u; move it away",
                                  package->data_dir, status->st_uid);
    package->uid = status->st_uid;
    return 0;
}

int tenancy_ensure_data(const Registry *registry, const Package *package, AmError *error) {
    AUTO_FD fd = folder_create(registry->data.fd, package->name, 0700);

    if (fd == -EEXIST)
        return 0;
    if (fd < 0)
        return am_error_set_errno(error, fd, "cannot create %s: %m", package->data_dir);
    if (registry->own_uid == 0 && fchown(fd, package->uid, package->gid) < 0)
        return am_error_set_errno(error, errno,
                                  "cannot give %s to uid %u: %m; configure a uid range that root may use here",
                                  package->data_dir, package->uid);
    if (fsync(fd) < 0 || fsync(registry->data.fd) < 0)
        return am_error_set_errno(error, errno, "cannot sync %s: %m", package->data_dir);
    return 0;
}

int tenancy_set_up(Version *version, InstallCounters *counters, AmError *error) {
    Registry *registry = version->registry;
    Package *package = version->package;
    struct stat status;
    int r = 0;

    /* An install that was cut short leaves an empty folder, perhaps still root's. */
    unlinkat(registry->data.fd, package->name, AT_REMOVEDIR);

    if (fstatat(registry->data.fd, package->name, &status, AT_SYMLINK_NOFOLLOW) == 0)
        r = adopt_data(registry, package, &status, error);
    else if (registry->own_uid == 0)
        r = choose_uid(registry, counters, &package->uid, error);
    else
        package->uid = registry->own_uid;
    if (r < 0)
        return r;
    package->gid = registry->own_uid == 0 ? package->uid : getegid();

    Tenancy *tenancy = tenancy_get(registry, package->uid);
    if (!tenancy)
        return am_error_set_errno(error, ENOMEM, "%m");
    tenancy_join(version, tenancy);
    return 0;
}
