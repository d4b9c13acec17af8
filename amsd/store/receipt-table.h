#pragma once

/* The latest request whose effect was stored. amsd/core/receipts.c says why one is enough. */

#include <sys/types.h>

#include "amsd/store/store.h"

typedef struct RequestKey {
    uid_t uid;
    pid_t pid;
    int32_t thread;
    int64_t time;
} RequestKey;

int receipt_table_save(Store *store, const RequestKey *key, int64_t result, AmError *error);
/* Returns whether there is one. */
int receipt_table_load(Store *store, RequestKey *ret_key, int64_t *ret_result, AmError *error);
int receipt_table_clear(Store *store, AmError *error);
