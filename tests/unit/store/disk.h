#pragma once

/* A temporary folder for a test, and control over what the disk does to the code under test and to SQLite. */

#include <libapp/macros.h>

/* Makes the folder, and the test's working directory. */
void disk_set_up(void);
void disk_tear_down(void);

void disk_write(const char *path, const char *text);
void disk_copy(const char *from, const char *to);
bool disk_has(const char *path);
size_t disk_count_entries(const char *path);

/* No file grows past `size` from now on. SIZE_MAX lifts the limit. */
void disk_limit_files(size_t size);

/* The calls of fsync() and fdatasync() so far. They are only counted, which keeps the tests quick. */
unsigned disk_count_syncs(void);
/* The Nth sync from now, counted from 1, runs `action` and fails with EIO. `action` may be NULL. 0 takes it back. */
void disk_fail_sync(unsigned n, void (*action)(void));
