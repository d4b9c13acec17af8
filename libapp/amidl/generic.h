#pragma once

#include "amidl/compiler.h"

/* Points each use of a template at a declaration of its own, with the type arguments put into its fields. A generic
 * type whose fields use no parameter, as Android's do not, is one C type for all uses and needs none of this. */
void generic_instantiate_all(Compiler *compiler);
