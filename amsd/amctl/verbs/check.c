#include "amsd/amctl/fields.h"
#include "amsd/amctl/manifest-options.h"

/* Components are listed by kind, with aliases after the four kinds. */
#define GROUP_ALIASES COMPONENT_KIND_COUNT
#define GROUP_COUNT (GROUP_ALIASES + 1)

static size_t component_group(const Component *component) {
    return component->activity.target ? GROUP_ALIASES : component->kind;
}

/* NULL when out of memory. */
static json_object *group_to_json(const Package *package, size_t group) {
    AM_AUTO(json_object) list = json_object_new_array();

    for (size_t i = 0; list && package && i < package->n_components; i++) {
        const Component *component = package->components[i];

        if (component_group(component) != group)
            continue;
        json_object *item = fields_to_json(
            FIELDS(FIELD_TEXT("name", component->name), FIELD_BOOL("exported", component->exported),
                   FIELD_BOOL("enabled", component->enabled), FIELD_TEXT("process", component->process),
                   FIELD_TEXT("permission", component->permission),
                   FIELD_TEXTS("authorities", component->provider.authorities, component->provider.n_authorities),
                   FIELD_INTEGER("filters", (int64_t)component->n_filters)));
        if (!item || json_object_array_add(list, item) < 0) {
            json_object_put(item);
            return NULL;
        }
    }
    return AM_TAKE(list);
}

static int print_json(const Manifest *manifest, AmError *error) {
    const Package *package = manifest->package;
    AM_AUTO(json_object) services = group_to_json(package, COMPONENT_SERVICE);
    AM_AUTO(json_object) receivers = group_to_json(package, COMPONENT_RECEIVER);
    AM_AUTO(json_object) providers = group_to_json(package, COMPONENT_PROVIDER);
    AM_AUTO(json_object) activities = group_to_json(package, COMPONENT_ACTIVITY);
    AM_AUTO(json_object) aliases = group_to_json(package, GROUP_ALIASES);

    if (!services || !receivers || !providers || !activities || !aliases)
        return am_error_set_errno(error, ENOMEM, "%m");
    return fields_print(FIELDS(FIELD_TEXT("package", package ? package->name : NULL), FIELD_JSON("services", services),
                               FIELD_JSON("receivers", receivers), FIELD_JSON("providers", providers),
                               FIELD_JSON("activities", activities), FIELD_JSON("aliases", aliases),
                               FIELD_TEXTS("warnings", manifest->warnings.lines, manifest->warnings.count),
                               FIELD_TEXTS("errors", manifest->errors.lines, manifest->errors.count)),
                        error);
}

static void print_summary(const Package *package) {
    output_line("%s", package->name);
    for (size_t group = 0; group < GROUP_COUNT; group++) {
        for (size_t i = 0; i < package->n_components; i++) {
            const Component *component = package->components[i];

            if (component_group(component) == group)
                output_line("  %-8s  %s%s%s", group == GROUP_ALIASES ? "alias" : component_kind_name(component->kind),
                            component->name, component->exported ? "  exported" : "",
                            component->enabled ? "" : "  disabled");
        }
    }
}

static int run_check(Command *command, AmError *error) {
    AM_AUTO(Manifest) manifest = NULL;
    const int r = manifest_from_command(command, command->operands[0], &manifest, error);

    if (r < 0 && command->json && !command->misused) {
        char *cause = (char *)am_error_message(error);
        print_json(&(Manifest){.errors = {.lines = &cause, .count = 1}}, NULL);
    }
    if (r < 0)
        return r;

    for (size_t i = 0; !command->json && i < manifest->warnings.count; i++)
        output_labelled(STYLE_WARNING, "warning", manifest->warnings.lines[i]);
    for (size_t i = 0; i < manifest->errors.count; i++)
        output_labelled(STYLE_ERROR, "error", manifest->errors.lines[i]);

    if (command->json && print_json(manifest, error) < 0)
        return -ENOMEM;
    if (manifest->errors.count > 0)
        return am_error_set_errno(error, EINVAL, "%s cannot be installed as it is", manifest->path);
    if (!command->json)
        print_summary(manifest->package);
    return 0;
}

const Verb verb_check = {
    .name = "check",
    .synopsis = "FILE [--package NAME] [--define KEY=VALUE]...",
    .summary = "Check a manifest, with no daemon",
    .details = "Lists the components, and each mistake with its line. FILE may be a package's folder. "
               "Only errors fail the command; warnings do not.",
    .examples = "check manifest.xml",
    .options = (const Option[]){MANIFEST_OPTIONS, {0}},
    .min_operands = 1,
    .max_operands = 1,
    .run = run_check,
};
