#pragma once

/* How the manifest reader and the store put a Package together. They set plain fields directly; the functions here
 * keep the lists and the derived fields right. All fail only with -ENOMEM, or NULL. */

#include "amsd/package/package.h"

Package *package_new(const char *name);
int package_set_application_class(Package *package, const char *class_name);
int package_use_permission(Package *package, const char *name, Override grant);
int package_define_permission(Package *package, const char *name, bool normal);
Component *package_add_component(Package *package, ComponentKind kind, const char *class_name);
/* Ends the adding, and makes package_find_component() and package_find_used_permission() work. */
int package_seal(Package *package);
/* After a change to any enablement in a sealed package. */
void package_update_enabled(Package *package);

/* The component owns the result. */
AmIntentFilter *component_add_filter(Component *component);
int component_set_alias_target(Component *alias, const Component *target);

int provider_add_authority(ProviderInfo *provider, const char *authority);
int provider_add_path_permission(ProviderInfo *provider, const char *path, AmPatternKind kind,
                                 const char *read_permission, const char *write_permission);
int provider_add_grant_path(ProviderInfo *provider, const char *path, AmPatternKind kind);
