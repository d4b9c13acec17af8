#include <grp.h>

#include "amsd/IPackageManager.h"
#include "amsd/amctl/command.h"
#include "amsd/amctl/fields.h"
#include "app/daemon-link.h"

static int print_group(const Command *command, OutputList *list, gid_t gid, AmError *error) {
    const struct group *entry = getgrgid(gid);
    char number[16];

    snprintf(number, sizeof(number), "%u", gid);
    const char *name = entry ? entry->gr_name : number;
    if (command->json)
        return fields_add_to(list,
                             FIELDS(FIELD_TEXT("name", name), FIELD_TEXT("kind", "group"), FIELD_TEXT("state", "held"),
                                    FIELD_INTEGER("gid", gid)),
                             error);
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
            r = fields_add_to(&list,
                              FIELDS(FIELD_TEXT("name", info->name), FIELD_TEXT("kind", "permission"),
                                     FIELD_TEXT("state", info->state), FIELD_NULL("gid")),
                              error);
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
    .examples = "permissions org.example.monitor",
    .min_operands = 1,
    .max_operands = 1,
    .run = run_permissions,
};
