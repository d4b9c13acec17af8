#pragma once

/* Each thing at file scope has two C names. The full one holds the package, is what links, and is all that generated
 * code uses: org_example_IEcho_echo. The short one stands for it: iecho_echo. Both follow from the thing's own file
 * alone. Where two names in a file would be the same, the one declared later gets an underscore, so adding a member at
 * the end renames nothing. Where two headers offer one short name, the preprocessor withdraws it (emit-header.c).
 *
 * Members are all in lower or all in upper case, so a capitalised suffix such as _Ops is free for amidl's own use. */

#include "amidl/compiler.h"

/* Names a top-level declaration and all that is in it. */
void names_assign(Compiler *compiler, Decl *top);
void names_assign_instance(Compiler *compiler, Decl *instance);

/* Of any type but a fixed-size array. For a built-in type it is the start of its containers' names. */
Spelling names_of_type(Compiler *compiler, const Type *type);
/* The short names of an array or map type and of its functions. */
Alias *names_of_container(Compiler *compiler, const Type *type);
