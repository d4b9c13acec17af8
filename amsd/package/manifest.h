#pragma once

/* Reads a manifest into a Package. It goes on after a mistake, so that one run reports them all. amsd-manifest(5) has
 * the vocabulary. */

#include <libapp/error.h>

#include "amsd/package/package.h"

#define MANIFEST_NAME "manifest.xml"
#define MANIFEST_ANDROID_NAME "AndroidManifest.xml"
#define MANIFEST_MAX_SIZE ((size_t)4 << 20)
#define MANIFEST_MAX_DIAGNOSTICS 100

typedef struct ManifestOptions {
    const char *package; /* for a manifest that names none */
    /* Each is KEY=VALUE, and gives a value to ${KEY}, or to a reference when KEY is like @bool/name. */
    const char *const *defines;
    size_t n_defines;
    const Credentials *reader; /* with whose rights a package's folder is read; NULL for this process's */
} ManifestOptions;

/* Lines of the form "FILE:LINE: cause", safe to print. Past MANIFEST_MAX_DIAGNOSTICS, one more says that there are
 * others. */
typedef struct Diagnostics {
    char **lines;
    size_t count;
} Diagnostics;

typedef struct Manifest {
    char *path; /* as messages name it */
    uint8_t *bytes;
    size_t size;
    Package *package; /* with errors, what could be read of it, or NULL */
    uint32_t application_line;
    Diagnostics warnings;
    Diagnostics errors;
} Manifest;

/* These three fail only when the file cannot be read or memory runs out. What is wrong inside it is in the result's
 * errors. `options` may be NULL. */
int manifest_parse(const uint8_t *bytes, size_t size, const char *path, const ManifestOptions *options, Manifest **ret,
                   AmError *error);
/* Follows no link, and opens nothing but a regular file. */
int manifest_read_folder(int dir_fd, const char *display_path, const ManifestOptions *options, Manifest **ret,
                         AmError *error);
/* `path` is a manifest or a package's folder, and is trusted. */
int manifest_read_path(const char *path, const ManifestOptions *options, Manifest **ret, AmError *error);

void manifest_free(Manifest *manifest);
AM_DEFINE_CLEANUP(Manifest, manifest_free);

/* -EINVAL, with the manifest's first error as the message, if it has any. */
int manifest_require_valid(const Manifest *manifest, AmError *error);
/* The lines with newlines between them. NULL when out of memory. */
char *diagnostics_join(const Diagnostics *diagnostics);
