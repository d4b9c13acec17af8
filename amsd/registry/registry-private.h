#pragma once

/* The registry's parts: registry.c answers lookups, access.c judges callers, version.c puts a package into the tables
 * and takes it out, tenancy.c deals out uids and data folders, start-up.c loads and sweeps, rebuild.c stands in for a
 * lost database, install.c and uninstall.c make changes, disk.c runs them and deletes what is left, override.c keeps
 * what an administrator has decided, and preinstall.c follows a device's image. docs/formats.md gives the order of
 * their steps on the disk. */

#include <limits.h>

#include "amsd/registry/chore.h"
#include "amsd/registry/registry.h"
#include "amsd/store/package-table.h"
#include "base/collections.h"

#define STAGING_NAME ".staging"

typedef struct Claim Claim;
typedef struct Version Version;

typedef enum ClaimKind {
    CLAIM_PACKAGE,
    CLAIM_AUTHORITY,
    CLAIM_PERMISSION,
} ClaimKind;

#define CLAIM_KIND_COUNT (CLAIM_PERMISSION + 1)

/* A name that only one package can have. */
struct Claim {
    ClaimKind kind;
    size_t n_refs;
    Version *owner; /* NULL while an install has only reserved it */
    size_t index;   /* of the provider or the permission, in the owner's package */
    UT_hash_handle hh;
    char name[];
};

typedef struct HeldClaim {
    Claim *claim;
    size_t index;
} HeldClaim;

/* What all versions of a package share from its first install to its uninstall: a uid and a data folder. */
typedef struct Tenancy {
    uid_t uid;
    size_t n_versions;
    Package *package;   /* the installed version, or NULL */
    char *removed_data; /* after the uninstall, the name under which the data waits for the last version to go */
    bool has_leftovers; /* a folder that no record accounts for has this uid */
    UT_hash_handle hh;
} Tenancy;

/* The registry's side of one Package. It holds a reference from version_activate() to version_retire(), and then
 * lives until the last one of anybody else has gone and its files are deleted. */
struct Version {
    Registry *registry;
    Package *package; /* NULL while its files are deleted */
    Tenancy *tenancy;
    IndexEntry *filters;
    HeldClaim *held;
    size_t n_held;
    Chore deletion;
    char *doomed_code, *doomed_data; /* the names that it deletes */
    Version *prev, *next;
};

typedef struct Folder {
    int fd;
    char *path;
} Folder;

struct Registry {
    Store *store;
    Folder code;
    Folder data;
    uid_t own_uid;
    uid_t first_uid;
    uid_t last_uid;
    char *zygote_path; /* or NULL */
    const char *preload;
    InstallCounters counters;
    Claim *claims[CLAIM_KIND_COUNT];
    Tenancy *tenancies; /* by uid; empty unless the daemon is root */
    Version *versions;
    size_t n_installed;
    FilterIndex *filters;
    ChoreQueue changes;
    ChoreQueue deletions;
    RegistryListener listener;
    void *listener_userdata;
};

/* PACKAGE-SERIAL: the name of a version's code, and of the data that its uninstall has set aside. */
typedef struct VersionName {
    char text[NAME_MAX + 1];
} VersionName;

VersionName version_name(const Package *package);
bool version_name_parse(const char *name, VersionName *ret_package, int64_t *ret_serial);

/* Makes a package that is installed already part of the registry. A PackageLoadFn. */
int registry_add_installed(Package *package, void *userdata, AmError *error);
int registry_rebuild(Registry *registry, AmError *error);

void registry_notify(const Registry *registry, PackageEvent event, Package *package);
/* An uninstall that leaves the data, and with it the uid, for a later install. */
int registry_forget(Registry *registry, Package *package, AmError *error);

/* NULL unless amsd itself defines it. */
const Permission *permission_find_builtin(const char *name);

/* Carries over what has been decided about the parts that the new version still has. */
void overrides_inherit(Package *package, const Package *old);
/* A grant ends with its permission's definition, so that it gives no access to whoever takes the name next. The first
 * of these is part of the transaction that replaces or removes `old`, and the second follows the switch. */
int overrides_delete_undefined(Registry *registry, const Package *old, AmError *error);
void overrides_forget_undefined(Registry *registry, const Package *old);

/* NULL unless an installed package has it. */
const Claim *registry_find_claim(const Registry *registry, ClaimKind kind, const char *name);
Version *registry_find_version(const Registry *registry, const char *name);

/* Does all of adding a package that can fail, and none that shows. Fills in the package's paths. -EEXIST if another
 * package has one of its names. */
int version_new(Registry *registry, Package *package, Version **ret, AmError *error);
/* Forgets a version without touching its files. */
void version_free(Version *version);
AM_DEFINE_CLEANUP(Version, version_free);
void version_activate(Version *version);
void version_retire(Version *version);
/* Deletes its code, and the data if it is the last of an uninstalled package, and then frees it. */
void version_delete(Version *version);

Tenancy *tenancy_find(const Registry *registry, uid_t uid);
/* Finds or makes the tenancy of `uid`. NULL when out of memory. */
Tenancy *tenancy_get(Registry *registry, uid_t uid);
void tenancy_join(Version *version, Tenancy *tenancy);
void tenancy_leave(Version *version);
/* Gives a package that is new its uid and its tenancy. */
int tenancy_set_up(Version *version, InstallCounters *counters, AmError *error);
/* Makes the data folder if there is none: the package is new, or an administrator has wiped its data. */
int tenancy_ensure_data(const Registry *registry, const Package *package, AmError *error);

/* Ends the transaction of an install or an uninstall either way. */
int change_commit(StoreTransaction *begun, const ChangeObserver *observer, const ChangeReport *report, AmError *error);

/* The user data of change_keep_outcome(), which is the observer of a change that blocks. */
typedef struct ChangeOutcome {
    int result;
    Package **ret;
    char **ret_warnings;
    AmError *error;
} ChangeOutcome;

void change_keep_outcome(void *userdata, const ChangeReport *report, const AmError *failure);

bool folder_has(const Folder *folder, const char *name);
int folder_visit(const Folder *folder, int (*visit)(void *userdata, const char *name), void *userdata, AmError *error);
/* These two sync. The second deletes `name`, and logs it if that fails. */
int folder_rename(const Folder *folder, const char *from, const char *to, AmError *error);
bool folder_discard(const Folder *folder, const char *name);
