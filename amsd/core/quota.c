#include "amsd/core/quota.h"

#include <stdio.h>

#include "amsd/core/context.h"
#include "binder/parcel.h"
#include "binder/quota.h"

/* "pid N", "uid N" or a package's name, in which there is no space. */
struct Tally {
    Quota *quota;
    size_t n_charges, used;
    UT_hash_handle hh;
    char name[];
};

typedef struct Label {
    char text[16];
} Label;

static const char *owner_name(const Caller *caller, Label *label) {
    if (caller->package)
        return caller->package;
    snprintf(label->text, sizeof(label->text), "uid %u", caller->uid);
    return label->text;
}

static Tally *tally_find(const Quota *quota, const char *name) {
    Tally *tally;

    HASH_FIND_STR(quota->tallies, name, tally);
    return tally;
}

static Tally *tally_add(Tally *tally, size_t amount) {
    if (tally) {
        tally->n_charges++;
        tally->used += amount;
    }
    return tally;
}

static void tally_subtract(Tally *tally, size_t amount) {
    if (!tally)
        return;
    tally->used -= amount;
    if (--tally->n_charges > 0)
        return;
    HASH_DEL(tally->quota->tallies, tally);
    free(tally);
}

/* NULL when out of memory. */
static Tally *quota_add(Quota *quota, const char *name, size_t amount) {
    Tally *tally = tally_find(quota, name);

    if (!tally && (tally = calloc(1, sizeof(*tally) + strlen(name) + 1))) {
        tally->quota = quota;
        stpcpy(tally->name, name);
        HASH_ADD_STR(quota->tallies, name, tally);
        if (!HASH_ADDED(hh, tally))
            free(AM_TAKE(tally));
    }
    return tally_add(tally, amount);
}

static int charge_owner(Quota *quota, Charge *charge, const Caller *caller, size_t amount) {
    Label label;

    *charge = (Charge){.owner = quota_add(quota, owner_name(caller, &label), amount), .amount = amount};
    return charge->owner ? 0 : -ENOMEM;
}

int quota_count(Quota *quota, Charge *charge, const Caller *caller) {
    return charge_owner(quota, charge, caller, 1);
}

size_t quota_used(const Quota *quota, const Caller *caller) {
    Label label;
    const Tally *tally = tally_find(quota, owner_name(caller, &label));

    return tally ? tally->used : 0;
}

int quota_charge(Quota *quota, Charge *charge, const Caller *caller, uint32_t limit, const char *key, AmError *error) {
    const unsigned long long owner_limit = (unsigned long long)limit * QUOTA_PROCESSES;
    Label process;
    int r = 0;

    snprintf(process.text, sizeof(process.text), "pid %d", caller->pid);
    if (quota_count(quota, charge, caller) < 0 || !(charge->process = quota_add(quota, process.text, 1)))
        r = am_error_set_errno(error, ENOMEM, "%m");
    else if (charge->process->used > limit)
        r = am_error_set_errno(error, EDQUOT, "this process is at its limit of %u %s ([limits] %s in amsd.conf)", limit,
                               key, key);
    else if (charge->owner->used > owner_limit)
        r = am_error_set_errno(error, EDQUOT,
                               "the processes of %s are at their limit of %llu %s (%u times [limits] %s in amsd.conf)",
                               charge->owner->name, owner_limit, key, QUOTA_PROCESSES, key);
    if (r < 0)
        charge_release(charge);
    return r;
}

/* One record always fits, however low the limit is. */
int budget_charge(Context *context, Charge *charge, const Caller *caller, size_t weight, AmError *error) {
    const uint32_t max_kib = context->config.max_held_kib;

    if (charge_owner(&context->budget, charge, caller, weight) < 0)
        return am_error_set_errno(error, ENOMEM, "%m");
    if (charge->owner->n_charges == 1 || charge->owner->used <= (uint64_t)max_kib * 1024)
        return 0;

    const int r = am_error_set_errno(error, EDQUOT,
                                     "%s is at its limit of %u KiB in requests that amsd holds for it ([limits] "
                                     "held_kib in amsd.conf)",
                                     charge->owner->name, max_kib);
    charge_release(charge);
    return r;
}

void charge_follow(Charge *charge, const Charge *cause, size_t weight) {
    *charge = (Charge){.owner = tally_add(cause->owner, weight), .amount = weight};
}

void charge_release(Charge *charge) {
    tally_subtract(AM_TAKE(charge->process), charge->amount);
    tally_subtract(AM_TAKE(charge->owner), charge->amount);
}

size_t charge_owner_total(const Charge *charge) {
    return charge->owner->used;
}

Charge charge_take(Charge *charge) {
    const Charge taken = *charge;

    *charge = (Charge){0};
    return taken;
}

size_t parcel_weigh(const AmParcel *parcel) {
    return quota_oneway_cost(parcel->size, parcel->n_attachments, parcel->n_fds);
}

/* One that cannot be written weighs as the largest. */
size_t intent_weigh(const AmIntent *intent) {
    __attribute__((cleanup(parcel_deinit))) AmParcel parcel;

    parcel_init(&parcel);
    return RECORD_WEIGHT + (am_intent_write(&parcel, intent) < 0 ? AM_INTENT_MAX_SIZE : parcel_weigh(&parcel));
}
