#pragma once

/* The table of notes, in SQLite. Once it is created, any thread may use it. */

#include <libapp/content.h>

#define ALL_NOTES (-1)

int database_create(AmError *error);
int database_insert(const AmBundle *values, int64_t *ret_id, AmError *error);
int database_query(int64_t id, const AmQuery *query, AmCursor **ret, AmError *error);
