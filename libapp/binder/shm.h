#pragma once

/* Shared memory that its other holder cannot take away: a mapping of it never raises SIGBUS. */

#include <libapp/macros.h>

/* Returns a sparse memfd whose size is sealed. */
int shm_create(const char *name, size_t size);
/* It reaches no file system that could stall. */
bool shm_is_memory(int fd);
/* -EBADMSG unless `fd` is ordinary shared memory with all of `seals`. */
int shm_check(int fd, int seals, size_t *ret_size);
/* A writable mapping that a forked child does not inherit, or NULL. */
void *shm_map(int fd, size_t size);
/* The same for a peer's descriptor; NULL also unless that is what shm_create() makes for `size`. */
void *shm_map_foreign(int fd, size_t size);
