#pragma once

#include "amidl/compiler.h"

void load_input(Compiler *compiler, const CompilerInput *input);
/* The declaration with this qualified name, or NULL. Its file is looked for by its path: first in the tree that `from`
 * lies in, then in the include folders. A file that is found joins the end of the compiler's sources. */
Decl *load_decl(Compiler *compiler, const Source *from, const char *qualified_name);
/* "org.example" as "org/example". */
char *load_name_to_path(Compiler *compiler, const char *name);
