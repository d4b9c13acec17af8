#pragma once

#include "amsd/process/manager.h"

/* IPackageManager. It stands above registry/ and process/, since a change of a package waits for its old processes. */
AmBinder *package_binder_new(ProcessManager *processes);
