#pragma once

/* The uids of isolated processes. Only root's amsd has any to give. */

#include "amsd/process/manager.h"

/* One that no process has, or else amsd's own. */
int isolated_choose_uid(const ProcessManager *manager, int64_t sequence, uid_t *ret, AmError *error);
/* Whether it is one that isolated_choose_uid() may have given. */
bool isolated_owns_uid(const Context *context, uid_t uid);
