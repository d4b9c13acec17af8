#pragma once

#include "protocol/instance.h"

/* Makes the instance's folders, and takes its lock: the descriptor that this returns. -EBUSY if an amsd runs there. */
int root_claim(const Instance *instance, AmError *error);
/* Where the instance's configuration is, unless --config says otherwise. NULL when out of memory. */
char *root_config_path(const Instance *instance);

/* A socket that is left behind shows that an amsd did not stop in order. One that a service manager lends is always
 * there, so a file beside it says as much. This makes that file, and returns whether the last amsd may have left it. */
bool root_mark_serving(const Instance *instance);
void root_unmark_serving(const Instance *instance);
