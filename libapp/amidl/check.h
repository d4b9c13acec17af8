#pragma once

#include "amidl/compiler.h"

/* Enforces the rules that go beyond names and values, and gives each method its transaction code. */
void check_source(Compiler *compiler, const Source *source);
