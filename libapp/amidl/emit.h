#pragma once

/* Writes C. Generated code holds tables and one-line typed functions around them; libapp/aidl/ does the work. */

#include "amidl/unit.h"

void emit_header(const Unit *unit, Text *text);
void emit_source(const Unit *unit, Text *text);
/* The JSON for AmBinderClass.description, with a line for each method and each type. */
const char *emit_description(Compiler *compiler, const Decl *interface);
