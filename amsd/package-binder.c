#include "amsd/package-binder.h"

#include "amsd/IPackageManager.h"
#include "amsd/package/verdicts.h"
#include "amsd/process/departure.h"
#include "base/text.h"
#include "base/util.h"

typedef struct PendingInstall {
    AmReply *reply;
    InstallReport *report;
} PendingInstall;

static void pending_install_free(PendingInstall *pending) {
    install_report_free(pending->report);
    free(pending);
}
AM_DEFINE_CLEANUP(PendingInstall, pending_install_free);

static void install_done(void *userdata) {
    AM_AUTO(PendingInstall) pending = userdata;

    (void)ipackage_manager_install_reply(pending->reply, pending->report);
}

static int strings_append(AmStringArray *strings, const char *text) {
    char *copy = strdup(text);

    return copy ? am_string_array_append(strings, copy) : -ENOMEM;
}

static int install_report_fill(InstallReport *report, const Package *package, char *warnings) {
    report->package_name = strdup(package->name);
    for (const char *line; (line = strsep(&warnings, "\n"));)
        if (*line && strings_append(&report->warnings, line) < 0)
            return -ENOMEM;
    return report->package_name ? 0 : -ENOMEM;
}

static int install(void *self, int folder, const char *path, const char *package_name, AmStringArray defines,
                   UNUSED InstallReport **ret, AmError *error) {
    const ManifestOptions options = {
        .package = package_name, .defines = (const char *const *)defines.items, .n_defines = defines.count};
    const Caller caller = caller_current();
    ProcessManager *processes = self;
    Registry *registry = processes->context->registry;
    const size_t n_packages = registry_count_packages(registry);
    AM_AUTO(char) warnings = NULL;
    Package *package;

    int r = caller_require_admin(&caller, "install a package", error);
    if (r >= 0)
        r = registry_install(registry, folder, path, &options, &package, &warnings, error);
    if (r < 0)
        return r;

    AM_AUTO(PendingInstall) pending = calloc(1, sizeof(*pending));
    if (!pending || !(pending->report = calloc(1, sizeof(*pending->report))) ||
        install_report_fill(pending->report, package, warnings) < 0 || !(pending->reply = am_binder_defer_reply()))
        return am_error_set_errno(error, ENOMEM, "%s is installed, but amsd is out of memory", package->name);

    pending->report->replaced = registry_count_packages(registry) == n_packages;
    departure_await(processes, package->name, install_done, AM_TAKE(pending));
    return 0;
}

/* `done` gets the AmReply. Out of memory, the caller is answered at once. */
static void reply_after_departure(ProcessManager *processes, const char *package, AmRunFn done) {
    AmReply *reply = am_binder_defer_reply();

    if (reply)
        departure_await(processes, package, done, reply);
}

static void uninstall_done(void *userdata) {
    (void)ipackage_manager_uninstall_reply(userdata);
}

static int uninstall(void *self, const char *name, AmError *error) {
    const Caller caller = caller_current();
    ProcessManager *processes = self;

    int r = caller_require_admin(&caller, "uninstall a package", error);
    if (r >= 0)
        r = registry_uninstall(processes->context->registry, name, error);
    if (r < 0)
        return r;

    reply_after_departure(processes, name, uninstall_done);
    return 0;
}

static void set_enabled_done(void *userdata) {
    (void)ipackage_manager_set_enabled_reply(userdata, false);
}

/* A provider cannot be withdrawn, and a service's binder outlives it, so only the end of the process stops their use.
 */
static void end_hosts(ProcessManager *processes, const Package *package, const char *class_name) {
    for (ComponentKind kind = 0; kind < COMPONENT_KIND_COUNT; kind++) {
        const Component *component = package_find_component(package, kind, class_name);
        AM_AUTO(char) cause = component ? text_format("%s was disabled", component->name) : NULL;

        if (component)
            process_manager_supersede(processes, package, component->process, EXIT_REASON_USER_REQUEST,
                                      cause ?: "a component was disabled");
    }
}

static int set_enabled(void *self, const char *name, const char *class_name, bool enabled, bool *ret, AmError *error) {
    const Caller caller = caller_current();
    ProcessManager *processes = self;
    const Context *context = processes->context;
    Package *package;

    int r = caller_require_admin(&caller, "enable or disable anything", error);
    if (r >= 0)
        r = registry_require_package(context->registry, name, &package, error);
    if (r >= 0)
        r = registry_set_enabled(context->registry, package, class_name, enabled, error);
    if (r < 0)
        return r;

    *ret = enabled && package->enabled;
    event_log_emit(context->events, "package", name, enabled ? "enabled" : "disabled", 0, class_name);
    if (r == 0)
        return 0;
    if (class_name)
        end_hosts(processes, package, class_name);
    else
        process_manager_stop_package(processes, package, "disabled");
    reply_after_departure(processes, name, set_enabled_done);
    return 0;
}

static void set_granted_done(void *userdata) {
    (void)ipackage_manager_set_granted_reply(userdata);
}

/* Calls go from app to app, so a binder that the permission has let a process have can be taken only with the process.
 */
