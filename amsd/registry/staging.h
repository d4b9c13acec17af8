#pragma once

/* The first half of an install: from a folder that someone else controls to a checked copy that only the daemon can
 * change. It touches neither the registry nor the store. */

#include <libapp/error.h>

#include "amsd/package/manifest.h"

#define PACKAGE_MAX_SIZE (UINT64_C(1) << 30)
#define PACKAGE_MAX_FILES 10000
#define PACKAGE_MAX_DEPTH 32
#define LIBRARY_MAX_LINKS 8

/* Beside the copy of a manifest that was read with defines: each KEY=VALUE, with a NUL after it. */
#define DEFINES_NAME "manifest.defines"

/* Reads the folder's manifest, and fails if it has errors or leaves the package with no code to run. */
int staging_read_manifest(int source_fd, const char *display_path, const ManifestOptions *options, Manifest **ret,
                          AmError *error);

/* Fills the empty folder `target_fd` with the manifest as it was read, its defines, the library, the shared libraries
 * beside it, and the folders lib/ and assets/. It checks the copy of the library, and syncs everything. */
int staging_copy(int source_fd, const char *display_path, const Manifest *manifest, const ManifestOptions *options,
                 int target_fd, AmError *error);
