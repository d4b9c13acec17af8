/* The elements that declare components, and those inside them. */

#include <strings.h>

#include "amsd/package/manifest-reader.h"
#include "base/array.h"
#include "base/text.h"
#include "base/util.h"
#include "content/intent-filter-rules.h"

typedef struct PatternAttribute {
    const char *path_name;
    const char *ssp_name;
    AmPatternKind kind;
} PatternAttribute;

static const PatternAttribute pattern_attributes[] = {
    {"path", "ssp", AM_PATTERN_LITERAL},
    {"pathPrefix", "sspPrefix", AM_PATTERN_PREFIX},
    {"pathPattern", "sspPattern", AM_PATTERN_GLOB},
    {"pathSuffix", "sspSuffix", AM_PATTERN_SUFFIX},
};

static const char *none_if_empty(const char *text) {
    return text && *text ? text : NULL;
}

/* A component with a broken name is left out, but only after its other attributes have been looked at. */
static bool read_component(Reader *reader, ComponentKind kind) {
    Package *package = reader->manifest->package;
    const char *class_name = value_class(reader, "name");
    const char *permission = value_permission(reader, "permission") ?: reader->application_permission;
    const char *process = value_process(reader) ?: package->process;
    const bool exported = value_bool(reader, "exported", false, false);
    const bool enabled = value_bool(reader, "enabled", true, true);

    if (!class_name)
        return false;
    Component *component = package_add_component(package, kind, class_name);
    if (!reader_allocated(reader, component))
        return false;

    component->line = reader->element->line;
    component->exported = exported;
    component->enablement.declared = enabled;
    reader_store(reader, &component->permission, none_if_empty(permission));
    reader_store(reader, &component->process, process);
    reader_declare(reader, component_kind_name(kind), component->class_name);
    reader->component = component;
    return true;
}

bool read_service(Reader *reader) {
    if (!read_component(reader, COMPONENT_SERVICE))
        return false;

    Component *service = reader->component;
    service->isolated = value_bool(reader, "isolatedProcess", false, true);
    if (!service->isolated || !service->process)
        return true;

    /* No other component can name this process: a manifest's process name has one colon at most. */
    AM_AUTO(char) process = text_format("%s:isolated:%s", service->process, service->class_name);
    if (reader_allocated(reader, process))
        reader_store(reader, &service->process, process);
    return true;
}

bool read_receiver(Reader *reader) {
    return read_component(reader, COMPONENT_RECEIVER);
}

static void read_authorities(Reader *reader, ProviderInfo *provider) {
    const char *list = value_required(reader, "authorities");
    const uint32_t line = value_line(reader, "authorities");
    AM_AUTO(char) copy = NULL;
    bool any = false;

    reader_store(reader, &copy, list);
    for (char *rest = copy; rest;) {
        const char *authority = value_trim(strsep(&rest, ";"));

        if (!*authority)
            continue;
        any = true;
        if (!name_is_dotted(authority, "-$~+", false))
            reader_error(reader, line,
                         "\"%s\" is no authority; write it like org.example.notes, with ; between several", authority);
        else if (reader_allocated(reader, provider_add_authority(provider, authority) >= 0))
            reader_declare(reader, "authority", provider->authorities[provider->n_authorities - 1]);
    }
    if (copy && !any)
        reader_error(reader, line, "authorities lists none");
}

bool read_provider(Reader *reader) {
    if (!read_component(reader, COMPONENT_PROVIDER))
        return false;

    ProviderInfo *provider = &reader->component->provider;
    const char *both = reader->component->permission;
    read_authorities(reader, provider);
    reader_store(reader, &provider->read_permission, none_if_empty(value_permission(reader, "readPermission") ?: both));
    reader_store(reader, &provider->write_permission,
                 none_if_empty(value_permission(reader, "writePermission") ?: both));
    provider->grant_uri_permissions = value_bool(reader, "grantUriPermissions", false, false);
    return true;
}

static LaunchMode read_launch_mode(Reader *reader) {
    const char *mode = value_text(reader, "launchMode");
    const uint32_t line = value_line(reader, "launchMode");

    if (!mode || strcasecmp(mode, "standard") == 0)
        return LAUNCH_STANDARD;
    if (strcasecmp(mode, "singleTop") == 0)
        return LAUNCH_SINGLE_TOP;
    if (strcasecmp(mode, "singleInstance") == 0 || strcasecmp(mode, "singleInstancePerTask") == 0)
        reader_warn(reader, line, "launchMode %s is not supported, and counts as singleTask", mode);
    else if (strcasecmp(mode, "singleTask") != 0)
        reader_error(reader, line, "launchMode is \"%s\", and has to be standard, singleTop or singleTask", mode);
    return LAUNCH_SINGLE_TASK;
}

