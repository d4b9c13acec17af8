#pragma once

/* The names that amsd knows, for suggestions and for completion. */

#include <libapp/aidl.h>

#include "amsd/amctl/command.h"

/* These three append, and give up quickly and silently where amsd does not answer. */
void installed_list_packages(AmStringArray *names);
/* Those of the kinds that the verb has a use for. */
void installed_list_components(const Verb *verb, AmStringArray *names);
/* Each as content://AUTHORITY/. */
void installed_list_uris(AmStringArray *names);

/* After a failure: prints the installed name, if there is one, of which the command's target is a misspelling. */
void installed_suggest(const Command *command);
