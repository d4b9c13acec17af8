#pragma once

#include "amidl/compiler.h"

/* Binds every type name in the source, and evaluates every expression in it. */
void resolve_source(Compiler *compiler, Source *source);
/* Does nothing the second time. After an error the type is still TYPE_NAME. */
void resolve_type(Compiler *compiler, Decl *scope, Type *type);
/* The constant or enumerator that `name` means in `scope`, or NULL. */
Member *resolve_constant(Compiler *compiler, Decl *scope, const char *name);

/* As AIDL spells it, without annotations. */
const char *type_to_aidl(Compiler *compiler, const Type *type);
/* What it is on the wire: an enum's backing type, IBinder for an interface, or the built-in type; else NULL. */
const Builtin *type_builtin(const Type *type);
