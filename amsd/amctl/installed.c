#include "amsd/amctl/installed.h"

#include "amsd/IPackageManager.h"
#include "amsd/amctl/output.h"
#include "app/daemon-link.h"
#include "base/suggestion.h"
#include "base/text.h"
#include "base/util.h"

/* Somebody waits at a prompt. */
#define PATIENCE (2 * AM_SEC)

static bool installed_list(ListKind kind, ListEntryArray *names) {
    AM_AUTO_CLEAR(ListEntryArray) entries = {0};
    AM_AUTO_ERROR(error);

    daemon_link_set_patience(0, 0);
    am_binder_set_deadline(am_after(PATIENCE));
    int r = DAEMON_CALL(SLOT_PACKAGE_MANAGER, &error, ipackage_manager_list_entries, kind, &entries);
    for (size_t i = 0; r >= 0 && i < entries.count; i++)
        r = list_entry_array_append(names, AM_TAKE(entries.items[i]));
    return r >= 0;
}

void installed_list_packages(ListEntryArray *names) {
    installed_list(LIST_KIND_PACKAGES, names);
}

void installed_list_components(const Verb *verb, ListEntryArray *names) {
    static const ListKind all[] = {LIST_KIND_SERVICES, LIST_KIND_RECEIVERS, LIST_KIND_PROVIDERS, LIST_KIND_ACTIVITIES};

    if (verb == &verb_start_service || verb == &verb_stop_service || verb == &verb_call || verb == &verb_ping)
        installed_list(LIST_KIND_SERVICES, names);
    else if (verb == &verb_broadcast)
        installed_list(LIST_KIND_RECEIVERS, names);
    else if (verb == &verb_start)
        installed_list(LIST_KIND_ACTIVITIES, names);
    else
        for (size_t i = 0; i < ARRAY_SIZE(all) && installed_list(all[i], names); i++)
            continue;
}

static const char *command_target(const Command *command) {
    const char *synopsis = command->verb->synopsis + strspn(command->verb->synopsis, "[");

    if (!text_skip_prefix(synopsis, "PACKAGE") && !text_skip_prefix(synopsis, "COMPONENT") &&
        !text_skip_prefix(synopsis, "INTENT"))
        return NULL;
    return command->verb == &verb_new ? NULL
                                      : command_value(command, "-n") ?: command->operands[0] ?: command_value(command, "-p");
}

void installed_suggest(const Command *command) {
    const char *target = command_target(command);
    AM_AUTO_CLEAR(ListEntryArray) names = {0};
    AM_AUTO(AmComponentName) component = NULL;

    if (!target)
        return;
    if (!strchr(target, '/'))
        installed_list_packages(&names);
    else if (am_component_name_parse(target, &component, NULL) >= 0)
        installed_list_components(command->verb, &names);

    Suggestion suggestion = {.word = component ? am_component_name_to_string(component) : target};
    for (size_t i = 0; i < names.count; i++)
        suggestion_offer(&suggestion, names.items[i]->name);
    if (suggestion.best && suggestion.distance > 0)
        output_diagnostic("Did you mean '%s'?", suggestion.best);
}
