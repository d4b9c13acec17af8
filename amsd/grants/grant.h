#pragma once

/* The records of this folder. */

#include "amsd/grants/grants.h"
#include "amsd/store/grant-table.h"

typedef struct Holding Holding;

/* The right to read, or to write, one URI or all below it. */
typedef struct Grant {
    GrantRow row; /* its strings belong to the grant */
    AmUri *uri;
    Charge held; /* by its granter; empty for one from the store */
    struct Grant *prev, *next;
} Grant;

/* The grants of one package. */
struct Holding {
    Grant *grants;
    UT_hash_handle hh;
    char package[];
};

struct Grants {
    Context *context;
    ProcessManager *processes;
    ProcessListener listener;
    Holding *by_package;
    int64_t last_id;
    Epoch epoch;
};

/* Copies the row. NULL when out of memory. */
Grant *grant_new(const GrantRow *row);
/* One that is in no holding. */
void grant_free(Grant *grant);
AM_DEFINE_CLEANUP(Grant, grant_free);
bool grant_covers(const Grant *grant, const AmUri *uri);
bool grant_is_from(const Grant *grant, const Caller *caller);
Caller grant_origin(const Grant *grant);

Holding *holding_find(const Grants *grants, const char *package);
/* Finds or makes it. NULL when out of memory. */
Holding *holding_obtain(Grants *grants, const char *package);
void holding_free(Grants *grants, Holding *holding);
/* One that differs from `grant` in nothing but its ids. */
Grant *holding_find_twin(const Holding *holding, const Grant *grant);
/* Takes the grant over, in place of its twin. */
void holding_add(Grants *grants, Holding *holding, Grant *grant);

typedef bool (*GrantFilter)(const Grant *grant, const void *userdata);

/* Deletes the rows of the holding's grants that pass the filter, or with NULL those of all holdings. */
int grants_unsave(Grants *grants, const Holding *holding, GrantFilter filter, const void *userdata,
                  StoreDurability durability, AmError *error);
/* Frees the same grants, and returns how many. */
int grants_drop(Grants *grants, Holding *holding, GrantFilter filter, const void *userdata);
