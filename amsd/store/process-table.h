#pragma once

/* The app processes that run, so that the next amsd can take them over, how the latest ones ended, and the names that
 * are marked bad. */

#include <sys/types.h>

#include "amsd/store/store.h"

typedef struct ProcessRow {
    int64_t sequence;
    const char *name;
    const char *package;
    int64_t package_serial;
    pid_t pid;
    const char *birth;
    uid_t uid;
} ProcessRow;

typedef struct ExitRow {
    int64_t time;
    const char *process;
    const char *package;
    pid_t pid;
    int32_t reason;
    int32_t status;
    int32_t signal;
    const char *description;
    const char *backtrace; /* or NULL */
} ExitRow;

int process_table_add(Store *store, const ProcessRow *row, AmError *error);
/* Deletes the process, and adds `exit`, unless it is NULL, to the `max_exits` that are kept of its package. */
int process_table_end(Store *store, int64_t sequence, const ExitRow *exit, uint32_t max_exits, AmError *error);

typedef int (*ExitRowFn)(void *userdata, const ExitRow *row);

/* Visits the newest `limit` exits, newest first. `package` narrows that, and with it `process`; either may be NULL. */
int process_table_list_exits(Store *store, const char *package, const char *process, uint32_t limit, ExitRowFn visit,
                             void *userdata, AmError *error);

/* Returns 1 to keep the row, 0 to delete it, or a negative errno. */
typedef int (*ProcessRowFn)(void *userdata, const ProcessRow *row, AmError *error);

/* Visits the rows, newest first. */
int process_table_sift(Store *store, ProcessRowFn keep, void *userdata, AmError *error);

/* It goes when its package is installed again, or uninstalled. */
typedef struct BadMarkRow {
    const char *name;
    const char *package;
    uint32_t deaths;
    const char *last_cause; /* or NULL */
} BadMarkRow;

typedef int (*BadMarkRowFn)(void *userdata, const BadMarkRow *row, AmError *error);

int process_table_add_mark(Store *store, const BadMarkRow *row, AmError *error);
int process_table_delete_mark(Store *store, const char *name, AmError *error);
int process_table_list_marks(Store *store, BadMarkRowFn visit, void *userdata, AmError *error);
