#include "amsd/IPackageManager.h"
#include "amsd/amctl/command.h"
#include "amsd/amctl/fields.h"
#include "app/daemon-link.h"
#include "base/text.h"

static const char *const list_kinds[] = {
    [LIST_KIND_PACKAGES] = "packages",   [LIST_KIND_SERVICES] = "services",     [LIST_KIND_RECEIVERS] = "receivers",
    [LIST_KIND_PROVIDERS] = "providers", [LIST_KIND_ACTIVITIES] = "activities", NULL,
};

static int entry_add_json(const ListEntry *entry, OutputList *list, AmError *error) {
    const AmStringArray *authorities = &entry->authorities;

    /* A NULL key ends the fields. */
    return fields_add_to(
        list,
        FIELDS(FIELD_TEXT("name", entry->name), FIELD_BOOL("enabled", entry->enabled),
               FIELD_TEXTS(authorities->count > 0 ? "authorities" : NULL, authorities->items, authorities->count)),
        error);
}

static int entry_print(const ListEntry *entry) {
    AM_AUTO(char) line = strdup(entry->name);

    for (size_t i = 0; line && i < entry->authorities.count; i++) {
        AM_AUTO(char) earlier = line;

        line = text_format("%s  content://%s", earlier, entry->authorities.items[i]);
    }
    if (!line)
        return -ENOMEM;
    output_line("%s%s", line, entry->enabled ? "" : "  disabled");
    return 0;
}

static int run_list(Command *command, AmError *error) {
    AM_AUTO_CLEAR(ListEntryArray) entries = {0};
    OutputList list = {0};

    const int kind = command_choose(command, "list of", command->operands[0], list_kinds, error);
    if (kind < 0)
        return kind;
    int r = DAEMON_CALL_AGAIN(SLOT_PACKAGE_MANAGER, error, ipackage_manager_list_entries, (ListKind)kind, &entries);

    for (size_t i = 0; i < entries.count && r >= 0; i++)
        r = command->json ? entry_add_json(entries.items[i], &list, error) : entry_print(entries.items[i]);
    if (r >= 0 && command->json)
        output_list_end(&list);
    return r;
}

const Verb verb_list = {
    .name = "list",
    .synopsis = "packages|services|receivers|providers|activities",
    .summary = "List what is installed",
    .examples = "list services",
    .min_operands = 1,
    .max_operands = 1,
    .brief = true,
    .run = run_list,
};
