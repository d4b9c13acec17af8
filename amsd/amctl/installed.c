#include "amsd/amctl/installed.h"

#include "amsd/IPackageManager.h"
#include "amsd/amctl/output.h"
#include "app/daemon-link.h"
#include "base/suggestion.h"
#include "base/text.h"
#include "base/util.h"

/* Somebody waits at a prompt. */
#define PROMPT_PATIENCE (2 * AM_SEC)
#define CONTENT_PREFIX "content://"

static bool entries_fetch(ListKind kind, ListEntryArray *ret) {
    AM_AUTO_ERROR(error);

    daemon_link_set_patience(0, 0);
    am_binder_set_deadline(am_after(PROMPT_PATIENCE));
    return DAEMON_CALL(SLOT_PACKAGE_MANAGER, &error, ipackage_manager_list_entries, kind, ret) >= 0;
}

static bool installed_list(ListKind kind, AmStringArray *names) {
    AM_AUTO_CLEAR(ListEntryArray) entries = {0};
    bool whole = entries_fetch(kind, &entries);

    for (size_t i = 0; whole && i < entries.count; i++)
        whole = am_string_array_append(names, AM_TAKE(entries.items[i]->name)) >= 0;
    return whole;
}

void installed_list_uris(AmStringArray *names) {
    AM_AUTO_CLEAR(ListEntryArray) providers = {0};

    entries_fetch(LIST_KIND_PROVIDERS, &providers);
    for (size_t i = 0; i < providers.count; i++)
        for (size_t j = 0; j < providers.items[i]->authorities.count; j++) {
            char *uri = text_format(CONTENT_PREFIX "%s/", providers.items[i]->authorities.items[j]);

            if (!uri || am_string_array_append(names, uri) < 0)
                return;
        }
}

void installed_list_packages(AmStringArray *names) {
    installed_list(LIST_KIND_PACKAGES, names);
}

void installed_list_components(const Verb *verb, AmStringArray *names) {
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

static void names_suggest(const AmStringArray *names, const char *word) {
    Suggestion suggestion = {.word = word};

    for (size_t i = 0; i < names->count; i++)
        suggestion_offer(&suggestion, names->items[i]);
    if (suggestion.best && suggestion.distance > 0)
        output_diagnostic("Did you mean '%s'?", suggestion.best);
}

void installed_suggest(const Command *command) {
    const char *authority = text_skip_prefix(command_value(command, "--uri") ?: "", CONTENT_PREFIX);
    const char *target = command_target(command);
    AM_AUTO_CLEAR(AmStringArray) names = {0};
    AM_AUTO(AmComponentName) component = NULL;
    AM_AUTO(char) uri =
        authority ? text_format(CONTENT_PREFIX "%.*s/", (int)strcspn(authority, "/?#"), authority) : NULL;

    if (uri) {
        installed_list_uris(&names);
        names_suggest(&names, uri);
    } else if (target && !strchr(target, '/')) {
        installed_list_packages(&names);
        names_suggest(&names, target);
    } else if (target && am_component_name_parse(target, &component, NULL) >= 0) {
        installed_list_components(command->verb, &names);
        names_suggest(&names, am_component_name_to_string(component));
    }
}
