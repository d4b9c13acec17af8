#include <fcntl.h>
#include <grp.h>
#include <stdio.h>

#include "amsd/IPackageManager.h"
#include "amsd/amctl/manifest-options.h"
#include "amsd/amctl/record.h"
#include "amsd/package/credentials.h"
#include "app/daemon-link.h"
#include "base/fd.h"
#include "base/text.h"

/* amsd gets the open folder and not its name, and reads it with the user's rights. */
static int run_install(Command *command, AmError *error) {
    const char *path = command->operands[0];
    AM_AUTO(InstallReport) report = NULL;
    AM_AUTO_CLEAR(AmStringArray) defines = {0};

    int r = defines_from_command(command, &defines, error);
    if (r < 0)
        return r;
    AUTO_FD folder = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder < 0)
        return am_error_set_errno(error, errno, "cannot open %s: %m; name the folder that holds the manifest.xml",
                                  path);

    r = DAEMON_CALL_ONCE(SLOT_PACKAGE_MANAGER, error, ipackage_manager_install, folder, path,
                         command_value(command, "--package"), defines, &report);
    if (r < 0)
        return r;

    if (command->json)
        return record_print(RECORD(FIELD_TEXT("package", report->package_name),
                                   FIELD_BOOL("replaced", report->replaced),
                                   FIELD_TEXTS("warnings", report->warnings.items, report->warnings.count)),
                            error);
    for (size_t i = 0; i < report->warnings.count; i++)
        output_diagnostic("amctl: %s", report->warnings.items[i]);
    output_line("%s %s", report->replaced ? "Replaced" : "Installed", report->package_name);
    return 0;
}

const Verb verb_install = {
    .name = "install",
    .synopsis = "DIR [--package NAME] [--define KEY=VALUE]...",
    .summary = "Install or upgrade the package in a folder",
    .details = "The folder holds manifest.xml and the package's library. amsd keeps a copy of it.\n"
               "An upgrade keeps the package's data, and ends its old processes.",
    .example = "install build/examples/org.example.echo",
    .options = (const Option[]){MANIFEST_OPTIONS, {0}},
    .min_operands = 1,
    .max_operands = 1,
    .run = run_install,
};

static int run_uninstall(Command *command, AmError *error) {
    const char *package = command->operands[0];

    const int r = DAEMON_CALL_ONCE(SLOT_PACKAGE_MANAGER, error, ipackage_manager_uninstall, package);
    if (r < 0)
        return r;

    if (command->json)
        return record_print(RECORD(FIELD_TEXT("package", package)), error);
    output_line("Uninstalled %s", package);
    return 0;
}

const Verb verb_uninstall = {
    .name = "uninstall",
    .synopsis = "PACKAGE",
    .summary = "Remove a package, with its processes and its data",
    .example = "uninstall org.example.echo",
    .min_operands = 1,
    .max_operands = 1,
    .run = run_uninstall,
};

static int set_enabled(Command *command, bool enabled, AmError *error) {
    const char *target = command->operands[0];
    AM_AUTO(AmComponentName) component = NULL;
    bool may_run = false;

    int r = strchr(target, '/') ? am_component_name_parse(target, &component, error) : 0;
    if (r < 0)
        return command_blame(command, r);
    const char *package = am_component_name_get_package(component) ?: target;
    r = DAEMON_CALL_AGAIN(SLOT_PACKAGE_MANAGER, error, ipackage_manager_set_enabled, package,
                          am_component_name_get_class(component), enabled, &may_run);
    if (r < 0)
        return r;

    const char *name = component ? am_component_name_flatten(component) : target;
    if (command->json)
        return record_print(RECORD(FIELD_TEXT("name", name), FIELD_BOOL("enabled", may_run)), error);
    output_line("%s %s", enabled ? "Enabled" : "Disabled", name);
    if (enabled && !may_run)
        output_diagnostic("amctl: its package is still disabled; run `amctl enable %s`", package);
    return 0;
}

static int run_enable(Command *command, AmError *error) {
    return set_enabled(command, true, error);
}

const Verb verb_enable = {
    .name = "enable",
    .synopsis = "PACKAGE|COMPONENT",
    .summary = "Let a disabled package or component run",
    .details = "It undoes `amctl disable`, and overrides enabled=\"false\" in the manifest.",
    .example = "enable org.example.echo/.EchoService",
    .min_operands = 1,
    .max_operands = 1,
    .run = run_enable,
};

static int run_disable(Command *command, AmError *error) {
    return set_enabled(command, false, error);
}

const Verb verb_disable = {
    .name = "disable",
    .synopsis = "PACKAGE|COMPONENT",
    .summary = "Keep a package or a component from running",
    .details = "It ends the processes concerned, and holds across upgrades and restarts.",
    .example = "disable org.example.echo",
    .min_operands = 1,
    .max_operands = 1,
    .run = run_disable,
};

static int set_group_granted(const Command *command, const char *group, bool granted, AmError *error) {
    const char *package = command->operands[0];
    gid_t gid = 0;

    int r = group_parse(group, &gid, error);
    if (r >= 0)
        r = DAEMON_CALL_AGAIN(SLOT_PACKAGE_MANAGER, error, ipackage_manager_set_group_granted, package, (int32_t)gid,
                              granted);
    if (r < 0)
        return r;

    if (command->json)
        return record_print(
            RECORD(FIELD_TEXT("package", package), FIELD_INTEGER("gid", gid), FIELD_BOOL("granted", granted)), error);
    output_line("%s group %s %s %s", granted ? "Granted" : "Revoked", group, granted ? "to" : "from", package);
    return 0;
}

static const Option grant_options[] = {
    {"--group", {"GROUP"}, "a supplementary group, by name or number, in place of a permission"},
    {0},
};

