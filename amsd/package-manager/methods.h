#pragma once

/* The methods of IPackageManager. `self` is the ProcessManager. */

#include "amsd/IPackageManager.h"
#include "amsd/process/manager.h"

/* ---- changes.c ---- */

int packages_install(void *self, const RequestId *id, int folder, const char *path, const char *package_name,
                     AmStringArray defines, InstallReport **ret, AmError *error);
int packages_uninstall(void *self, const RequestId *id, const char *name, AmError *error);
int packages_set_enabled(void *self, const char *name, const char *class_name, bool enabled, bool *ret, AmError *error);
int packages_set_granted(void *self, const char *name, const char *permission, bool granted, AmError *error);
int packages_set_group_granted(void *self, const char *name, int32_t gid, bool granted, AmError *error);

/* ---- queries.c ---- */

int packages_list_entries(void *self, ListKind list, ListEntryArray *ret, AmError *error);
int packages_list_permissions(void *self, const char *name, PermissionInfoArray *ret, AmError *error);
int packages_list_groups(void *self, const char *name, AmInt32Array *ret, AmError *error);
int packages_resolve(void *self, ListKind list, const AmIntent *intent, bool explain, VerdictArray *ret,
                     AmError *error);
