#pragma once

/* The records of oneway calls that have run, kept for those that follow. A stream is read and run hundreds of calls at
 * a time, which is far more than malloc()'s cache holds. Nothing is kept between streams. Under the lock. */

#include "binder/transaction.h"

/* In place of free() for both it and its parcel, which may be NULL. */
void leftovers_keep(Transaction *transaction);
void leftovers_clear(void);

/* In place of malloc(). */
Transaction *leftovers_take_transaction(void);
/* In place of parcel_new_from_bytes(), for a size that is a multiple of 4. */
int leftovers_copy_parcel(const uint8_t *bytes, size_t size, AmParcel **ret);
