#pragma once

/* What `amctl resolve` prints, whether amsd makes it from all packages or amctl from one manifest. */

#include "amsd/Verdict.h"
#include "amsd/package/resolver.h"

/* Adds the components that match, best first, with no reasons. */
int verdicts_add_matches(VerdictArray *verdicts, const Resolution *resolution);
/* Adds a verdict with its reason for each filter of the package's components of that kind, and one for each component
 * where no filter has a say. */
int verdicts_add_package(VerdictArray *verdicts, const Package *package, ComponentKind kind, const AmIntent *intent);
