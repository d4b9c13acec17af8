#include <fcntl.h>

#include "amsd/IPackageManager.h"
#include "amsd/amctl/fields.h"
#include "amsd/amctl/manifest-options.h"
#include "app/daemon-link.h"
#include "base/fd.h"

/* amsd gets the open folder and not its name, and reads it with the user's rights. */
static int run_install(Command *command, AmError *error) {
    const char *path = command->operands[0];
    AM_AUTO(InstallReport) report = NULL;
    AM_AUTO_CLEAR(AmStringArray) defines = {0};

    int r = defines_from_command(command, &defines, error);
    if (r < 0)
        return r;
    AUTO_FD folder = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder < 0)
        return am_error_set_errno(error, errno, "cannot open %s: %m; name the folder that holds the manifest.xml",
                                  path);

    r = DAEMON_CALL_ONCE(SLOT_PACKAGE_MANAGER, error, ipackage_manager_install, folder, path,
                         command_value(command, "--package"), defines, &report);
    if (r < 0)
        return r;

    if (command->json)
        return fields_print(FIELDS(FIELD_TEXT("package", report->package_name),
                                   FIELD_BOOL("replaced", report->replaced),
                                   FIELD_TEXTS("warnings", report->warnings.items, report->warnings.count)),
                            error);
    for (size_t i = 0; i < report->warnings.count; i++)
        output_labelled(STYLE_WARNING, "warning", report->warnings.items[i]);
    output_line("%s %s", report->replaced ? "Replaced" : "Installed", report->package_name);
    return 0;
}

const Verb verb_install = {
    .name = "install",
    .synopsis = "DIR [--package NAME] [--define KEY=VALUE]...",
    .summary = "Install or upgrade the package in a folder",
    .details = "The folder holds manifest.xml and the package's library. amsd keeps a copy of it. "
               "An upgrade keeps the package's data, and ends its old processes.",
    .examples = "install .",
    .options = (const Option[]){MANIFEST_OPTIONS, {0}},
    .min_operands = 1,
    .max_operands = 1,
    .run = run_install,
};

static int run_uninstall(Command *command, AmError *error) {
    const char *package = command->operands[0];

    const int r = DAEMON_CALL_ONCE(SLOT_PACKAGE_MANAGER, error, ipackage_manager_uninstall, package);
    if (r < 0)
        return r;

    if (command->json)
        return fields_print(FIELDS(FIELD_TEXT("package", package)), error);
    output_line("Uninstalled %s", package);
    return 0;
}

const Verb verb_uninstall = {
    .name = "uninstall",
    .synopsis = "PACKAGE",
    .summary = "Remove a package, with its processes and its data",
    .examples = "uninstall org.example.echo",
    .min_operands = 1,
    .max_operands = 1,
    .run = run_uninstall,
};
