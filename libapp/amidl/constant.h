#pragma once

/* Constant expressions, with Java's operators. Integers are worked out as int unless an operand is long, and an
 * overflow is an error. An error here ends the run. */

#include "amidl/compiler.h"

Constant constant_evaluate(Compiler *compiler, Decl *scope, const Expression *expression);
/* Evaluates a constant, an enumerator, a default or a transaction id once, converted to its type. */
const Constant *constant_of_member(Compiler *compiler, Member *member);
