#pragma once

/* The spelling of identifiers. */

#include "amidl/arena.h"

/* Whether `word` is in the list, which is separated by spaces. */
bool words_contain(const char *list, const char *word);
bool words_contain_span(const char *list, const char *word, size_t length);
bool words_is_identifier(const char *text);
bool words_has_lower_case(const char *name);

/* "getHTTPStatus" as "get_http_status" and "GET_HTTP_STATUS". */
char *words_to_snake(Arena *arena, const char *name);
char *words_to_upper(Arena *arena, const char *name);
