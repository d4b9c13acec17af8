#pragma once

/* What a client may have amsd hold. Its owner is its package, or outside the apps its user, so that forking gains it
 * nothing. A Charge is a member of the record that it pays for, and a zeroed Quota or Charge is an empty one.
 * docs/guarantees.md lists every limit. */

#include <libapp/intent.h>

#include "amsd/core/caller.h"

/* An owner may have as many records as so many processes. */
#define QUOTA_PROCESSES 4U
/* What any record weighs, beside its content. */
#define RECORD_WEIGHT ((size_t)1024)

typedef struct Context Context;
typedef struct Tally Tally;

typedef struct Quota {
    Tally *tallies;
} Quota;

typedef struct Charge {
    Tally *owner, *process;
    size_t amount;
} Charge;

/* Counts one record of the quota's kind, of which a process may have `limit`. -EDQUOT at that or at the owner's limit.
 * `key` is the limit's name under [limits], and a plural noun. */
int quota_charge(Quota *quota, Charge *charge, const Caller *caller, uint32_t limit, const char *key, AmError *error);
/* The two halves of a limit with a rule of its own: what the caller's owner has, and counting one more. */
size_t quota_used(const Quota *quota, const Caller *caller);
int quota_count(Quota *quota, Charge *charge, const Caller *caller);

/* Counts a record whose size the caller decides against [limits] held_kib, which all kinds share. -EDQUOT past it. */
int budget_charge(Context *context, Charge *charge, const Caller *caller, size_t weight, AmError *error);
/* Has the owner of `cause`, if that is not empty, pay for a record that follows from it and cannot be refused. */
void charge_follow(Charge *charge, const Charge *cause, size_t weight);
void charge_release(Charge *charge);
/* What the owner of a charge that is not empty has in the same quota. */
size_t charge_owner_total(const Charge *charge);
/* Moves it out of a variable. */
Charge charge_take(Charge *charge);

#define AUTO_CHARGE __attribute__((cleanup(charge_release))) Charge

/* What a parcel's content weighs. Descriptors weigh much, so that queues cannot use them all up. */
size_t parcel_weigh(const AmParcel *parcel);
/* What a record with a copy of the intent weighs. */
size_t intent_weigh(const AmIntent *intent);
