#include "amsd/package-manager/package-binder.h"

#include "amsd/package-manager/methods.h"

AmBinder *package_binder_new(ProcessManager *processes) {
    static const IPackageManagerOps ops = {
        .install = packages_install,
        .uninstall = packages_uninstall,
        .set_enabled = packages_set_enabled,
        .set_granted = packages_set_granted,
        .list_entries = packages_list_entries,
        .list_permissions = packages_list_permissions,
        .resolve = packages_resolve,
        .set_group_granted = packages_set_group_granted,
        .list_groups = packages_list_groups,
    };

    return ipackage_manager_new(&ops, processes);
}
