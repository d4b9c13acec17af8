#pragma once

/* The spelling of identifiers, and those that C has taken. */

#include "amidl/arena.h"

/* Whether `word` is in the list, which is separated by spaces. */
bool words_contain(const char *list, const char *word);
bool words_is_identifier(const char *text);

/* "getHTTPStatus" as "get_http_status" and "GET_HTTP_STATUS". */
char *words_to_snake(Arena *arena, const char *name);
char *words_to_upper(Arena *arena, const char *name);

/* Whether a lower-case name is a keyword of C or C++, a macro of libc or a type of ours, and so cannot name a field or
 * a parameter. */
bool words_reserved_locally(const char *name);
/* Whether a name cannot be declared at file scope beside libapp's headers and those that they include. */
bool words_reserved_globally(const char *name);
