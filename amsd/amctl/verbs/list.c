#include "amsd/IPackageManager.h"
#include "amsd/amctl/command.h"
#include "amsd/amctl/fields.h"
#include "app/daemon-link.h"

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
            r = fields_add_to(&list, FIELDS(FIELD_TEXT("name", entry->name), FIELD_BOOL("enabled", entry->enabled)),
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
