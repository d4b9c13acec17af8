#pragma once

/* News for a package's processes as a whole. No manager has a part in it: libapp decides which components hear. */

#include "amsd/ProcessNotice.h"
#include "amsd/process/manager.h"

/* It reaches those that run, other than isolated ones, and starts none. `callback` is for messages, and is static.
 * The owner of `payer` pays as much again for each copy that waits. */
void notice_send(ProcessManager *manager, const char *package, ProcessNotice kind, const AmIntent *intent,
                 const char *callback, const Charge *payer);
