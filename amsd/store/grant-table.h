#pragma once

/* The URI grants. A grant goes with the package that holds it, that provides its URI, or that is its origin. */

#include <sys/types.h>

#include "amsd/store/store.h"

typedef struct GrantRow {
    int64_t id;
    const char *holder;
    const char *provider_package;
    const char *uri;
    bool write;
    bool prefix;
    uid_t granter_uid;
    const char *granter_package; /* NULL for a program that is no app */
    uid_t origin_uid;
    const char *origin_package; /* likewise */
    const char *carrier;        /* NULL for a direct grant */
    int64_t carrier_id;
} GrantRow;

/* Adds the row, or replaces the one with its id. */
int grant_table_save(Store *store, const GrantRow *row, AmError *error);
int grant_table_delete(Store *store, int64_t id, AmError *error);

/* It must not write. */
typedef int (*GrantRowFn)(void *userdata, const GrantRow *row, AmError *error);

int grant_table_load(Store *store, GrantRowFn visit, void *userdata, AmError *error);
