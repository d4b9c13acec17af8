#pragma once

/* Recursive descent. The first syntax error ends the run. */

#include "amidl/lexer.h"

/* Fills in the source's package, imports and declarations from its text. */
void parse_source(Compiler *compiler, Source *source);
Expression *parse_expression(Lexer *lexer, unsigned depth);
