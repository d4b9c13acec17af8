/* Each step below fails with -EUCLEAN where the rows make no sense, and leaves the wording to load_package(). */

#include "amsd/package/package-builder.h"
#include "amsd/store/package-table.h"
#include "amsd/store/sql.h"
#include "base/text.h"
#include "content/intent-filter-rules.h"

int package_table_load_counters(Store *store, InstallCounters *ret, AmError *error) {
    AM_AUTO(SqlQuery) row = NULL;
    int r = SQL_QUERY(store, &row, error, "SELECT next_serial, next_uid FROM install_counters");

    if (r >= 0)
        r = sql_next(row, error);
    if (r <= 0)
        return r ?: am_error_set_errno(error, EUCLEAN, "the database has lost its install counters");
    *ret = (InstallCounters){.next_serial = sql_int(row, 0), .next_uid = (uid_t)sql_int(row, 1)};
    return 0;
}

static int load_rules(Store *store, int64_t id, AmIntentFilter *filter, AmError *error) {
    AM_AUTO(SqlQuery) row = NULL;
    int r = SQL_QUERY(store, &row, error,
                      "SELECT part, text, detail FROM filter_rule WHERE filter = ? ORDER BY position", SQL_INT(id));

    while (r >= 0 && (r = sql_next(row, error)) > 0)
        r = intent_filter_add_rule(filter, (FilterPart)sql_int(row, 0), sql_text(row, 1), (int32_t)sql_int(row, 2));
    return r == -EINVAL ? -EUCLEAN : r;
}

static int load_filters(Store *store, int64_t id, Component *component, AmError *error) {
    AM_AUTO(SqlQuery) row = NULL;
    int r =
        SQL_QUERY(store, &row, error, "SELECT id, priority FROM filter WHERE component = ? ORDER BY id", SQL_INT(id));

    while (r >= 0 && (r = sql_next(row, error)) > 0) {
        AmIntentFilter *filter = component_add_filter(component);
        if (!filter)
            return -ENOMEM;
        filter->priority = (int32_t)sql_int(row, 1);
        r = load_rules(store, sql_int(row, 0), filter, error);
    }
    return r;
}

static int load_authorities(Store *store, int64_t id, ProviderInfo *provider, AmError *error) {
    AM_AUTO(SqlQuery) row = NULL;
    int r =
        SQL_QUERY(store, &row, error, "SELECT name FROM authority WHERE component = ? ORDER BY position", SQL_INT(id));

    while (r >= 0 && (r = sql_next(row, error)) > 0)
        r = provider_add_authority(provider, sql_text(row, 0) ?: "");
    return r;
}

static int load_provider_paths(Store *store, int64_t id, ProviderInfo *provider, AmError *error) {
    AM_AUTO(SqlQuery) row = NULL;
    int r = SQL_QUERY(store, &row, error,
                      "SELECT is_grant, pattern, pattern_kind, read_permission, write_permission FROM provider_path"
                      " WHERE component = ? ORDER BY is_grant, position",
                      SQL_INT(id));

    while (r >= 0 && (r = sql_next(row, error)) > 0) {
        const char *pattern = sql_text(row, 1);
        const AmPatternKind kind = (AmPatternKind)sql_int(row, 2);

        if (!pattern)
            return -EUCLEAN;
        r = sql_int(row, 0) ? provider_add_grant_path(provider, pattern, kind)
                            : provider_add_path_permission(provider, pattern, kind, sql_text(row, 3), sql_text(row, 4));
    }
    return r;
}

static int load_component(Store *store, const SqlQuery *row, Package *package, AmError *error) {
    const int64_t id = sql_int(row, 0);
    ComponentKind kind = 0;

    while (kind < COMPONENT_KIND_COUNT && !text_equal(sql_text(row, 1), component_kind_name(kind)))
        kind++;
    if (kind == COMPONENT_KIND_COUNT || !sql_text(row, 2) || !sql_text(row, 3))
        return -EUCLEAN;

    Component *component = package_add_component(package, kind, sql_text(row, 2));
    if (!component || text_replace(&component->process, sql_text(row, 3)) < 0 ||
        text_replace(&component->permission, sql_text(row, 4)) < 0 ||
        text_replace(&component->provider.read_permission, sql_text(row, 5)) < 0 ||
        text_replace(&component->provider.write_permission, sql_text(row, 6)) < 0 ||
        text_replace(&component->activity.task_affinity, sql_text(row, 7)) < 0)
        return -ENOMEM;
    component->exported = sql_int(row, 8);
    component->enablement = (Enablement){.declared = sql_int(row, 9), .override = (Override)sql_int(row, 14)};
    component->isolated = sql_int(row, 10);
    component->line = (uint32_t)sql_int(row, 11);
    component->provider.grant_uri_permissions = sql_int(row, 12);
    component->activity.launch_mode = (LaunchMode)sql_int(row, 13);

    int r = load_filters(store, id, component, error);
    if (r < 0 || kind != COMPONENT_PROVIDER)
        return r;
    r = load_authorities(store, id, &component->provider, error);
    return r < 0 ? r : load_provider_paths(store, id, &component->provider, error);
}

