#pragma once

#include <libapp/error.h>

/* Prints each change at the URI, and ends only with an error. */
int content_watch(const char *uri, bool json, AmError *error);
