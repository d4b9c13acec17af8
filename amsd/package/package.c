#include "amsd/package/package-builder.h"
#include "base/array.h"
#include "base/text.h"
#include "base/util.h"

static const struct {
    const char *name;
    const char *plural;
} kinds[COMPONENT_KIND_COUNT] = {
    [COMPONENT_SERVICE] = {"service", "services"},
    [COMPONENT_RECEIVER] = {"receiver", "receivers"},
    [COMPONENT_PROVIDER] = {"provider", "providers"},
    [COMPONENT_ACTIVITY] = {"activity", "activities"},
};

const char *component_kind_name(ComponentKind kind) {
    assert(kind < COMPONENT_KIND_COUNT);
    return kinds[kind].name;
}

const char *component_kind_plural(ComponentKind kind) {
    assert(kind < COMPONENT_KIND_COUNT);
    return kinds[kind].plural;
}

static char *symbol_new(const char *kind, const char *class_name) {
    const char *dot = strrchr(class_name, '.');
    char *symbol = text_format("am_%s_class_%s", kind, dot ? dot + 1 : class_name);

    for (char *c = symbol; c && *c; c++)
        if (*c == '$')
            *c = '_';
    return symbol;
}

static int texts_append(char ***texts, size_t *count, const char *text) {
    AM_AUTO(char) copy = strdup(text);

    if (!copy || !ARRAY_MAKE_ROOM(*texts, *count))
        return -ENOMEM;
    (*texts)[(*count)++] = AM_TAKE(copy);
    return 0;
}

static void texts_free(char **texts, size_t count) {
    for (size_t i = 0; i < count; i++)
        free(texts[i]);
    free(texts);
}

int provider_add_authority(ProviderInfo *provider, const char *authority) {
    return texts_append(&provider->authorities, &provider->n_authorities, authority);
}

int provider_add_path_permission(ProviderInfo *provider, const char *path, AmPatternKind kind,
                                 const char *read_permission, const char *write_permission) {
    AM_AUTO(char) text = strdup(path);
    AM_AUTO(char) read = NULL;
    AM_AUTO(char) write = NULL;

    if (!text || text_replace(&read, read_permission) < 0 || text_replace(&write, write_permission) < 0 ||
        !ARRAY_MAKE_ROOM(provider->path_permissions, provider->n_path_permissions))
        return -ENOMEM;
    provider->path_permissions[provider->n_path_permissions++] = (PathPermission){
        .path = {.text = AM_TAKE(text), .kind = kind},
        .read_permission = AM_TAKE(read),
        .write_permission = AM_TAKE(write),
    };
    return 0;
}

int provider_add_grant_path(ProviderInfo *provider, const char *path, AmPatternKind kind) {
    AM_AUTO(char) text = strdup(path);

    if (!text || !ARRAY_MAKE_ROOM(provider->grant_paths, provider->n_grant_paths))
        return -ENOMEM;
    provider->grant_paths[provider->n_grant_paths++] = (PathPattern){.text = AM_TAKE(text), .kind = kind};
    return 0;
}

static void provider_deinit(ProviderInfo *provider) {
    texts_free(provider->authorities, provider->n_authorities);
    free(provider->read_permission);
    free(provider->write_permission);
    for (size_t i = 0; i < provider->n_path_permissions; i++) {
        free(provider->path_permissions[i].path.text);
        free(provider->path_permissions[i].read_permission);
        free(provider->path_permissions[i].write_permission);
    }
    free(provider->path_permissions);
    for (size_t i = 0; i < provider->n_grant_paths; i++)
        free(provider->grant_paths[i].text);
    free(provider->grant_paths);
}

static void component_free(Component *component) {
    for (size_t i = 0; i < component->n_filters; i++)
        am_intent_filter_free(component->filters[i]);
    free(component->filters);
    provider_deinit(&component->provider);
    free(component->activity.task_affinity);
    free(component->class_name);
    free(component->name);
    free(component->symbol);
    free(component->process);
    free(component->permission);
    free(component);
}

AM_DEFINE_CLEANUP(Component, component_free);

AmIntentFilter *component_add_filter(Component *component) {
    AM_AUTO(AmIntentFilter) filter = am_intent_filter_new(NULL);

    if (!filter || !ARRAY_MAKE_ROOM(component->filters, component->n_filters))
        return NULL;
    component->filters[component->n_filters++] = filter;
    return AM_TAKE(filter);
}

int component_set_alias_target(Component *alias, const Component *target) {
    if (text_replace(&alias->symbol, target->symbol) < 0 || text_replace(&alias->process, target->process) < 0 ||
        text_replace(&alias->activity.task_affinity, target->activity.task_affinity) < 0)
        return -ENOMEM;
    alias->activity.launch_mode = target->activity.launch_mode;
    alias->activity.target = target;
    return 0;
}

Package *package_new(const char *name) {
    AM_AUTO(Package) package = calloc(1, sizeof(*package));

    if (!package)
        return NULL;
    package->n_refs = 1;
    package->enablement.declared = true;
    package->name = strdup(name);
    package->process = strdup(name);
    return package->name && package->process ? AM_TAKE(package) : NULL;
}

Package *package_ref(Package *package) {
    if (package)
        package->n_refs++;
    return package;
}

