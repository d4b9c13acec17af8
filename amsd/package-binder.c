#include "amsd/package-binder.h"

#include <stdio.h>

#include "amsd/IPackageManager.h"
#include "amsd/core/durable.h"
#include "amsd/package/verdicts.h"
#include "amsd/process/departure.h"
#include "base/text.h"
#include "base/util.h"

/* A request that changes something. It is answered when the change is on the disk, the processes that it has ended are
 * gone, and the files that it has left over are deleted. */
typedef struct Request {
    ProcessManager *processes;
    int (*answer)(const struct Request *request);
    AmReply *reply;
    char *package;
    Receipt receipt;
    StoreWaiter waiter;
    InstallReport *report;
    bool result;
    bool ends_processes;
    bool deletes_files;
    bool changes_note;
} Request;

static void request_free(Request *request) {
    install_report_free(request->report);
    free(request->package);
    free(request);
}
AM_DEFINE_CLEANUP(Request, request_free);

/* Takes over the reply, so a failure after this goes through request_fail(). `package` may be NULL. */
static Request *request_new(ProcessManager *processes, const char *package, int (*answer)(const Request *request)) {
    AM_AUTO(Request) request = calloc(1, sizeof(*request));

    if (!request || text_replace(&request->package, package) < 0 || !(request->reply = am_binder_defer_reply()))
        return NULL;
    request->processes = processes;
    request->answer = answer;
    return AM_TAKE(request);
}

static int request_fail(Request *request, bool committed, const AmError *failure) {
    if (committed)
        durable_reply_fail(request->reply, failure);
    else
        (void)am_reply_fail(request->reply, failure);
    request_free(request);
    return 0;
}

static void request_answer(void *userdata) {
    AM_AUTO(Request) request = userdata;

    (void)request->answer(request);
}

static void request_await_deletions(void *userdata) {
    const Request *request = userdata;

    registry_await_deletions(request->processes->context->registry, request_answer, userdata);
}

/* The last process lets go of its package only after this. */
static void request_on_departed(void *userdata) {
    const Request *request = userdata;

    if (!request->deletes_files || am_looper_post(am_looper_current(), request_await_deletions, userdata, NULL) < 0)
        request_answer(userdata);
}

static void request_await_departure(void *userdata) {
    const Request *request = userdata;

    if (request->ends_processes)
        departure_await(request->processes, request->package, request_on_departed, userdata);
    else
        request_answer(userdata);
}

static void request_on_changed(void *userdata, const ChangeReport *report, const AmError *failure) {
    Request *request = userdata;

    request->ends_processes = request->deletes_files = true;
    if (failure)
        request_fail(request, report->committed, failure);
    else
        request_await_departure(request);
}

static void request_on_synced(StoreWaiter *waiter, const AmError *failure) {
    Request *request = CONTAINER_OF(waiter, Request, waiter);

    if (failure)
        request_fail(request, true, failure);
    else if (request->changes_note)
        registry_update_note(request->processes->context->registry, request->package, request_await_departure, request);
    else
        request_await_departure(request);
}

static int request_await_sync(Request *request) {
    request->waiter.synced = request_on_synced;
    store_await_sync(request->processes->context->store, &request->waiter);
    return 0;
}

static int strings_append(AmStringArray *strings, const char *text) {
    char *copy = strdup(text);

    return copy ? am_string_array_append(strings, copy) : -ENOMEM;
}

/* What a receipt keeps of a change. */
static int64_t change_result(const ChangeReport *change) {
    return change->package->serial * 2 + change->replaced;
}

static int request_on_committing(void *userdata, const ChangeReport *change, AmError *error) {
    const Request *request = userdata;

    return receipt_store(&request->receipt, change_result(change), error);
}

static void request_on_committed(void *userdata, const ChangeReport *change) {
    const Request *request = userdata;

    receipt_issue(&request->receipt, change_result(change));
}

