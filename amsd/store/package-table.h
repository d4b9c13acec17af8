#pragma once

#include "amsd/package/package.h"
#include "amsd/store/store.h"

#define FIRST_SERIAL 1

typedef struct InstallCounters {
    int64_t next_serial; /* 0 in a database that has yet to be filled from the installed manifests */
    uid_t next_uid;      /* where the search for a free uid goes on */
} InstallCounters;

/* The package is borrowed, and lacks its paths. A failure ends the loading. */
typedef int (*PackageLoadFn)(Package *package, void *userdata, AmError *error);

int package_table_load_counters(Store *store, InstallCounters *ret, AmError *error);
int package_table_load(Store *store, PackageLoadFn on_package, void *userdata, AmError *error);

int package_table_save_counters(Store *store, const InstallCounters *counters, AmError *error);
/* Adds the package, or replaces an earlier version's records. Needs a transaction. */
int package_table_save(Store *store, const Package *package, AmError *error);
int package_table_save_stopped(Store *store, const Package *package, AmError *error);
int package_table_delete(Store *store, const char *name, AmError *error);

int package_table_save_override(Store *store, const Package *package, Override override, AmError *error);
int package_table_save_component_override(Store *store, const Component *component, Override override, AmError *error);
int package_table_save_grant(Store *store, const Package *package, const char *permission, Override grant,
                             AmError *error);
int package_table_save_group_grant(Store *store, const Package *package, gid_t gid, bool granted, AmError *error);
int package_table_delete_grants_if_undefined(Store *store, const char *permission, AmError *error);
/* Has the next amsd end, and not adopt, the package's running process of that name, or with NULL all of them. */
int package_table_outdate_processes(Store *store, const Package *package, const char *process, AmError *error);

/* The version of a package that was last taken from the folder of preinstalled ones. */
typedef struct PreinstalledRow {
    const char *package;
    int64_t fingerprint;
    int64_t serial; /* of the installation that it became */
} PreinstalledRow;

/* The row is borrowed. A failure ends the loading. */
typedef int (*PreinstalledLoadFn)(const PreinstalledRow *row, void *userdata);

int preinstalled_table_load(Store *store, PreinstalledLoadFn on_row, void *userdata, AmError *error);
int preinstalled_table_save(Store *store, const PreinstalledRow *row, AmError *error);
int preinstalled_table_delete(Store *store, const char *package, AmError *error);
