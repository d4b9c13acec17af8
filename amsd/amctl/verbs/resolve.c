#include <inttypes.h>

#include "amsd/IPackageManager.h"
#include "amsd/amctl/fields.h"
#include "amsd/amctl/intent-options.h"
#include "amsd/amctl/manifest-options.h"
#include "amsd/package/verdicts.h"
#include "app/daemon-link.h"

static const char *const kind_words[] = {"services", "receivers", "activities", NULL};
static const ComponentKind component_kinds[] = {COMPONENT_SERVICE, COMPONENT_RECEIVER, COMPONENT_ACTIVITY};
static const ListKind list_kinds[] = {LIST_KIND_SERVICES, LIST_KIND_RECEIVERS, LIST_KIND_ACTIVITIES};

static int resolve_in_manifest(Command *command, ComponentKind kind, const AmIntent *intent, VerdictArray *verdicts,
                               AmError *error) {
    AM_AUTO(Manifest) manifest = NULL;
    AM_AUTO(Resolution) resolution = NULL;

    int r = manifest_from_command(command, command_value(command, "--manifest"), &manifest, error);
    if (r >= 0)
        r = manifest_require_valid(manifest, error);
    if (r < 0)
        return r;

    if (command_has(command, "--why"))
        return verdicts_add_package(verdicts, manifest->package, kind, intent);
    r = resolve_in_package(manifest->package, kind, intent, 0, &resolution);
    return r < 0 ? r : verdicts_add_matches(verdicts, resolution);
}

static int print_json(const VerdictArray *verdicts, AmError *error) {
    OutputList list = {0};

    for (size_t i = 0; i < verdicts->count; i++) {
        const Verdict *verdict = verdicts->items[i];
        const int r = fields_add_to(
            &list,
            verdict->reason ? FIELDS(FIELD_TEXT("name", verdict->name),
                                     FIELD_INTEGER_IF("filter", verdict->filter > 0, verdict->filter),
                                     FIELD_BOOL("matches", verdict->matches), FIELD_TEXT("detail", verdict->reason))
                            : FIELDS(FIELD_TEXT("name", verdict->name)),
            error);
        if (r < 0)
            return r;
    }
    output_list_end(&list);
    return 0;
}

static void print_verdict(const Verdict *verdict) {
    const char *outcome = verdict->matches ? "match" : "no match";

    if (!verdict->reason)
        output_line("%s", verdict->name);
    else if (verdict->filter > 0)
        output_line("%s, filter %" PRId32 ": %s: %s", verdict->name, verdict->filter, outcome, verdict->reason);
    else
        output_line("%s: %s: %s", verdict->name, outcome, verdict->reason);
}

static int run_resolve(Command *command, AmError *error) {
    const bool has_manifest = command_has(command, "--manifest");
    const bool explain = command_has(command, "--why");
    AM_AUTO_CLEAR(VerdictArray) verdicts = {0};
    AM_AUTO(AmIntent) intent = NULL;

    const int choice = command_choose(command, "kind", command->operands[0], kind_words, error);
    if (choice < 0)
        return choice;
    if (!has_manifest && (command_has(command, "--package") || command_has(command, "--define")))
        return command_misuse(command, error,
                              "--package and --define go with --manifest; -p limits an intent to a package");

    int r = intent_from_command(command, command->operands[1], &intent, error);
    if (r >= 0 && has_manifest)
        r = resolve_in_manifest(command, component_kinds[choice], intent, &verdicts, error);
    else if (r >= 0)
        r = DAEMON_CALL_AGAIN(SLOT_PACKAGE_MANAGER, error, ipackage_manager_resolve, list_kinds[choice], intent,
                              explain, &verdicts);
    if (r < 0)
        return r;

    if (command->json)
        return print_json(&verdicts, error);
    for (size_t i = 0; i < verdicts.count; i++)
        print_verdict(verdicts.items[i]);
    if (verdicts.count == 0 && explain)
        output_diagnostic("amctl: there are no %s to try", kind_words[choice]);
    else if (verdicts.count == 0)
        output_diagnostic("amctl: nothing matches; --why gives the reasons");
    return 0;
}

const Verb verb_resolve = {
    .name = "resolve",
    .synopsis = "services|receivers|activities INTENT [--manifest FILE] [--why]",
    .summary = "List the components that an intent matches",
    .details = "The best match comes first. Having none is no failure.",
    .examples = "resolve receivers -a org.example.notes.ADD --why",
    .options =
        (const Option[]){
            {"--why", {0}, .help = "list every filter, and say why it matches or does not"},
            {"--manifest", {"FILE"}, .help = "look in this manifest or package folder, with no daemon"},
            MANIFEST_OPTIONS,
            {0},
        },
    .intent_options = intent_options,
    .min_operands = 1,
    .max_operands = 2,
    .run = run_resolve,
};
