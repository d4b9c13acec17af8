#pragma once

/* The content operations that print as they go. */

#include <libapp/error.h>

/* The bytes as they are, unless they go to a terminal or into JSON. */
int content_read(const char *uri, bool json, AmError *error);
/* Returns only on failure. */
int content_watch(const char *uri, bool json, AmError *error);
