#pragma once

#include <libapp/log.h>

/* From now on am_log() starts a line with its level as "<N>", for amsd to read, in place of the program's name and a
 * word. Before the process has a second thread. */
void log_use_priorities(void);
/* "error: " and the like; "" for information. `priority` is any of syslog's. */
const char *log_priority_label(int priority);