bool read_activity(Reader *reader) {
    if (!read_component(reader, COMPONENT_ACTIVITY))
        return false;

    ActivityInfo *activity = &reader->component->activity;
    activity->launch_mode = read_launch_mode(reader);
    reader_store(reader, &activity->task_affinity, value_text(reader, "taskAffinity") ?: reader->application_affinity);
    return true;
}

bool read_activity_alias(Reader *reader) {
    AM_AUTO(char) target = NULL;

    reader_store(reader, &target, value_class(reader, "targetActivity"));
    if (!target || !read_component(reader, COMPONENT_ACTIVITY) ||
        !reader_allocated(reader, ARRAY_MAKE_ROOM(reader->aliases, reader->n_aliases)))
        return false;

    /* The target may come later in the file. Until then the alias stands for itself, which marks it as an alias. */
    reader->component->activity.target = reader->component;
    reader->aliases[reader->n_aliases++] = (PendingAlias){.alias = reader->component, .target = AM_TAKE(target)};
    return true;
}

static const char *read_pattern(Reader *reader, const char *name, AmPatternKind kind) {
    return kind == AM_PATTERN_GLOB ? value_pattern(reader, name) : value_text(reader, name);
}

/* To pass over a path would let a filter match more, or leave a guarded path open. */
static bool refuse_advanced_pattern(Reader *reader, const char *name) {
    const bool present = value_is_present(reader, name);

    if (present)
        reader_error(reader, value_line(reader, name), "%s is not supported; use a prefix, a suffix or a plain pattern",
                     name);
    return present;
}

/* Fills `paths` in the order of pattern_attributes, of which the element needs at least one. */
static void read_provider_paths(Reader *reader, const char **paths) {
    bool any = refuse_advanced_pattern(reader, "pathAdvancedPattern");

    for (size_t i = 0; i < ARRAY_SIZE(pattern_attributes); i++) {
        paths[i] = read_pattern(reader, pattern_attributes[i].path_name, pattern_attributes[i].kind);
        any |= value_is_present(reader, pattern_attributes[i].path_name);
    }
    if (!any)
        reader_error(reader, reader->element->line, "<%s> needs a path, pathPrefix, pathPattern or pathSuffix",
                     reader->element->name);
}

bool read_path_permission(Reader *reader) {
    const char *both = value_permission(reader, "permission");
    const char *read = none_if_empty(value_permission(reader, "readPermission") ?: both);
    const char *write = none_if_empty(value_permission(reader, "writePermission") ?: both);
    const char *paths[ARRAY_SIZE(pattern_attributes)];

    read_provider_paths(reader, paths);
    if (!read && !write)
        reader_error(reader, reader->element->line,
                     "<path-permission> needs a permission, readPermission or writePermission");
    for (size_t i = 0; i < ARRAY_SIZE(paths); i++)
        if (paths[i])
            reader_allocated(reader, provider_add_path_permission(&reader->component->provider, paths[i],
                                                                  pattern_attributes[i].kind, read, write) >= 0);
    return true;
}

/* As on Android, a list of paths narrows grantUriPermissions="true" down to them. */
bool read_grant_uri_permission(Reader *reader) {
    ProviderInfo *provider = &reader->component->provider;
    const char *paths[ARRAY_SIZE(pattern_attributes)];

    read_provider_paths(reader, paths);
    provider->grant_uri_permissions = false;
    for (size_t i = 0; i < ARRAY_SIZE(paths); i++)
        if (paths[i])
            reader_allocated(reader, provider_add_grant_path(provider, paths[i], pattern_attributes[i].kind) >= 0);
    return true;
}

bool read_intent_filter(Reader *reader) {
    Component *component = reader->component;

    if (!component->exported && component->n_filters == 0)
        reader_warn(reader, component->line,
                    "%s has an intent filter but is not exported, so other apps cannot reach it; if they should, set "
                    "exported=\"true\"",
                    component->name);
    reader->filter = component_add_filter(component);
    reader->filter_line = reader->element->line;
    if (!reader_allocated(reader, reader->filter))
        return false;
    reader->filter->priority = value_integer(reader, "priority", INT32_MIN, INT32_MAX, 0);
    return true;
}

