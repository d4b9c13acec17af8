#pragma once

#include "amidl/ast.h"

/* Adds a doc comment as a C comment on lines of its own, or nothing if it is blank. Whatever a C compiler would act on
 * or warn of, and whatever is not printable UTF-8, is escaped with a backslash. */
void comment_add(Text *text, const char *indent, Comment comment);
