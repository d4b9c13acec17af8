#pragma once

/* A package's log is two files in a folder of amsd's own. When the newer would pass half of the limit it takes the
 * older one's place. Neither stays open, so an idle package costs no descriptor. */

#include <libapp/macros.h>

/* `bytes` are whole lines, and no more than half of `limit`. After a failure the file holds no part of them. */
int log_file_append(int folder, const char *package, const char *bytes, size_t size, uint64_t limit);
void log_file_remove(int folder, const char *package);
