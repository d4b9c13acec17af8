#pragma once

/* The names that C, libc and the kernel have taken. A compiler says nothing when a system header redefines a macro, and
 * no declaration can stop it. So a short name is safe from a header that comes later only by being none of these. */

#include <stdbool.h>

/* Whether a lower-case name is a keyword of C or C++, a macro of libc or a type of ours, and so cannot name a field or
 * a parameter. */
bool reserved_locally(const char *name);
/* Whether a name cannot be a short name. */
bool reserved_globally(const char *name);