static int load_components(Store *store, Package *package, AmError *error) {
    AM_AUTO(SqlQuery) row = NULL;
    int r = SQL_QUERY(store, &row, error,
                      "SELECT id, kind, class, process, permission, read_permission, write_permission, task_affinity,"
                      " exported, enabled, isolated, line, grant_uri_permissions, launch_mode, override"
                      " FROM component WHERE package = ? ORDER BY id",
                      SQL_TEXT(package->name));

    while (r >= 0 && (r = sql_next(row, error)) > 0)
        r = load_component(store, row, package, error);
    return r;
}

/* Needs a sealed package. */
static int load_aliases(Store *store, Package *package, AmError *error) {
    AM_AUTO(SqlQuery) row = NULL;
    int r = SQL_QUERY(store, &row, error,
                      "SELECT class, alias_target FROM component WHERE package = ? AND alias_target IS NOT NULL",
                      SQL_TEXT(package->name));

    while (r >= 0 && (r = sql_next(row, error)) > 0) {
        const Component *alias = package_find_component(package, COMPONENT_ACTIVITY, sql_text(row, 0));
        const Component *target = package_find_component(package, COMPONENT_ACTIVITY, sql_text(row, 1));

        r = alias && target ? component_set_alias_target(package->components[alias->position], target) : -EUCLEAN;
    }
    return r;
}

static int load_used_permissions(Store *store, Package *package, AmError *error) {
    AM_AUTO(SqlQuery) row = NULL;
    int r = SQL_QUERY(store, &row, error, "SELECT name, override FROM used_permission WHERE package = ?",
                      SQL_TEXT(package->name));

    while (r >= 0 && (r = sql_next(row, error)) > 0)
        r = package_use_permission(package, sql_text(row, 0) ?: "", (Override)sql_int(row, 1));
    return r;
}

static int load_defined_permissions(Store *store, Package *package, AmError *error) {
    AM_AUTO(SqlQuery) row = NULL;
    int r =
        SQL_QUERY(store, &row, error, "SELECT name, normal FROM defined_permission WHERE package = ? ORDER BY rowid",
                  SQL_TEXT(package->name));

    while (r >= 0 && (r = sql_next(row, error)) > 0)
        r = package_define_permission(package, sql_text(row, 0) ?: "", sql_int(row, 1));
    return r;
}

static int load_groups(Store *store, Package *package, AmError *error) {
    AM_AUTO(SqlQuery) row = NULL;
    int r = SQL_QUERY(store, &row, error, "SELECT gid FROM granted_group WHERE package = ?", SQL_TEXT(package->name));

    while (r >= 0 && (r = sql_next(row, error)) > 0)
        r = group_list_set(&package->groups, (gid_t)sql_int(row, 0), true) < 0 ? -EUCLEAN : 0;
    return r;
}

static int fill_package(Store *store, const SqlQuery *row, Package *package, AmError *error) {
    package->serial = sql_int(row, 1);
    package->uid = (uid_t)sql_int(row, 2);
    package->gid = (gid_t)sql_int(row, 3);
    package->persistent = sql_int(row, 4);
    package->fresh_exec = sql_int(row, 5);
    package->stopped = sql_int(row, 6);
    package->enablement = (Enablement){.declared = sql_int(row, 10), .override = (Override)sql_int(row, 11)};
    if (!sql_text(row, 8) || package->uid == 0)
        return -EUCLEAN;
    if (text_replace(&package->library, sql_text(row, 7)) < 0 ||
        text_replace(&package->process, sql_text(row, 8)) < 0 ||
        (sql_text(row, 9) && package_set_application_class(package, sql_text(row, 9)) < 0))
        return -ENOMEM;

    int r = load_components(store, package, error);
    if (r >= 0)
        r = load_used_permissions(store, package, error);
    if (r >= 0)
        r = load_defined_permissions(store, package, error);
    if (r >= 0)
        r = load_groups(store, package, error);
    if (r >= 0)
        r = package_seal(package);
    return r < 0 ? r : load_aliases(store, package, error);
}

static int load_package(Store *store, const SqlQuery *row, PackageLoadFn on_package, void *userdata, AmError *error) {
    const char *name = sql_text(row, 0) ?: "";
    AM_AUTO(Package) package = package_new(name);
    int r = package ? fill_package(store, row, package, error) : -ENOMEM;

    if (r >= 0)
        r = on_package(package, userdata, error);
    if (r == -EUCLEAN && error && !am_error_is_set(error))
        am_error_set_errno(error, r, "they make no sense");
    return r < 0 ? am_error_prefix(error, r, "cannot load the records of %s", name) : 0;
}

int package_table_load(Store *store, PackageLoadFn on_package, void *userdata, AmError *error) {
    AM_AUTO(SqlQuery) row = NULL;
    int r = SQL_QUERY(store, &row, error,
                      "SELECT name, serial, uid, gid, persistent, fresh_exec, stopped, library, process,"
                      " application_class, enabled, override FROM package");

    while (r >= 0 && (r = sql_next(row, error)) > 0)
        r = load_package(store, row, on_package, userdata, error);
    return r;
}

int preinstalled_table_load(Store *store, PreinstalledLoadFn on_row, void *userdata, AmError *error) {
    AM_AUTO(SqlQuery) row = NULL;
    int r = SQL_QUERY(store, &row, error, "SELECT package, fingerprint, serial FROM preinstalled");

    while (r >= 0 && (r = sql_next(row, error)) > 0)
        r = on_row(&(PreinstalledRow){sql_text(row, 0) ?: "", sql_int(row, 1), sql_int(row, 2)}, userdata);
    return r;
}
