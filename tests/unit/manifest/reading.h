#pragma once

#include <criterion/criterion.h>

#include "amsd/package/manifest.h"

/* A manifest of the package org.x whose `body` starts on line 3. */
#define APPLICATION(body) \
    "<manifest package='org.x'>\n<application library='libx.so'>\n" body "</application></manifest>"

/* The file is called m.xml. */
Manifest *read_bytes(const char *bytes, size_t size, const ManifestOptions *options);
/* Asserts that there is no error. */
Manifest *read_valid(const char *text);
/* Asserts that there is exactly one line, that it is about `line`, and that it holds `words`. */
void assert_only(const Diagnostics *diagnostics, unsigned line, const char *words);
void assert_error(const char *text, unsigned line, const char *words);
void assert_warning(const char *text, unsigned line, const char *words);
