#pragma once

/* The installed packages. All of them are in memory, loaded from the store at start, so no lookup touches the disk.
 * What a lookup returns is borrowed and valid until the next install or uninstall: package_ref() keeps it longer. */

#include <libapp/component-name.h>
#include <libapp/error.h>

#include "amsd/package/manifest.h"
#include "amsd/package/resolver.h"
#include "amsd/store/store.h"

#define REGISTRY_DEFAULT_FIRST_UID 70000
#define REGISTRY_DEFAULT_LAST_UID 89999

typedef struct Registry Registry;

typedef struct RegistryConfig {
    /* The registry makes these two folders, though not their parents, and owns all that is in them. */
    const char *packages_dir;
    const char *data_dir;
    /* Used only when the daemon runs as root. Two zeros select the default range. */
    uid_t first_uid;
    uid_t last_uid;
    /* For load-check.h; with no path, an install does without that. `preload` is borrowed, and read at each install. */
    const char *zygote_path;
    const char *preload;
} RegistryConfig;

/* REPLACING and REMOVING come when the change has been committed, while lookups still find the old
 * version: that is the moment to end its processes. */
typedef enum PackageEvent {
    PACKAGE_ADDED,
    PACKAGE_REPLACING, /* with the old version */
    PACKAGE_REPLACED,  /* with the new version */
    PACKAGE_REMOVING,
    PACKAGE_REMOVED,
    PACKAGE_CHANGED, /* an administrator has enabled, disabled, granted or revoked something */
} PackageEvent;

/* Runs outside any transaction. It must not install or uninstall. */
typedef void (*RegistryListener)(PackageEvent event, Package *package, void *userdata);

/* Loads the packages, or for a new database rebuilds them from the installed manifests, and deletes what an interrupted
 * install or uninstall left. -EUCLEAN if the records make no sense. `store` must outlive the registry. */
int registry_new(Store *store, const RegistryConfig *config, Registry **ret, AmError *error);
void registry_free(Registry *registry);
AM_DEFINE_CLEANUP(Registry, registry_free);

/* Until this is called, the calling thread does the work on the disk itself. Afterwards workers do. */
int registry_attach(Registry *registry, AmLooper *looper, AmError *error);
/* Blocks until the registry and its store have no work left on the disk, and all who waited for it have been told. */
void registry_settle(Registry *registry);

void registry_set_listener(Registry *registry, RegistryListener listener, void *userdata);

/* These give NULL for what is not installed. They find disabled components too. */
Package *registry_find_package(const Registry *registry, const char *name);
const Component *registry_find_component(const Registry *registry, ComponentKind kind, const AmComponentName *name);
const Component *registry_find_provider(const Registry *registry, const char *authority);

/* As registry_find_package(), but with -ENOENT and an error in place of NULL. */
int registry_require_package(const Registry *registry, const char *name, Package **ret, AmError *error);
/* As registry_find_component(), but only for an enabled one. Otherwise -ENOENT, with an error that says whether the
 * package is missing, or the component is missing, disabled or of another kind. */
int registry_require_component(const Registry *registry, ComponentKind kind, const AmComponentName *name,
                               const Component **ret, AmError *error);

/* Whether the uid is a package's, or one that a package may have had. */
bool registry_owns_uid(const Registry *registry, uid_t uid);

/* The first package for a NULL `previous`, and NULL after the last. The order is not defined. */
Package *registry_next_package(const Registry *registry, const Package *previous);
size_t registry_count_packages(const Registry *registry);

/* Honours the intent's component and package. No match is an empty result, not an error. */
int registry_resolve(const Registry *registry, ComponentKind kind, const AmIntent *intent, ResolveFlags flags,
                     Resolution **ret);

/* The managers ask through core/caller.h, which knows the administrators' group and isolated processes.
 * A caller is its `uid` and the name of its `package`, NULL if it is no app. An app is judged by its package, even when
 * it shares the daemon's uid. Any other caller is judged by its uid: root and the daemon's user hold every permission,
 * and a package's own uid counts as that package. */
