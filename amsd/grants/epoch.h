#pragma once

/* A number in a file, which changes whenever a right may have gone. A provider's host remembers what amsd has allowed
 * for as long as it reads the same number there. So a call costs no question to amsd, a revocation needs no answer from
 * any host, and since each amsd writes to the same file, both hold across a restart. */

#include <libapp/error.h>

typedef struct Epoch {
    int64_t value;
    int fd;
} Epoch;

/* Needs epoch_deinit() even after a failure. */
int epoch_init(Epoch *epoch, const char *runtime_dir, AmError *error);
void epoch_deinit(Epoch *epoch);
void epoch_advance(Epoch *epoch);
/* Returns a descriptor for a host. None is shared, since a holder can change its flags. */
int epoch_open(const Epoch *epoch);
