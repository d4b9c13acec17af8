#pragma once

#include "amidl/compiler.h"

typedef struct Use {
    const Type *type;
    Decl *decl;
    struct Use *prev, *next;
} Use;

/* A top-level declaration, and what its pair of C files needs. Instances and containers belong to no file: each unit
 * that uses one declares it behind a guard, and defines its table as a weak symbol. */
typedef struct Unit {
    Compiler *compiler;
    Decl *top;
    Use *includes;   /* `decl`: the other top-level declarations */
    Use *instances;  /* `decl` */
    Use *containers; /* `type`: items before what holds them. Without plain arrays, which come with their item. */
} Unit;

Unit unit_survey(Compiler *compiler, Decl *top);
/* "org/example/IEcho" */
const char *unit_path(Compiler *compiler, const Decl *top);
void unit_add_banner(const Unit *unit, Text *text);