static int request_fill_report(Request *request, const ChangeReport *change) {
    InstallReport *report = request->report = calloc(1, sizeof(*report));
    AM_AUTO(char) warnings = strdup(change->warnings ?: "");

    if (!report || !warnings || text_replace(&request->package, change->package->name) < 0 ||
        text_replace(&report->package_name, change->package->name) < 0)
        return -ENOMEM;
    report->replaced = change->replaced;
    for (char *rest = warnings, *line; (line = strsep(&rest, "\n"));)
        if (*line && strings_append(&report->warnings, line) < 0)
            return -ENOMEM;
    return 0;
}

static int install_on_committing(void *userdata, const ChangeReport *change, AmError *error) {
    const int r = request_fill_report(userdata, change);

    return r < 0 ? r : request_on_committing(userdata, change, error);
}

/* An earlier amsd has committed it. The manifest's warnings went with that one. */
static int install_resume(Request *request, AmError *error) {
    const Registry *registry = request->processes->context->registry;
    ChangeReport change = {.replaced = request->receipt.result % 2};

    while ((change.package = registry_next_package(registry, change.package)))
        if (change_result(&change) == request->receipt.result)
            break;
    if (!change.package)
        am_error_set_errno(error, ENOTRECOVERABLE,
                           "the package was installed, but has been replaced or uninstalled since");
    else if (request_fill_report(request, &change) < 0)
        am_error_set_errno(error, ENOMEM, "%m");
    else
        return request_await_sync(request);
    return request_fail(request, false, error);
}

static int install_answer(const Request *request) {
    return ipackage_manager_install_reply(request->reply, request->report);
}

static int install(void *self, const RequestId *id, int folder, const char *path, const char *package_name,
                   AmStringArray defines, UNUSED InstallReport **ret, AmError *error) {
    AM_AUTO(Credentials) reader = NULL;
    ManifestOptions options = {
        .package = package_name, .defines = (const char *const *)defines.items, .n_defines = defines.count};
    const Caller caller = caller_current();
    ProcessManager *processes = self;

    int r = caller_require_admin(&caller, "install a package", error);
    if (r >= 0)
        r = caller_get_bounds(&caller, &reader, error);
    options.reader = reader;
    if (r < 0)
        return r;
    Request *request = request_new(processes, NULL, install_answer);
    if (!request)
        return -ENOMEM;

    if (receipt_open(&request->receipt, processes->context->receipts, &caller, id, error) < 0)
        return request_fail(request, false, error);
    if (request->receipt.issued)
        return install_resume(request, error);

    const ChangeObserver observer = {.committing = install_on_committing,
                                     .committed = request_on_committed,
                                     .done = request_on_changed,
                                     .userdata = request};
    r = registry_begin_install(processes->context->registry, folder, path, &options, &observer, error);
    return r < 0 ? request_fail(request, false, error) : 0;
}

static int uninstall_answer(const Request *request) {
    return ipackage_manager_uninstall_reply(request->reply);
}