void package_unref(Package *package) {
    if (!package || --package->n_refs > 0)
        return;
    if (package->on_release)
        package->on_release(package, package->release_userdata);

    for (size_t i = 0; i < package->n_components; i++)
        component_free(package->components[i]);
    free(package->components);
    free(package->by_name);
    for (size_t i = 0; i < package->n_used_permissions; i++)
        free(package->used_permissions[i].name);
    free(package->used_permissions);
    for (size_t i = 0; i < package->n_defined_permissions; i++)
        free(package->defined_permissions[i].name);
    free(package->defined_permissions);
    free(package->name);
    free(package->library);
    free(package->process);
    free(package->application_class);
    free(package->application_symbol);
    free(package->code_dir);
    free(package->library_path);
    free(package->data_dir);
    free(package);
}

int package_set_application_class(Package *package, const char *class_name) {
    assert(!package->application_class);
    package->application_class = strdup(class_name);
    package->application_symbol = symbol_new("application", class_name);
    return package->application_class && package->application_symbol ? 0 : -ENOMEM;
}

int package_use_permission(Package *package, const char *name, Override grant) {
    AM_AUTO(char) copy = strdup(name);

    if (!copy || !ARRAY_MAKE_ROOM(package->used_permissions, package->n_used_permissions))
        return -ENOMEM;
    package->used_permissions[package->n_used_permissions++] = (UsedPermission){.name = AM_TAKE(copy), .grant = grant};
    return 0;
}

int package_define_permission(Package *package, const char *name, bool normal) {
    AM_AUTO(char) copy = strdup(name);

    if (!copy || !ARRAY_MAKE_ROOM(package->defined_permissions, package->n_defined_permissions))
        return -ENOMEM;
    package->defined_permissions[package->n_defined_permissions++] =
        (Permission){.name = AM_TAKE(copy), .normal = normal};
    return 0;
}

Component *package_add_component(Package *package, ComponentKind kind, const char *class_name) {
    const char *relative = text_skip_prefix(class_name, package->name);
    AM_AUTO(Component) component = malloc(sizeof(*component));

    if (!component)
        return NULL;
    *component = (Component){
        .package = package,
        .kind = kind,
        .class_name = strdup(class_name),
        .name = text_format("%s/%s", package->name, relative && *relative == '.' ? relative : class_name),
        .symbol = symbol_new(component_kind_name(kind), class_name),
        .position = (uint32_t)package->n_components,
    };
    if (!component->class_name || !component->name || !component->symbol ||
        !ARRAY_MAKE_ROOM(package->components, package->n_components))
        return NULL;
    package->components[package->n_components++] = component;
    return AM_TAKE(component);
}

static int components_compare(const void *a, const void *b) {
    const Component *x = *(Component *const *)a;
    const Component *y = *(Component *const *)b;

    return x->kind != y->kind ? (int)x->kind - (int)y->kind : strcmp(x->class_name, y->class_name);
}

static int used_permissions_compare(const void *a, const void *b) {
    return strcmp(((const UsedPermission *)a)->name, ((const UsedPermission *)b)->name);
}

static void sort_used_permissions(Package *package) {
    UsedPermission *used = package->used_permissions;
    size_t kept = 0;

    qsort(used, package->n_used_permissions, sizeof(*used), used_permissions_compare);
    for (size_t i = 0; i < package->n_used_permissions; i++) {
        if (kept > 0 && text_equal(used[kept - 1].name, used[i].name))
            free(used[i].name);
        else
            used[kept++] = used[i];
    }
    package->n_used_permissions = kept;
}

bool override_apply(Override override, bool by_default) {
    return override == OVERRIDE_NONE ? by_default : override == OVERRIDE_ON;
}

void package_update_enabled(Package *package) {
    package->enabled = override_apply(package->enablement.override, package->enablement.declared);
    for (size_t i = 0; i < package->n_components; i++) {
        Component *component = package->components[i];

        component->enabled =
            package->enabled && override_apply(component->enablement.override, component->enablement.declared);
    }
}

const char *component_describe_disabled(const Component *component) {
    if (!component->package->enabled)
        return "disabled with its whole package; see `amctl enable`";
    return component->enablement.override == OVERRIDE_OFF ? "disabled by an administrator; see `amctl enable`"
                                                          : "disabled in its manifest; see `amctl enable`";
}

int package_seal(Package *package) {
    assert(!package->by_name);
    package_update_enabled(package);
    if (package->n_used_permissions > 0)
        sort_used_permissions(package);
    if (package->n_components == 0)
        return 0;

    package->by_name = calloc(package->n_components, sizeof(Component *));
    if (!package->by_name)
        return -ENOMEM;
    memcpy(package->by_name, package->components, package->n_components * sizeof(Component *));
    qsort(package->by_name, package->n_components, sizeof(Component *), components_compare);
    return 0;
}

const Component *package_find_component(const Package *package, ComponentKind kind, const char *class_name) {
    const Component *key = &(const Component){.kind = kind, .class_name = (char *)class_name};

    if (!package->by_name)
        return NULL;
    Component **found = bsearch(&key, package->by_name, package->n_components, sizeof(Component *), components_compare);
    return found ? *found : NULL;
}

UsedPermission *package_find_used_permission(const Package *package, const char *permission) {
    const UsedPermission key = {.name = (char *)permission};

    if (package->n_used_permissions == 0)
        return NULL;
    return bsearch(&key, package->used_permissions, package->n_used_permissions, sizeof(key), used_permissions_compare);
}

const Component *component_target(const Component *component) {
    return component->activity.target ?: component;
}
