#include "amsd/store/package-table.h"
#include "amsd/store/sql.h"
#include "content/intent-filter-rules.h"

int package_table_save_counters(Store *store, const InstallCounters *counters, AmError *error) {
    return SQL_RUN(store, error, "UPDATE install_counters SET next_serial = ?, next_uid = ?",
                   SQL_INT(counters->next_serial), SQL_INT(counters->next_uid));
}

static int save_filter(Store *store, int64_t component_id, const AmIntentFilter *filter, AmError *error) {
    int r = SQL_RUN(store, error, "INSERT INTO filter (component, priority) VALUES (?, ?)", SQL_INT(component_id),
                    SQL_INT(filter->priority));
    const int64_t id = sql_inserted_id(store);

    for (size_t i = 0; r >= 0 && i < filter->n_rules; i++) {
        const FilterRule *rule = &filter->rules[i];

        r = SQL_RUN(store, error,
                    "INSERT INTO filter_rule (filter, position, part, text, detail) VALUES (?, ?, ?, ?, ?)",
                    SQL_INT(id), SQL_INT(i), SQL_INT(rule->part), SQL_TEXT(rule->text), SQL_INT(rule->detail));
    }
    return r;
}

static int save_provider_path(Store *store, int64_t component_id, bool is_grant, size_t position,
                              const PathPermission *entry, AmError *error) {
    return SQL_RUN(store, error,
                   "INSERT INTO provider_path (component, is_grant, position, pattern, pattern_kind, read_permission,"
                   " write_permission) VALUES (?, ?, ?, ?, ?, ?, ?)",
                   SQL_INT(component_id), SQL_INT(is_grant), SQL_INT(position), SQL_TEXT(entry->path.text),
                   SQL_INT(entry->path.kind), SQL_TEXT(entry->read_permission), SQL_TEXT(entry->write_permission));
}

static int save_provider(Store *store, int64_t id, const ProviderInfo *provider, AmError *error) {
    int r = 0;

    for (size_t i = 0; r >= 0 && i < provider->n_authorities; i++)
        r = SQL_RUN(store, error, "INSERT INTO authority (component, position, name) VALUES (?, ?, ?)", SQL_INT(id),
                    SQL_INT(i), SQL_TEXT(provider->authorities[i]));
    for (size_t i = 0; r >= 0 && i < provider->n_path_permissions; i++)
        r = save_provider_path(store, id, false, i, &provider->path_permissions[i], error);
    for (size_t i = 0; r >= 0 && i < provider->n_grant_paths; i++)
        r = save_provider_path(store, id, true, i, &(PathPermission){.path = provider->grant_paths[i]}, error);
    return r;
}

static int save_component(Store *store, const Component *component, AmError *error) {
    const ProviderInfo *provider = &component->provider;
    const ActivityInfo *activity = &component->activity;
    int r = SQL_RUN(store, error,
                    "INSERT INTO component (package, kind, class, process, permission, exported, enabled, isolated,"
                    " line, read_permission, write_permission, grant_uri_permissions, launch_mode, task_affinity,"
                    " alias_target, override) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                    SQL_TEXT(component->package->name), SQL_TEXT(component_kind_name(component->kind)),
                    SQL_TEXT(component->class_name), SQL_TEXT(component->process), SQL_TEXT(component->permission),
                    SQL_INT(component->exported), SQL_INT(component->enablement.declared), SQL_INT(component->isolated),
                    SQL_INT(component->line), SQL_TEXT(provider->read_permission), SQL_TEXT(provider->write_permission),
                    SQL_INT(provider->grant_uri_permissions), SQL_INT(activity->launch_mode),
                    SQL_TEXT(activity->task_affinity), SQL_TEXT(activity->target ? activity->target->class_name : NULL),
                    SQL_INT(component->enablement.override));
    const int64_t id = sql_inserted_id(store);

    for (size_t i = 0; r >= 0 && i < component->n_filters; i++)
        r = save_filter(store, id, component->filters[i], error);
    return r < 0 ? r : save_provider(store, id, provider, error);
}

static int save_permissions(Store *store, const Package *package, AmError *error) {
    const SqlValue name = SQL_TEXT(package->name);
    int r = SQL_RUN(store, error, "DELETE FROM used_permission WHERE package = ?", name);

    if (r >= 0)
        r = SQL_RUN(store, error, "DELETE FROM defined_permission WHERE package = ?", name);
    for (size_t i = 0; r >= 0 && i < package->n_used_permissions; i++)
        r = SQL_RUN(store, error, "INSERT INTO used_permission (package, name, override) VALUES (?, ?, ?)", name,
                    SQL_TEXT(package->used_permissions[i].name), SQL_INT(package->used_permissions[i].grant));
    for (size_t i = 0; r >= 0 && i < package->n_defined_permissions; i++)
        r = SQL_RUN(store, error, "INSERT INTO defined_permission (package, name, normal) VALUES (?, ?, ?)", name,
                    SQL_TEXT(package->defined_permissions[i].name), SQL_INT(package->defined_permissions[i].normal));
    return r;
}

