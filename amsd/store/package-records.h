#pragma once

#include "amsd/package/package.h"
#include "amsd/store/store.h"

#define FIRST_SERIAL 1

typedef struct InstallCounters {
    int64_t next_serial;
    uid_t next_uid; /* where the search for a free uid goes on */
} InstallCounters;

/* The package is borrowed, and lacks its paths. A failure ends the loading. */
typedef int (*PackageLoadFn)(Package *package, void *userdata, AmError *error);

int store_load_install_counters(Store *store, InstallCounters *ret, AmError *error);
int store_load_packages(Store *store, PackageLoadFn on_package, void *userdata, AmError *error);

int store_save_install_counters(Store *store, const InstallCounters *counters, AmError *error);
/* Adds the package, or replaces an earlier version's records. Needs a transaction. */
int store_save_package(Store *store, const Package *package, AmError *error);
int store_save_package_stopped(Store *store, const Package *package, AmError *error);
int store_delete_package(Store *store, const char *name, AmError *error);
