#pragma once

/* What a disk would hold of an instance after a power loss. A file has the content that it had when it was last synced,
 * and none if it never was. A folder has the entries that it had when it was last synced. */

#include <libapp/macros.h>

/* The kernel may write anything back early, so each of these parts may also be as it is now. */
typedef enum Survivors {
    SURVIVE_DATABASE = 1 << 0,
    SURVIVE_LOG = 1 << 1,
    SURVIVE_TOP_ENTRIES = 1 << 2,
    SURVIVE_CODE_ENTRIES = 1 << 3,
    SURVIVE_DATA_ENTRIES = 1 << 4,
    SURVIVE_ALL = (1 << 5) - 1,
} Survivors;

/* Starts with all of `root` on the disk. */
void platter_start(const char *root);
void platter_stop(void);
void platter_sync(const char *path);

/* "Now" is when the two functions below first looked, until this is called. */
void platter_look_again(void);
/* Tells apart the outcomes of a power loss. */
uint64_t platter_hash(Survivors survivors);
/* Makes the folder `path` with that outcome. */
void platter_restore(Survivors survivors, const char *path);
