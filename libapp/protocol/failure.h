#pragma once

#include "amsd/Failure.h"

/* The result borrows the error's message. */
Failure failure_from_error(const AmError *error);
/* Returns the negative errno. The failure may come from a peer: whatever it holds, the result is an error. */
int failure_to_error(const Failure *failure, AmError *error);
