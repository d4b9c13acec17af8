#pragma once

/* A Package is one version of an app, as its manifest declares it. The manifest reader and the store build it; to all
 * other code it is read-only. It is counted, so a record can outlive an upgrade or an uninstall: whoever keeps a
 * Component keeps a reference to its package, and the package's files stay until the last reference is gone. */

#include <libapp/intent-filter.h>
#include <sys/types.h>

#include "amsd/package/credentials.h"

typedef struct Package Package;
typedef struct Component Component;

typedef enum ComponentKind {
    COMPONENT_SERVICE,
    COMPONENT_RECEIVER,
    COMPONENT_PROVIDER,
    COMPONENT_ACTIVITY,
} ComponentKind;

#define COMPONENT_KIND_COUNT (COMPONENT_ACTIVITY + 1)

typedef enum LaunchMode {
    LAUNCH_STANDARD,
    LAUNCH_SINGLE_TOP,
    LAUNCH_SINGLE_TASK,
} LaunchMode;

/* What an administrator has said of something that the manifest has a default for. The values are stored. */
typedef enum Override {
    OVERRIDE_NONE = 0,
    OVERRIDE_ON = 1,
    OVERRIDE_OFF = 2,
} Override;

/* Whether a component, or a whole package, may run. */
typedef struct Enablement {
    bool declared;
    Override override;
} Enablement;

typedef struct PathPattern {
    char *text;
    AmPatternKind kind;
} PathPattern;

typedef struct PathPermission {
    PathPattern path;
    char *read_permission;  /* or NULL */
    char *write_permission; /* or NULL */
} PathPermission;

typedef struct ProviderInfo {
    char **authorities;
    size_t n_authorities;
    char *read_permission;  /* falls back on the component's permission; NULL if there is neither */
    char *write_permission; /* likewise */
    PathPermission *path_permissions;
    size_t n_path_permissions;
    bool grant_uri_permissions; /* any of its URIs may be granted; otherwise only those in grant_paths */
    PathPattern *grant_paths;
    size_t n_grant_paths;
} ProviderInfo;

typedef struct ActivityInfo {
    LaunchMode launch_mode;
    char *task_affinity; /* the package's name unless the manifest says otherwise; empty for none */
    /* Set for an alias, which has its target's symbol, process, launch mode and affinity. */
    const Component *target;
} ActivityInfo;

struct Component {
    Package *package;
    ComponentKind kind;
    char *class_name; /* org.example.echo.EchoService */
    char *name;       /* org.example.echo/.EchoService */
    char *symbol;     /* am_service_class_EchoService */
    char *process;    /* org.example.echo, or org.example.echo:name */
    char *permission; /* its own or the application's; NULL if there is neither */
    bool exported;
    bool enabled; /* the outcome of its own enablement and its package's */
    bool isolated;
    Enablement enablement;
    uint32_t position; /* in package->components */
    uint32_t line;     /* in the manifest */
    AmIntentFilter **filters;
    size_t n_filters;
    ProviderInfo provider; /* zeroed for the other kinds */
    ActivityInfo activity; /* likewise */
};

typedef struct Permission {
    char *name;
    bool normal; /* held by a package that asks for it; any other level needs a grant */
} Permission;

typedef struct UsedPermission {
    char *name;
    Override grant;
} UsedPermission;

typedef void (*PackageReleaseFn)(Package *package, void *userdata);

struct Package {
    char *name;
    char *library;            /* relative to the package's folder; NULL in a package that has nothing to run */
    char *process;            /* the application's own process */
    char *application_class;  /* or NULL */
    char *application_symbol; /* am_application_class_NAME, or NULL */
    bool persistent;
    bool fresh_exec; /* zygote="false" */
    bool enabled;    /* the outcome of its enablement */
    Enablement enablement;

    Component **components; /* in the manifest's order, aliases included */
    size_t n_components;
    UsedPermission *used_permissions; /* sorted */
    size_t n_used_permissions;
    Permission *defined_permissions;
    size_t n_defined_permissions;

    /* Set once it is installed. The paths are absolute. */
    int64_t serial; /* names this installation; no other version of any package has the same */
    uid_t uid;
    gid_t gid;
    GroupList groups; /* those that an administrator has granted */
    char *code_dir;
    char *library_path; /* NULL if `library` is */
    char *data_dir;
    bool stopped;
    bool retired; /* it has been replaced or uninstalled */

    /* Private to this folder and the registry. */
    size_t n_refs;
    Component **by_name;
    PackageReleaseFn on_release;
    void *release_userdata;
};

Package *package_ref(Package *package);
void package_unref(Package *package);
AM_DEFINE_CLEANUP(Package, package_unref);

/* NULL if the package declares no such component. A disabled one is found too. */
const Component *package_find_component(const Package *package, ComponentKind kind, const char *class_name);
/* NULL if the package does not ask for it. */
UsedPermission *package_find_used_permission(const Package *package, const char *permission);

bool override_apply(Override override, bool by_default);
/* Why a component that is not enabled is not: "disabled in its manifest" and the like. */
const char *component_describe_disabled(const Component *component);
/* The component itself, or an alias's target. */
const Component *component_target(const Component *component);

/* "service", "receiver", "provider" or "activity". */
const char *component_kind_name(ComponentKind kind);
/* "services" and so on. */
const char *component_kind_plural(ComponentKind kind);
