#pragma once

/* The services that are started, and the starts that they still owe. Bindings are not stored: clients restate them. */

#include <libapp/intent.h>

#include "amsd/store/store.h"

typedef struct ServiceRow {
    const char *name;
    const char *package;
    int32_t start_mode;
    int32_t last_start_id;
    int64_t epoch; /* tells the instances that these ids are for from earlier ones */
} ServiceRow;

typedef struct StartRow {
    int32_t id;
    uint32_t attempts;
    uint32_t completions;
    const AmIntent *intent;
} StartRow;

/* Adds or updates the service, and with it adds `start`, which may be NULL. A start with no intent is left out, and so
 * is one whose intent carries a binder or a descriptor, which no file can hold. In the caller's transaction. */
int service_table_save(Store *store, const ServiceRow *row, const StartRow *start, AmError *error);
/* Updates the service, and adds `offset` to the ids of its starts. */
int service_table_shift(Store *store, const ServiceRow *row, int32_t offset, AmError *error);
/* With its starts. */
int service_table_delete(Store *store, const char *name, AmError *error);
int service_table_update_start(Store *store, const char *name, const StartRow *start, AmError *error);
int service_table_delete_start(Store *store, const char *name, int32_t id, AmError *error);

/* Called for a service with a NULL `start`, and then for each of its starts in order. It must not write. */
typedef int (*ServiceRowFn)(void *userdata, const ServiceRow *row, const StartRow *start, AmError *error);

int service_table_load(Store *store, ServiceRowFn visit, void *userdata, AmError *error);
