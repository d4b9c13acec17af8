/* What anyone may ask about the installed packages. */

#include "amsd/package-manager/methods.h"
#include "amsd/package/verdicts.h"

int packages_list_groups(void *self, const char *name, AmInt32Array *ret, AmError *error) {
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

static int entries_append(ListEntryArray *entries, const ListEntry *entry) {
    ListEntry *copy = NULL;

    return list_entry_copy(entry, &copy) ?: list_entry_array_append(entries, copy);
}

static int entries_append_component(ListEntryArray *entries, const Component *component) {
    const AmStringArray authorities = {component->provider.authorities, component->provider.n_authorities};
    const ListEntry entry = {component->name, component->enabled, authorities};

    return entries_append(entries, &entry);
}

static int entries_compare(const void *a, const void *b) {
    return strcmp((*(ListEntry *const *)a)->name, (*(ListEntry *const *)b)->name);
}

int packages_list_entries(void *self, ListKind list, ListEntryArray *ret, AmError *error) {
    const ProcessManager *processes = self;
    const Package *package = NULL;
    ComponentKind kind = 0;
    int r = list == LIST_KIND_PACKAGES ? 0 : component_kind_of(list, &kind, error);

    while (r >= 0 && (package = registry_next_package(processes->context->registry, package))) {
        if (list == LIST_KIND_PACKAGES) {
            const ListEntry entry = {.name = package->name, .enabled = package->enabled};

            r = entries_append(ret, &entry);
            continue;
        }
        for (size_t i = 0; r >= 0 && i < package->n_components; i++)
            if (package->components[i]->kind == kind)
                r = entries_append_component(ret, package->components[i]);
    }
    if (ret->count > 0)
        qsort(ret->items, ret->count, sizeof(ListEntry *), entries_compare);
    return r;
}

int packages_list_permissions(void *self, const char *name, PermissionInfoArray *ret, AmError *error) {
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
    int r = named ? entries_append(&packages, &(ListEntry){.name = (char *)named})
                  : packages_list_entries(self, LIST_KIND_PACKAGES, &packages, error);

    for (size_t i = 0; r >= 0 && i < packages.count; i++) {
        const Package *package = registry_find_package(registry, packages.items[i]->name);

        r = package ? verdicts_add_package(verdicts, package, kind, intent) : 0;
    }
    return r;
}

int packages_resolve(void *self, ListKind list, const AmIntent *intent, bool explain, VerdictArray *ret,
                     AmError *error) {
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
