#include "amsd/IPackageManager.h"
#include "amsd/amctl/command.h"
#include "amsd/amctl/fields.h"
#include "app/daemon-link.h"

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

    const char *name = component ? am_component_name_to_string(component) : target;
    if (command->json)
        return fields_print(FIELDS(FIELD_TEXT("name", name), FIELD_BOOL("enabled", may_run)), error);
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
    .examples = "enable org.example.echo/.EchoService",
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
    .examples = "disable org.example.echo",
    .min_operands = 1,
    .max_operands = 1,
    .run = run_disable,
};