static int uninstall(void *self, const RequestId *id, const char *name, AmError *error) {
    const Caller caller = caller_current();
    ProcessManager *processes = self;

    int r = caller_require_admin(&caller, "uninstall a package", error);
    if (r < 0)
        return r;
    Request *request = request_new(processes, name, uninstall_answer);
    if (!request)
        return -ENOMEM;

    if (receipt_open(&request->receipt, processes->context->receipts, &caller, id, error) < 0)
        return request_fail(request, false, error);
    if (request->receipt.issued)
        return request_await_sync(request);

    const ChangeObserver observer = {.committing = request_on_committing,
                                     .committed = request_on_committed,
                                     .done = request_on_changed,
                                     .userdata = request};
    r = registry_begin_uninstall(processes->context->registry, name, &observer, error);
    return r < 0 ? request_fail(request, false, error) : 0;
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

static int set_enabled_answer(const Request *request) {
    return ipackage_manager_set_enabled_reply(request->reply, request->result);
}

static int set_enabled(void *self, const char *name, const char *class_name, bool enabled, UNUSED bool *ret,
                       AmError *error) {
    const Caller caller = caller_current();
    ProcessManager *processes = self;
    const Context *context = processes->context;
    Package *package;

    int r = caller_require_admin(&caller, "enable or disable anything", error);
    if (r >= 0)
        r = registry_require_package(context->registry, name, &package, error);
    if (r < 0)
        return r;
    Request *request = request_new(processes, name, set_enabled_answer);
    if (!request)
        return -ENOMEM;
    request->changes_note = !enabled || package_has_losses(package);
    r = registry_set_enabled(context->registry, package, class_name, enabled, error);
    if (r < 0)
        return request_fail(request, false, error);

    request->result = enabled && package->enabled;
    request->ends_processes = r > 0;
    event_log_emit(context->events, "package", name, enabled ? "enabled" : "disabled", 0, class_name);
    if (request->ends_processes && class_name)
        end_hosts(processes, package, class_name);
    else if (request->ends_processes)
        process_manager_stop_package(processes, package, "disabled");
    return request_await_sync(request);
}

static int set_granted_answer(const Request *request) {
    return ipackage_manager_set_granted_reply(request->reply);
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
    if (r < 0)
        return r;
    Request *request = request_new(processes, name, set_granted_answer);
    if (!request)
        return -ENOMEM;
    request->changes_note = !granted || package_has_losses(package);
    r = registry_set_granted(context->registry, package, permission, granted, error);
    if (r < 0)
        return request_fail(request, false, error);

    request->ends_processes = r > 0;
    event_log_emit(context->events, "package", name, granted ? "granted" : "revoked", 0, permission);
    if (request->ends_processes) {
        AM_AUTO(char) cause = text_format("the permission %s was revoked", permission);

        process_manager_supersede(processes, package, NULL, EXIT_REASON_PERMISSION_CHANGE,
                                  cause ?: "a permission was revoked");
    }
    return request_await_sync(request);
}

static int set_group_granted_answer(const Request *request) {
    return ipackage_manager_set_group_granted_reply(request->reply);
}

/* An administrator chooses a package's code, so a group such as disk would otherwise make any of them root. */
static int require_membership(const Caller *caller, gid_t gid, AmError *error) {
    AM_AUTO(Credentials) bounds = NULL;

    const int r = caller_get_bounds(caller, &bounds, error);
    if (r < 0 || !bounds || credentials_have_group(bounds, gid))
        return r;
    return am_error_set(error, AM_EX_SECURITY, "only root and the members of group %u may grant it", gid);
}

/* A process gets its groups as it starts, so either change ends those that run. */
static int set_group_granted(void *self, const char *name, int32_t gid, bool granted, AmError *error) {
    const Caller caller = caller_current();
    ProcessManager *processes = self;
    const Context *context = processes->context;
    char what[32], cause[64];
    Package *package;

    int r = caller_require_admin(&caller, "grant or revoke a group", error);
    if (r >= 0 && granted)
        r = require_membership(&caller, (gid_t)gid, error);
    if (r >= 0)
        r = registry_require_package(context->registry, name, &package, error);
    if (r < 0)
        return r;
    Request *request = request_new(processes, name, set_group_granted_answer);
    if (!request)
        return -ENOMEM;
    r = registry_set_group_granted(context->registry, package, (gid_t)gid, granted, error);
    if (r <= 0)
        return r < 0 ? request_fail(request, false, error) : request_await_sync(request);

    request->ends_processes = true;
    snprintf(what, sizeof(what), "group %u", (gid_t)gid);
    snprintf(cause, sizeof(cause), "the %s was %s", what, granted ? "granted" : "revoked");
    event_log_emit(context->events, "package", name, granted ? "granted" : "revoked", 0, what);
    process_manager_supersede(processes, package, NULL, EXIT_REASON_PERMISSION_CHANGE, cause);
    return request_await_sync(request);
}

static int list_groups(void *self, const char *name, AmInt32Array *ret, AmError *error) {
    Package *package;
    int r = registry_require_package(((const ProcessManager *)self)->context->registry, name, &package, error);

    for (size_t i = 0; r >= 0 && i < package->groups.count; i++)
        r = am_int32_array_append(ret, (int32_t)package->groups.gids[i]);
    return r;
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
        .set_group_granted = set_group_granted,
        .list_groups = list_groups,
    };

    return ipackage_manager_new(&ops, processes);
}