bool registry_has_permission(const Registry *registry, uid_t uid, const char *package, const char *permission);
/* Whether it is defined, and held only by the packages to which an administrator has granted it. */
bool registry_permission_needs_grant(const Registry *registry, const char *permission);
/* Where an installed package stands with a permission. */
typedef enum PermissionState {
    PERMISSION_HELD,
    PERMISSION_UNASKED,
    PERMISSION_UNDEFINED,
    PERMISSION_UNGRANTED,
    PERMISSION_REVOKED,
} PermissionState;

PermissionState registry_permission_state(const Registry *registry, const Package *package, const char *permission);
/* Whether only amsd and administrators may broadcast it. `action` may be NULL. */
bool action_is_protected(const char *action);
/* Root, the daemon's user and the component's own package always pass. Others need the component to be exported, and
 * must hold `permission` unless it is NULL: pass the component's, or a provider's read or write permission. Fails with
 * AM_EX_SECURITY and a message that names what is missing. */
int registry_check_access(const Registry *registry, uid_t uid, const char *package, const Component *component,
                          const char *permission, AmError *error);

/* Does nothing when the flag has that value already, or the package is retired. The flag changes in memory even if it
 * cannot be stored, so that a full disk keeps no app from starting or stopping. */
int registry_set_stopped(Registry *registry, Package *package, bool stopped, AmError *error);

/* An administrator's word, which is a durable commit and outlasts an upgrade. They return 1 if it takes something away,
 * and the caller then has to end the processes concerned: the next amsd would not adopt them. On failure nothing has
 * changed. A NULL `class_name` means the whole package. */
int registry_set_enabled(Registry *registry, Package *package, const char *class_name, bool enabled, AmError *error);
int registry_set_granted(Registry *registry, Package *package, const char *permission, bool granted, AmError *error);
/* As those, but it returns 1 for any change. */
int registry_set_group_granted(Registry *registry, Package *package, gid_t gid, bool granted, AmError *error);

/* Whether anything of the package is disabled or revoked. If so, before or after registry_set_enabled() or
 * registry_set_granted(), its note has to be updated, so that a rebuild takes the same away. A failure to do that is
 * logged. */
bool package_has_losses(const Package *package);
void registry_update_note(Registry *registry, const char *name, AmRunFn done, void *userdata);

/* Brings the installed packages into line with those in the folders under `path`. What fails is logged. */
void registry_preinstall(Registry *registry, const char *path);

/* An install or an uninstall. Its pointers are borrowed, and NULL where it has failed too early to have them. */
typedef struct ChangeReport {
    Package *package;
    const char *warnings; /* the manifest's, a line each, or NULL */
    bool replaced;
    bool committed;
} ChangeReport;

typedef struct ChangeObserver {
    /* The last thing in the change's transaction, which it can fail, and the first after it. Either may be NULL. */
    int (*committing)(void *userdata, const ChangeReport *report, AmError *error);
    void (*committed)(void *userdata, const ChangeReport *report);
    /* With no `failure`, the change is on the disk. With one, nothing has changed unless the report says `committed`:
     * then only the sync has failed. */
    void (*done)(void *userdata, const ChangeReport *report, const AmError *failure);
    void *userdata;
} ChangeObserver;

/* These two queue a change. Changes run one at a time, in order. Unless they fail, `done` is called once, perhaps
 * before they return.
 *
 * The first installs or upgrades the package in the folder `dir_fd`, which may be an O_PATH descriptor. `display_path`
 * is only for messages, and `options` may be NULL. */
int registry_begin_install(Registry *registry, int dir_fd, const char *display_path, const ManifestOptions *options,
                           const ChangeObserver *observer, AmError *error);
/* It ends with -ENOENT if the package is not installed. The code and the data are deleted when the last reference to
 * any version has gone. */
int registry_begin_uninstall(Registry *registry, const char *name, const ChangeObserver *observer, AmError *error);
/* Calls `done` once the files of the versions that have lost their last reference are deleted. */
void registry_await_deletions(Registry *registry, AmRunFn done, void *userdata);

/* The same two, but they block: not for a daemon that serves. `ret` is borrowed. It and `ret_warnings` may be NULL. */
int registry_install(Registry *registry, int dir_fd, const char *display_path, const ManifestOptions *options,
                     Package **ret, char **ret_warnings, AmError *error);
int registry_uninstall(Registry *registry, const char *name, AmError *error);
