#pragma once

/* A client whose amsd dies before it answers sends the request to the next one. A receipt tells that one whether the
 * request has taken effect already:
 *
 *     r = receipt_open(&receipt, receipts, &caller, id, error);
 *     if (r < 0 || receipt.issued)
 *         ...answer with the error, or from receipt.result...
 *
 * For an effect that is stored, receipt_store() goes into its transaction and receipt_issue() directly after the
 * commit. For one that is not, receipt_issue() comes just before it. For one that does no harm twice in a row, such as
 * a stop, it may come just after. */

#include "amsd/RequestId.h"
#include "amsd/core/caller.h"
#include "amsd/store/receipt-table.h"

typedef struct Receipts Receipts;

/* A plain value. A NULL or zeroed one is for a request with no id, and the functions below do nothing with it. */
typedef struct Receipt {
    Receipts *receipts;
    RequestKey key;
    bool issued;    /* by an earlier amsd, or for an earlier sending */
    int64_t result; /* what was issued with it */
} Receipt;

int receipts_new(Store *store, const char *runtime_dir, Receipts **ret, AmError *error);
void receipts_free(Receipts *receipts);
AM_DEFINE_CLEANUP(Receipts, receipts_free);

/* `id` may be NULL. -ENOTRECOVERABLE, which libapp makes -EPIPE, in the rare case that it can no longer be known. */
int receipt_open(Receipt *receipt, Receipts *receipts, const Caller *caller, const RequestId *id, AmError *error);
int receipt_store(const Receipt *receipt, int64_t result, AmError *error);
void receipt_issue(const Receipt *receipt, int64_t result);
