/* What an administrator changes: the registry has the change, and the processes that it outdates are ended here. */

#include <stdio.h>

#include "amsd/package-manager/methods.h"
#include "amsd/package-manager/request.h"
#include "base/text.h"
#include "base/util.h"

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

int packages_install(void *self, const RequestId *id, int folder, const char *path, const char *package_name,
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

int packages_uninstall(void *self, const RequestId *id, const char *name, AmError *error) {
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

int packages_set_enabled(void *self, const char *name, const char *class_name, bool enabled, UNUSED bool *ret,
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
int packages_set_granted(void *self, const char *name, const char *permission, bool granted, AmError *error) {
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
int packages_set_group_granted(void *self, const char *name, int32_t gid, bool granted, AmError *error) {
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