static void check_package_actions(Reader *reader, const AmIntentFilter *filter) {
    static const char *const actions[] = {AM_ACTION_PACKAGE_ADDED, AM_ACTION_PACKAGE_REPLACED,
                                          AM_ACTION_PACKAGE_REMOVED};

    for (size_t i = 0; i < ARRAY_SIZE(actions) && !intent_filter_has_part(filter, FILTER_SCHEME); i++)
        if (am_intent_filter_has_action(filter, actions[i]))
            reader_warn(reader, reader->filter_line,
                        "%s comes with a URI, so it passes only a filter that has <data scheme=\"package\"/>",
                        actions[i]);
}

void end_intent_filter(Reader *reader) {
    const AmIntentFilter *filter = AM_TAKE(reader->filter);
    const bool has_host = intent_filter_has_part(filter, FILTER_HOST);

    if (!intent_filter_has_part(filter, FILTER_ACTION))
        reader_warn(reader, reader->filter_line, "the filter has no <action>, so no intent with an action matches it");
    if (!intent_filter_has_part(filter, FILTER_SCHEME) && (has_host || intent_filter_has_part(filter, FILTER_SSP)))
        reader_warn(reader, reader->filter_line, "the filter has no scheme, so its %s is ignored",
                    has_host ? "host" : "ssp");
    if (!has_host && intent_filter_has_part(filter, FILTER_PATH))
        reader_warn(reader, reader->filter_line,
                    "the filter has no host, so its path is ignored; host=\"*\" takes any");
    check_package_actions(reader, filter);
}

/* Returns false for a value that such a rule cannot have. */
static bool add_rule(Reader *reader, FilterPart part, const char *text, int32_t detail) {
    const int r = text ? intent_filter_add_rule(reader->filter, part, text, detail) : 0;

    reader_allocated(reader, r != -ENOMEM);
    return r != -EINVAL;
}

bool read_action(Reader *reader) {
    const char *action = value_required(reader, "name");

    /* The one action of amsd's whose text is not what its constant suggests. */
    if (text_equal(action, "android.intent.action.SHUTDOWN"))
        reader_warn(reader, value_line(reader, "name"), "amsd does not send %s; did you mean " AM_ACTION_SHUTDOWN "?",
                    action);
    return add_rule(reader, FILTER_ACTION, action, 0);
}

bool read_category(Reader *reader) {
    return add_rule(reader, FILTER_CATEGORY, value_required(reader, "name"), 0);
}

/* Slips that leave a filter valid, and such that no usual URI passes it. */
static void check_uri_parts(Reader *reader) {
    static const char *const rooted[] = {"path", "pathPrefix"};
    const char *scheme = value_text(reader, "scheme");
    const char *host = value_text(reader, "host");

    if (scheme && strchr(scheme, ':'))
        reader_warn(reader, value_line(reader, "scheme"),
                    "no URI has the scheme \"%s\"; leave out the colon and what follows it", scheme);
    if (host && *host != '[' && strpbrk(host, ":/"))
        reader_warn(reader, value_line(reader, "host"),
                    "\"%s\" is more than a host; a port and a path have attributes of their own", host);
    for (size_t i = 0; i < ARRAY_SIZE(rooted); i++) {
        const char *path = value_text(reader, rooted[i]);

        if (path && *path && *path != '/')
            reader_warn(reader, value_line(reader, rooted[i]),
                        "a URI's path starts with a slash; did you mean %s=\"/%s\"?", rooted[i], path);
    }
}

bool read_data(Reader *reader) {
    const char *type = value_text(reader, "mimeType");
    const char *host = value_text(reader, "host");
    const int32_t port = value_integer(reader, "port", 0, UINT16_MAX, AM_ANY_PORT);

    if (!add_rule(reader, FILTER_TYPE, type, 0))
        reader_error(reader, value_line(reader, "mimeType"), "\"%s\" is no MIME type; write it like text/plain", type);
    add_rule(reader, FILTER_SCHEME, value_text(reader, "scheme"), 0);
    add_rule(reader, FILTER_HOST, host, port);
    if (port != AM_ANY_PORT && !value_is_present(reader, "host"))
        reader_warn(reader, value_line(reader, "port"), "the port is ignored, since this <data> has no host");

    for (size_t i = 0; i < ARRAY_SIZE(pattern_attributes); i++) {
        const PatternAttribute *attribute = &pattern_attributes[i];

        add_rule(reader, FILTER_PATH, read_pattern(reader, attribute->path_name, attribute->kind),
                 (int32_t)attribute->kind);
        add_rule(reader, FILTER_SSP, read_pattern(reader, attribute->ssp_name, attribute->kind),
                 (int32_t)attribute->kind);
    }
    check_uri_parts(reader);
    refuse_advanced_pattern(reader, "pathAdvancedPattern");
    refuse_advanced_pattern(reader, "sspAdvancedPattern");
    return true;
}
