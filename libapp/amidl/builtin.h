#pragma once

#include "amidl/ast.h"

/* By its simple or its qualified name; NULL if there is none. */
const Builtin *builtin_find(const char *name);
