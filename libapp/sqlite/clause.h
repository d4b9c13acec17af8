#pragma once

/* A client's selection or sort order is SQL, and is fenced in twice. The scan here sees to it that the text stays
 * inside the place where it is put, and starts no query of its own. SQLite's authorizer (session.c) then decides which
 * columns and functions it may name. */

#include <libapp/error.h>

#define CLAUSE_MAX_LENGTH ((size_t)64 << 10)

/* Returns how many ? it has. `what` is "selection" or "sort order". */
int clause_check(const char *text, const char *what, AmError *error);
bool clause_allows_function(const char *name);
