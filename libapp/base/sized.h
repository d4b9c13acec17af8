#pragma once

/* Public structs that start with their own size. A field that a later release adds goes at the end, starts at or past
 * the old sizeof, and leaves no padding, since a caller's padding need not be zero. Zero means what its absence did. */

#include <libapp/error.h>

/* Copies a caller's struct into `to`, which is `size` bytes long. Fields that the caller's headers lacked are zero, and
 * so are all where `from` is NULL. It fails for a field that is set and that this libapp lacks. `maker` names the macro
 * that makes such a struct. */
int sized_copy(void *to, size_t size, const size_t *from, const char *maker, AmError *error);

#define SIZED_COPY(to, from, maker, error) sized_copy(to, sizeof(*(to)), (from) ? &(from)->size : NULL, maker, error)
