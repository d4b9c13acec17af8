#include "binder/leftovers.h"

#include "base/util.h"

#define MAX_KEPT 256

static Transaction *transactions[MAX_KEPT];
static AmParcel *parcels[MAX_KEPT];
static size_t n_transactions, n_parcels;

void leftovers_keep(Transaction *transaction) {
    AmParcel *parcel = transaction->request;

    if (parcel && n_parcels < MAX_KEPT) {
        parcel_deinit(parcel);
        parcel_init(parcel);
        parcels[n_parcels++] = parcel;
    } else {
        am_parcel_free(parcel);
    }

    if (n_transactions < MAX_KEPT)
        transactions[n_transactions++] = transaction;
    else
        free(transaction);
}

void leftovers_clear(void) {
    while (n_parcels > 0)
        am_parcel_free(parcels[--n_parcels]);
    while (n_transactions > 0)
        free(transactions[--n_transactions]);
}

Transaction *leftovers_take_transaction(void) {
    return n_transactions > 0 ? transactions[--n_transactions] : malloc(sizeof(Transaction));
}

int leftovers_copy_parcel(const uint8_t *bytes, size_t size, AmParcel **ret) {
    if (n_parcels == 0 || size > PARCEL_INLINE_SIZE)
        return parcel_new_from_bytes(bytes, size, ret);

    AmParcel *parcel = parcels[--n_parcels];
    memcpy(parcel->bytes, bytes, size);
    parcel->size = (uint32_t)size;
    *ret = parcel;
    return 0;
}
