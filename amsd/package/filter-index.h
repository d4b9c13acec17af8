#pragma once

/* Narrows all installed filters down to those that an intent may match. */

#include "amsd/package/package.h"

typedef struct FilterIndex FilterIndex;
/* All that one package adds to a FilterIndex. */
typedef struct IndexEntry IndexEntry;

/* NULL when out of memory. */
FilterIndex *filter_index_new(void);
/* Its entries must be gone. */
void filter_index_free(FilterIndex *index);

/* Adding takes two steps, so that the one that can fail comes before a commit and the one that shows comes after. The
 * package must outlive its entry. NULL when out of memory. */
IndexEntry *index_entry_new(FilterIndex *index, const Package *package);
void index_entry_link(IndexEntry *entry);
void index_entry_free(IndexEntry *entry);

/* A failure ends the visit. */
typedef int (*FilterVisitFn)(void *userdata, const Component *component, const AmIntentFilter *filter);

/* Visits every filter that matches, some more than once, and a few that do not. Returns the number of nodes passed. */
int filter_index_visit(const FilterIndex *index, ComponentKind kind, const AmIntent *intent, FilterVisitFn visit,
                       void *userdata);
