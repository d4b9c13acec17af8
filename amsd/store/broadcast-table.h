#pragma once

/* The broadcasts that are owed to manifest receivers, the sticky ones, and the last boot. Registered receivers are not
 * stored: their programs restate them. None of these functions begins a transaction. */

#include <libapp/intent.h>
#include <sys/types.h>

#include "amsd/BroadcastResult.h"
#include "amsd/store/store.h"
#include "binder/standing.h"

typedef struct BroadcastRow {
    int64_t id;
    pid_t sender_pid; /* a sticky broadcast keeps none */
    uid_t sender_uid;
    const char *sender_package;
    Standing sender_standing;
    const AmIntent *intent;        /* with no binder or descriptor in it */
    const BroadcastResult *result; /* NULL unless it is ordered. Extras that no file can hold are left out. */
} BroadcastRow;

/* Sets `row->id`. */
int broadcast_table_add(Store *store, BroadcastRow *row, AmError *error);
int broadcast_table_set_result(Store *store, int64_t id, const BroadcastResult *result, AmError *error);
/* With its deliveries. */
int broadcast_table_delete(Store *store, int64_t id, AmError *error);
int broadcast_table_add_delivery(Store *store, int64_t id, uint32_t position, const char *receiver, AmError *error);
int broadcast_table_delete_delivery(Store *store, int64_t id, uint32_t position, AmError *error);

/* Called for each row, oldest first. It returns 0 to have the row deleted, and must not write. */
typedef int (*BroadcastRowFn)(void *userdata, const BroadcastRow *row, AmError *error);
typedef int (*DeliveryRowFn)(void *userdata, uint32_t position, const char *receiver, AmError *error);

/* A row that is damaged is logged and deleted. */
int broadcast_table_sift(Store *store, BroadcastRowFn visit, void *userdata, AmError *error);
/* In the order of their positions. */
int broadcast_table_list_deliveries(Store *store, int64_t id, DeliveryRowFn visit, void *userdata, AmError *error);

/* Replaces the row `row->id`; if that is 0, adds one and sets it. */
int sticky_table_save(Store *store, BroadcastRow *row, AmError *error);
int sticky_table_delete(Store *store, int64_t id, AmError *error);
int sticky_table_sift(Store *store, BroadcastRowFn visit, void *userdata, AmError *error);

/* 1 if that is the boot that was saved last, and else 0. */
int boot_table_has(Store *store, const char *id, AmError *error);
int boot_table_save(Store *store, const char *id, AmError *error);
