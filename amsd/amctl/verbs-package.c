#include <fcntl.h>

#include "amsd/IPackageManager.h"
#include "amsd/amctl/command.h"
#include "amsd/amctl/record.h"
#include "app/daemon-link.h"
#include "base/fd.h"
#include "base/text.h"

/* amsd gets the open folder and not its name, so that it reads nothing that the user could not. */
static int run_install(Command *command, AmError *error) {
    const char *path = command->operands[0];
    AM_AUTO(InstallReport) report = NULL;
    AUTO_FD folder = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);

    if (folder < 0)
        return am_error_set_errno(error, errno, "cannot open %s: %m; name the folder that holds the manifest.xml",
                                  path);

    const int r = DAEMON_CALL(SLOT_PACKAGE_MANAGER, error, ipackage_manager_install, folder, path, &report);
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
    .synopsis = "DIR",
    .summary = "Install or upgrade the package in a folder",
    .details = "The folder holds manifest.xml and the package's library. amsd keeps a copy of it.\n"
               "An upgrade keeps the package's data, and ends its old processes.",
    .example = "install build/examples/org.example.echo",
    .min_operands = 1,
    .max_operands = 1,
    .run = run_install,
};

static int run_uninstall(Command *command, AmError *error) {
    const char *package = command->operands[0];

    const int r = DAEMON_CALL(SLOT_PACKAGE_MANAGER, error, ipackage_manager_uninstall, package);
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

static const char *const list_kinds[] = {
    [LIST_KIND_PACKAGES] = "packages",   [LIST_KIND_SERVICES] = "services",     [LIST_KIND_RECEIVERS] = "receivers",
    [LIST_KIND_PROVIDERS] = "providers", [LIST_KIND_ACTIVITIES] = "activities", NULL,
};

static int run_list(Command *command, AmError *error) {
    AM_AUTO_CLEAR(AmStringArray) names = {0};
    OutputList list = {0};

    const int kind = command_choose(command, "list of", command->operands[0], list_kinds, error);
    if (kind < 0)
        return kind;
    int r = DAEMON_CALL_AGAIN(SLOT_PACKAGE_MANAGER, error, ipackage_manager_list_names, (ListKind)kind, &names);

    for (size_t i = 0; i < names.count && r >= 0; i++) {
        if (command->json)
            r = record_add_to(&list, RECORD(FIELD_TEXT("name", names.items[i])), error);
        else
            output_line("%s", names.items[i]);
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
    .run = run_list,
};
