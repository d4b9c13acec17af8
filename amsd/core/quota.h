#pragma once

/* Counts one kind of record for each process that asks for them. A Charge is a member of the record that it pays for,
 * and a zeroed Quota or Charge is an empty one. */

#include "amsd/core/caller.h"

typedef struct Account Account;

typedef struct Quota {
    Account *accounts;
} Quota;

typedef struct Charge {
    Account *account;
} Charge;

/* -EDQUOT at the limit. `key` is the limit's name under [limits], and a plural noun. */
int quota_charge(Quota *quota, Charge *charge, const Caller *caller, uint32_t limit, const char *key, AmError *error);
void charge_release(Charge *charge);
