#include "amsd/IPackageManager.h"
#include "amsd/amctl/command.h"
#include "amsd/amctl/fields.h"
#include "amsd/package/credentials.h"
#include "app/daemon-link.h"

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
        return fields_print(FIELDS(FIELD_TEXT("package", package), FIELD_NULL("permission"), FIELD_INTEGER("gid", gid),
                                   FIELD_BOOL("granted", granted)),
                            error);
    output_line("%s group %s %s %s", granted ? "Granted" : "Revoked", group, granted ? "to" : "from", package);
    return 0;
}

static const Option grant_options[] = {
    {"--group", {"GROUP"}, .help = "a supplementary group, by name or number, in place of a permission"},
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
        return fields_print(FIELDS(FIELD_TEXT("package", package), FIELD_TEXT("permission", permission),
                                   FIELD_NULL("gid"), FIELD_BOOL("granted", granted)),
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
    .details = "The grant lasts while the package asks for the permission, and a package defines it. "
               "A group lasts until the uninstall. The package's processes are ended, and start again with it.",
    .examples = "grant org.example.echo --group video",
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
    .examples = "revoke org.example.echo --group video",
    .options = grant_options,
    .min_operands = 1,
    .max_operands = 2,
    .run = run_revoke,
};
