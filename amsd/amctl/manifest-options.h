#pragma once

/* The options that complete a manifest which was written for a build system. */

#include <libapp/aidl.h>

#include "amsd/amctl/command.h"
#include "amsd/package/manifest.h"

/* clang-format off */
#define MANIFEST_OPTIONS                                                    \
    {"--package", {"NAME"}, .help = "the package, for a manifest that names none"}, \
    {"--define", {"KEY=VALUE"}, .help = "a value for ${KEY}, or for a reference such as @bool/name", .repeats = true}
/* clang-format on */

/* Appends the value of each --define. */
int defines_from_command(Command *command, AmStringArray *defines, AmError *error);
/* As manifest_read_path(), with the command's options. */
int manifest_from_command(Command *command, const char *path, Manifest **ret, AmError *error);
