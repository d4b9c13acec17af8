#include "amsd/inspect/inspector.h"

#include "amsd/IInspector.h"
#include "amsd/process/status.h"

static int list_records(void *self, ComponentStatusArray *ret, AmError *error) {
    const Inspector *inspector = self;
    const Caller caller = caller_current();

    int r = caller_require_admin(&caller, "see amsd's records", error);
    if (r >= 0)
        r = activities_list(inspector->activities, ret);
    if (r >= 0)
        r = windows_list(inspector->windows, ret);
    if (r >= 0)
        r = active_services_list(inspector->services, ret);
    if (r >= 0)
        r = broadcasts_list(inspector->broadcasts, ret);
    if (r >= 0)
        r = providers_list(inspector->providers, ret);
    return r < 0 ? r : names_list(inspector->names, ret);
}

static int component_require(const Registry *registry, const AmComponentName *name, const Component **ret,
                             AmError *error) {
    const char *package = am_component_name_get_package(name);
    Package *installed;

    for (int kind = 0; kind < COMPONENT_KIND_COUNT; kind++) {
        *ret = registry_find_component(registry, (ComponentKind)kind, name);
        if (*ret)
            return 0;
    }
    const int r = registry_require_package(registry, package, &installed, error);
    if (r < 0)
        return r;
    return am_error_set_errno(error, ENOENT, "%s declares no component %s; see `amctl list services`", package,
                              am_component_name_get_class(name));
}

static int explain(void *self, const AmComponentName *name, Explanation **ret, AmError *error) {
    AM_AUTO_CLEAR(ComponentStatusArray) statuses = {0};
    const Inspector *inspector = self;
    const Component *component = NULL;

    int r = list_records(self, &statuses, error);
    if (r >= 0)
        r = component_require(inspector->processes->context->registry, name, &component, error);
    if (r < 0)
        return r;

    const char *kind = component_kind_name(component->kind);
    const ComponentStatus *status =
        status_find(&statuses, 0, kind, component->name) ?: status_append(&statuses, kind, component->name, "down", 0);
    *ret = calloc(1, sizeof(**ret));
    if (!status || !*ret || component_status_copy(status, &(*ret)->status) < 0)
        return -ENOMEM;
    return inspector_explain(inspector, component, *ret);
}

AmBinder *inspector_new_binder(Inspector *inspector) {
    static const IInspectorOps ops = {.list_records = list_records, .explain = explain};

    return iinspector_new(&ops, inspector);
}
