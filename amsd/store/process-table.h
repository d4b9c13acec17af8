#pragma once

/* The app processes that run, so that the next amsd can take them over. */

#include <sys/types.h>

#include "amsd/store/store.h"

typedef struct ProcessRow {
    int64_t sequence;
    const char *name;
    const char *package;
    int64_t package_serial;
    pid_t pid;
    const char *birth;
} ProcessRow;

int process_table_add(Store *store, const ProcessRow *row, AmError *error);
int process_table_delete(Store *store, int64_t sequence, AmError *error);

/* Returns 1 to keep the row, 0 to delete it, or a negative errno. */
typedef int (*ProcessRowFn)(void *userdata, const ProcessRow *row, AmError *error);

/* Visits the rows, newest first. */
int process_table_sift(Store *store, ProcessRowFn keep, void *userdata, AmError *error);
