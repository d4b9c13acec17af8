#pragma once

#include "amsd/package/manifest.h"

/* A number that changes when the package in the folder `dir_fd` does, for the price of one short read of each file. */
int fingerprint_package(int dir_fd, const Manifest *manifest, int64_t *ret);
