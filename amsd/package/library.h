#pragma once

#include <libapp/error.h>

#include "amsd/package/package.h"

/* Checks, without loading it, that the file `fd` is a shared library for this machine and exports the class of the
 * application and of each enabled component. */
int library_check(int fd, const Package *package, AmError *error);
