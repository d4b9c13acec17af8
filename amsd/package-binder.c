#include "amsd/package-binder.h"

#include "amsd/IPackageManager.h"
#include "amsd/process/departure.h"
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

static int install(void *self, int folder, const char *path, UNUSED InstallReport **ret, AmError *error) {
    const Caller caller = caller_current();
    ProcessManager *processes = self;
    Registry *registry = processes->context->registry;
    const size_t n_packages = registry_count_packages(registry);
    AM_AUTO(char) warnings = NULL;
    Package *package;

    int r = caller_require_admin(&caller, "install a package", error);
    if (r >= 0)
        r = registry_install(registry, folder, path, &package, &warnings, error);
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

    AmReply *reply = am_binder_defer_reply();
    if (reply)
        departure_await(processes, name, uninstall_done, reply);
    return 0;
}

static int package_list(const Package *package, ListKind kind, AmStringArray *names) {
    static const ComponentKind component_kinds[] = {
        [LIST_KIND_SERVICES] = COMPONENT_SERVICE,
        [LIST_KIND_RECEIVERS] = COMPONENT_RECEIVER,
        [LIST_KIND_PROVIDERS] = COMPONENT_PROVIDER,
        [LIST_KIND_ACTIVITIES] = COMPONENT_ACTIVITY,
    };

    if (kind == LIST_KIND_PACKAGES)
        return strings_append(names, package->name);
    for (size_t i = 0; i < package->n_components; i++)
        if (package->components[i]->kind == component_kinds[kind] &&
            strings_append(names, package->components[i]->name) < 0)
            return -ENOMEM;
    return 0;
}

static int strings_compare(const void *a, const void *b) {
    return strcmp(*(char *const *)a, *(char *const *)b);
}

static int list_names(void *self, ListKind kind, AmStringArray *ret, AmError *error) {
    const ProcessManager *processes = self;

    if (kind < LIST_KIND_PACKAGES || kind > LIST_KIND_ACTIVITIES)
        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "this amsd has no list of kind %d", kind);

    for (const Package *package = NULL; (package = registry_next_package(processes->context->registry, package));)
        if (package_list(package, kind, ret) < 0)
            return -ENOMEM;
    if (ret->count > 0)
        qsort(ret->items, ret->count, sizeof(*ret->items), strings_compare);
    return 0;
}

AmBinder *package_binder_new(ProcessManager *processes) {
    static const IPackageManagerOps ops = {.install = install, .uninstall = uninstall, .list_names = list_names};

    return ipackage_manager_new(&ops, processes);
}
