#pragma once

#include <libapp/macros.h>

/* bind() and connect() for a Unix socket at a path of any length. */
int address_bind(int fd, const char *path);
int address_connect(int fd, const char *path);
