#pragma once

/* uthash and utlist, set up so that running out of memory is an error and not an exit. Include them only from here. */

#define HASH_NONFATAL_OOM 1
#include <uthash.h>
#include <utlist.h>

/* Whether the HASH_ADD that was just made through `handle` took the element. */
#define HASH_ADDED(handle, element) ((element)->handle.tbl != NULL)
