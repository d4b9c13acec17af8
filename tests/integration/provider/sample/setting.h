#pragma once

/* A test installs this library under manifests of its own, and puts settings in assets/, a file for each. */

#include <libapp/app.h>

/* The file's text as a new string, or NULL. */
char *setting_text(const char *name);
/* 0 if there is no such file. */
uint64_t setting_number(const char *name);