int package_table_save(Store *store, const Package *package, AmError *error) {
    int r =
        SQL_RUN(store, error,
                "INSERT INTO package (name, serial, uid, gid, library, process, application_class, persistent,"
                " fresh_exec, stopped, enabled, override) VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12)"
                " ON CONFLICT DO UPDATE SET"
                " serial = ?2, uid = ?3, gid = ?4, library = ?5, process = ?6, application_class = ?7,"
                " persistent = ?8, fresh_exec = ?9, stopped = ?10, enabled = ?11, override = ?12",
                SQL_TEXT(package->name), SQL_INT(package->serial), SQL_INT(package->uid), SQL_INT(package->gid),
                SQL_TEXT(package->library), SQL_TEXT(package->process), SQL_TEXT(package->application_class),
                SQL_INT(package->persistent), SQL_INT(package->fresh_exec), SQL_INT(package->stopped),
                SQL_INT(package->enablement.declared), SQL_INT(package->enablement.override));

    if (r >= 0)
        r = SQL_RUN(store, error, "DELETE FROM bad_process WHERE package = ?", SQL_TEXT(package->name));
    if (r >= 0)
        r = SQL_RUN(store, error, "DELETE FROM component WHERE package = ?", SQL_TEXT(package->name));
    for (size_t i = 0; r >= 0 && i < package->n_components; i++)
        r = save_component(store, package->components[i], error);
    return r < 0 ? r : save_permissions(store, package, error);
}

int package_table_save_stopped(Store *store, const Package *package, AmError *error) {
    return SQL_RUN(store, error, "UPDATE package SET stopped = ? WHERE name = ?", SQL_INT(package->stopped),
                   SQL_TEXT(package->name));
}

int package_table_delete(Store *store, const char *name, AmError *error) {
    return SQL_RUN(store, error, "DELETE FROM package WHERE name = ?", SQL_TEXT(name));
}

int package_table_save_override(Store *store, const Package *package, Override override, AmError *error) {
    return SQL_RUN(store, error, "UPDATE package SET override = ? WHERE name = ?", SQL_INT(override),
                   SQL_TEXT(package->name));
}

int package_table_save_component_override(Store *store, const Component *component, Override override, AmError *error) {
    return SQL_RUN(store, error, "UPDATE component SET override = ? WHERE package = ? AND kind = ? AND class = ?",
                   SQL_INT(override), SQL_TEXT(component->package->name),
                   SQL_TEXT(component_kind_name(component->kind)), SQL_TEXT(component->class_name));
}

int package_table_save_grant(Store *store, const Package *package, const char *permission, Override grant,
                             AmError *error) {
    return SQL_RUN(store, error, "UPDATE used_permission SET override = ? WHERE package = ? AND name = ?",
                   SQL_INT(grant), SQL_TEXT(package->name), SQL_TEXT(permission));
}

int package_table_save_group_grant(Store *store, const Package *package, gid_t gid, bool granted, AmError *error) {
    if (granted)
        return SQL_RUN(store, error, "REPLACE INTO granted_group VALUES (?, ?)", SQL_TEXT(package->name), SQL_INT(gid));
    return SQL_RUN(store, error, "DELETE FROM granted_group WHERE package = ? AND gid = ?", SQL_TEXT(package->name),
                   SQL_INT(gid));
}

int package_table_delete_grants_if_undefined(Store *store, const char *permission, AmError *error) {
    return SQL_RUN(store, error,
                   "UPDATE used_permission SET override = 0 WHERE name = ?1 AND override = 1"
                   " AND NOT EXISTS (SELECT 1 FROM defined_permission WHERE name = ?1)",
                   SQL_TEXT(permission));
}

int package_table_outdate_processes(Store *store, const Package *package, const char *process, AmError *error) {
    return SQL_RUN(store, error, "UPDATE process SET package_serial = 0 WHERE package = ? AND name = coalesce(?, name)",
                   SQL_TEXT(package->name), SQL_TEXT(process));
}

int preinstalled_table_save(Store *store, const PreinstalledRow *row, AmError *error) {
    return SQL_RUN(store, error, "REPLACE INTO preinstalled (package, fingerprint, serial) VALUES (?, ?, ?)",
                   SQL_TEXT(row->package), SQL_INT(row->fingerprint), SQL_INT(row->serial));
}

int preinstalled_table_delete(Store *store, const char *package, AmError *error) {
    return SQL_RUN(store, error, "DELETE FROM preinstalled WHERE package = ?", SQL_TEXT(package));
}
