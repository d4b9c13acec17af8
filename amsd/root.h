#pragma once

#include "protocol/instance.h"

/* Makes the instance's folders, and takes its lock: the descriptor that this returns. -EBUSY if an amsd runs there. */
int root_claim(const Instance *instance, AmError *error);
/* Where the instance's configuration is, unless --config says otherwise. NULL when out of memory. */
char *root_config_path(const Instance *instance);