static int set_granted(Command *command, bool granted, AmError *error) {
    const char *package = command->operands[0];
    const char *permission = command->operands[1];
    const char *group = command_value(command, "--group");

    if (command->n_options + (permission != NULL) != 1)
        return command_misuse(command, error, "name one PERMISSION, or one group: amctl %s %s", command->verb->name,
                              command->verb->synopsis);
    if (group)
        return set_group_granted(command, group, granted, error);

    const int r =
        DAEMON_CALL_AGAIN(SLOT_PACKAGE_MANAGER, error, ipackage_manager_set_granted, package, permission, granted);
    if (r < 0)
        return r;

    if (command->json)
        return record_print(RECORD(FIELD_TEXT("package", package), FIELD_TEXT("permission", permission),
                                   FIELD_BOOL("granted", granted)),
                            error);
    output_line("%s %s %s %s", granted ? "Granted" : "Revoked", permission, granted ? "to" : "from", package);
    return 0;
}

static int run_grant(Command *command, AmError *error) {
    return set_granted(command, true, error);
}

const Verb verb_grant = {
    .name = "grant",
    .synopsis = "PACKAGE PERMISSION|--group GROUP",
    .summary = "Give a package a permission that it asks for, or a group",
    .details = "The grant lasts while the package asks for the permission, and a package defines it.\n"
               "A group lasts until the uninstall. The package's processes are ended, and start again with it.",
    .example = "grant org.example.monitor org.example.permission.WATCH",
    .options = grant_options,
    .min_operands = 1,
    .max_operands = 2,
    .run = run_grant,
};

static int run_revoke(Command *command, AmError *error) {
    return set_granted(command, false, error);
}

const Verb verb_revoke = {
    .name = "revoke",
    .synopsis = "PACKAGE PERMISSION|--group GROUP",
    .summary = "Take a permission or a group from a package",
    .details = "If the package held it, its processes are ended, and its services start again without it.",
    .example = "revoke org.example.monitor org.example.permission.WATCH",
    .options = grant_options,
    .min_operands = 1,
    .max_operands = 2,
    .run = run_revoke,
};

static int print_group(const Command *command, OutputList *list, gid_t gid, AmError *error) {
    const struct group *entry = getgrgid(gid);
    char number[16];

    snprintf(number, sizeof(number), "%u", gid);
    const char *name = entry ? entry->gr_name : number;
    if (command->json)
        return record_add_to(
            list, RECORD(FIELD_TEXT("name", name), FIELD_TEXT("state", "group"), FIELD_INTEGER("gid", gid)), error);
    output_line("%-9s  %s", "group", name);
    return 0;
}

static int run_permissions(Command *command, AmError *error) {
    AM_AUTO_CLEAR(AmInt32Array) groups = {0};
    AM_AUTO_CLEAR(PermissionInfoArray) permissions = {0};
    OutputList list = {0};
    int r = DAEMON_CALL_AGAIN(SLOT_PACKAGE_MANAGER, error, ipackage_manager_list_permissions, command->operands[0],
                              &permissions);

    if (r >= 0)
        r = DAEMON_CALL_AGAIN(SLOT_PACKAGE_MANAGER, error, ipackage_manager_list_groups, command->operands[0], &groups);
    for (size_t i = 0; i < permissions.count && r >= 0; i++) {
        const PermissionInfo *info = permissions.items[i];

        if (command->json)
            r = record_add_to(&list, RECORD(FIELD_TEXT("name", info->name), FIELD_TEXT("state", info->state)), error);
        else
            output_line("%-9s  %s", info->state, info->name);
    }
    for (size_t i = 0; i < groups.count && r >= 0; i++)
        r = print_group(command, &list, (gid_t)groups.items[i], error);
    if (r >= 0 && command->json)
        output_list_end(&list);
    return r;
}

const Verb verb_permissions = {
    .name = "permissions",
    .synopsis = "PACKAGE",
    .summary = "List the permissions that a package asks for, and its groups",
    .details = "Each is held, ungranted, revoked, or undefined by any installed package.",
    .example = "permissions org.example.monitor",
    .min_operands = 1,
    .max_operands = 1,
    .run = run_permissions,
};

static const char *const list_kinds[] = {
    [LIST_KIND_PACKAGES] = "packages",   [LIST_KIND_SERVICES] = "services",     [LIST_KIND_RECEIVERS] = "receivers",
    [LIST_KIND_PROVIDERS] = "providers", [LIST_KIND_ACTIVITIES] = "activities", NULL,
};

static int run_list(Command *command, AmError *error) {
    AM_AUTO_CLEAR(ListEntryArray) entries = {0};
    OutputList list = {0};

    const int kind = command_choose(command, "list of", command->operands[0], list_kinds, error);
    if (kind < 0)
        return kind;
    int r = DAEMON_CALL_AGAIN(SLOT_PACKAGE_MANAGER, error, ipackage_manager_list_entries, (ListKind)kind, &entries);

    for (size_t i = 0; i < entries.count && r >= 0; i++) {
        const ListEntry *entry = entries.items[i];

        if (command->json)
            r = record_add_to(&list, RECORD(FIELD_TEXT("name", entry->name), FIELD_BOOL("enabled", entry->enabled)),
                              error);
        else
            output_line("%s%s", entry->name, entry->enabled ? "" : "  disabled");
    }
    if (r >= 0 && command->json)
        output_list_end(&list);
    return r;
}

const Verb verb_list = {
    .name = "list",
    .synopsis = "packages|services|receivers|providers|activities",
    .summary = "List what is installed",
    .example = "list services",
    .min_operands = 1,
    .max_operands = 1,
    .brief = true,
    .run = run_list,
};