static int set_granted(void *self, const char *name, const char *permission, bool granted, AmError *error) {
    const Caller caller = caller_current();
    ProcessManager *processes = self;
    const Context *context = processes->context;
    Package *package;

    int r = caller_require_admin(&caller, "grant or revoke a permission", error);
    if (r >= 0)
        r = registry_require_package(context->registry, name, &package, error);
    if (r >= 0)
        r = registry_set_granted(context->registry, package, permission, granted, error);
    if (r < 0)
        return r;

    event_log_emit(context->events, "package", name, granted ? "granted" : "revoked", 0, permission);
    if (r == 0)
        return 0;
    AM_AUTO(char) cause = text_format("the permission %s was revoked", permission);
    process_manager_supersede(processes, package, NULL, EXIT_REASON_PERMISSION_CHANGE,
                              cause ?: "a permission was revoked");
    reply_after_departure(processes, name, set_granted_done);
    return 0;
}

static int component_kind_of(ListKind list, ComponentKind *ret, AmError *error) {
    static const ComponentKind kinds[] = {
        [LIST_KIND_SERVICES] = COMPONENT_SERVICE,
        [LIST_KIND_RECEIVERS] = COMPONENT_RECEIVER,
        [LIST_KIND_PROVIDERS] = COMPONENT_PROVIDER,
        [LIST_KIND_ACTIVITIES] = COMPONENT_ACTIVITY,
    };

    if (list < LIST_KIND_SERVICES || list > LIST_KIND_ACTIVITIES)
        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "this amsd has no components of kind %d", list);
    *ret = kinds[list];
    return 0;
}

static int entries_append(ListEntryArray *entries, const char *name, bool enabled) {
    AM_AUTO(ListEntry) entry = calloc(1, sizeof(*entry));

    if (!entry || !(entry->name = strdup(name)))
        return -ENOMEM;
    entry->enabled = enabled;
    return list_entry_array_append(entries, AM_TAKE(entry));
}

static int entries_compare(const void *a, const void *b) {
    return strcmp((*(ListEntry *const *)a)->name, (*(ListEntry *const *)b)->name);
}

static int list_entries(void *self, ListKind list, ListEntryArray *ret, AmError *error) {
    const ProcessManager *processes = self;
    const Package *package = NULL;
    ComponentKind kind = 0;
    int r = list == LIST_KIND_PACKAGES ? 0 : component_kind_of(list, &kind, error);

    while (r >= 0 && (package = registry_next_package(processes->context->registry, package))) {
        if (list == LIST_KIND_PACKAGES) {
            r = entries_append(ret, package->name, package->enabled);
            continue;
        }
        for (size_t i = 0; r >= 0 && i < package->n_components; i++)
            if (package->components[i]->kind == kind)
                r = entries_append(ret, package->components[i]->name, package->components[i]->enabled);
    }
    if (ret->count > 0)
        qsort(ret->items, ret->count, sizeof(ListEntry *), entries_compare);
    return r;
}

static int list_permissions(void *self, const char *name, PermissionInfoArray *ret, AmError *error) {
    static const char *const states[] = {[PERMISSION_HELD] = "held",
                                         [PERMISSION_UNDEFINED] = "undefined",
                                         [PERMISSION_UNGRANTED] = "ungranted",
                                         [PERMISSION_REVOKED] = "revoked"};
    const Registry *registry = ((const ProcessManager *)self)->context->registry;
    Package *package;
    int r = registry_require_package(registry, name, &package, error);

    for (size_t i = 0; r >= 0 && i < package->n_used_permissions; i++) {
        const char *permission = package->used_permissions[i].name;
        AM_AUTO(PermissionInfo) info = calloc(1, sizeof(*info));

        if (!info || !(info->name = strdup(permission)) ||
            !(info->state = strdup(states[registry_permission_state(registry, package, permission)])))
            return -ENOMEM;
        r = permission_info_array_append(ret, AM_TAKE(info));
    }
    return r;
}

static int explain_all(void *self, ComponentKind kind, const AmIntent *intent, VerdictArray *verdicts, AmError *error) {
    const Registry *registry = ((const ProcessManager *)self)->context->registry;
    const char *named = resolve_named_package(intent);
    AM_AUTO_CLEAR(ListEntryArray) packages = {0};
    int r = named ? entries_append(&packages, named, true) : list_entries(self, LIST_KIND_PACKAGES, &packages, error);

    for (size_t i = 0; r >= 0 && i < packages.count; i++) {
        const Package *package = registry_find_package(registry, packages.items[i]->name);

        r = package ? verdicts_add_package(verdicts, package, kind, intent) : 0;
    }
    return r;
}

static int resolve(void *self, ListKind list, const AmIntent *intent, bool explain, VerdictArray *ret, AmError *error) {
    const ProcessManager *processes = self;
    AM_AUTO(Resolution) resolution = NULL;
    ComponentKind kind = 0;
    int r = component_kind_of(list, &kind, error);

    if (r < 0)
        return r;
    if (explain)
        return explain_all(self, kind, intent, ret, error);
    r = registry_resolve(processes->context->registry, kind, intent, 0, &resolution);
    return r < 0 ? r : verdicts_add_matches(ret, resolution);
}

AmBinder *package_binder_new(ProcessManager *processes) {
    static const IPackageManagerOps ops = {
        .install = install,
        .uninstall = uninstall,
        .set_enabled = set_enabled,
        .set_granted = set_granted,
        .list_entries = list_entries,
        .list_permissions = list_permissions,
        .resolve = resolve,
    };

    return ipackage_manager_new(&ops, processes);
}
