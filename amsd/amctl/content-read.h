#pragma once

#include <libapp/error.h>

/* Copies the file at the URI to standard output. */
int content_read(const char *uri, bool json, AmError *error);
