#pragma once

#include <libapp/error.h>

#include "amsd/package/package.h"

/* Checks, without loading it, that the file `fd` is a shared library for this machine and exports the class of the
 * application and of each component, even a disabled one, since an administrator may enable it. */
int library_check(int fd, const Package *package, AmError *error);
