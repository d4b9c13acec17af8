#pragma once

/* amsd's own lines, where its standard error leads to the journal. All of them then carry their priority, and those on
 * an app's failure carry that app's fields too, so that one query finds its last words and what became of it. */

#include <libapp/log.h>

#include "amsd/logs/journal.h"

/* Before the first line and the second thread. */
void own_log_prepare(void);
/* Borrowed until it is called with NULL. */
void own_log_set_journal(Journal *journal);

/* As am_log(), but only on the looper's thread. `process` may be NULL, and `pid` 0. */
void log_about(AmLogLevel level, const char *package, const char *process, pid_t pid, const char *format, ...)
    AM_PRINTF(5, 6);
