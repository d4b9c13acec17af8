#pragma once

/* INTENT on the command line, spelled as for Android's `am`. */

#include <libapp/intent.h>

#include "amsd/amctl/command.h"

extern const Option intent_options[];

/* `target` is the optional word beside the options: a URI if it has a colon, else a component if it has a slash, and
 * else a package. What cannot be read is wrong usage. */
int intent_from_command(Command *command, const char *target, AmIntent **ret, AmError *error);
