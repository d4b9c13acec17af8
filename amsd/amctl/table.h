#pragma once

/* Prints headings and rows in aligned columns. Long tables go out a page at a time, so they need not fit in memory; a
 * column may widen from one page to the next. A lack of memory is remembered until table_end(). */

#include <libapp/macros.h>

typedef struct Table Table;

/* NULL when out of memory. */
Table *table_new(size_t n_columns);
void table_free(Table *table);
AM_DEFINE_CLEANUP(Table, table_free);

/* The next cell, left to right and then top to bottom. */
void table_add(Table *table, const char *format, ...) AM_PRINTF(2, 3);
/* Prints what is left. */
int table_end(Table *table);
