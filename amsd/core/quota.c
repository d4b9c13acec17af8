#include "amsd/core/quota.h"

#include "base/collections.h"

struct Account {
    Quota *quota;
    pid_t pid;
    uint32_t used;
    UT_hash_handle hh;
};

static Account *quota_open_account(Quota *quota, pid_t pid) {
    Account *account;

    HASH_FIND(hh, quota->accounts, &pid, sizeof(pid), account);
    if (account)
        return account;

    account = malloc(sizeof(*account));
    if (!account)
        return NULL;
    *account = (Account){.quota = quota, .pid = pid};
    HASH_ADD(hh, quota->accounts, pid, sizeof(pid), account);
    if (HASH_ADDED(hh, account))
        return account;
    free(account);
    return NULL;
}

int quota_charge(Quota *quota, Charge *charge, const Caller *caller, uint32_t limit, const char *key, AmError *error) {
    Account *account = quota_open_account(quota, caller->pid);

    if (!account)
        return am_error_set_errno(error, ENOMEM, "%m");
    if (account->used >= limit)
        return am_error_set_errno(error, EDQUOT, "this process is at its limit of %u %s ([limits] %s in amsd.conf)",
                                  limit, key, key);
    account->used++;
    charge->account = account;
    return 0;
}

void charge_release(Charge *charge) {
    Account *account = AM_TAKE(charge->account);

    if (!account || --account->used > 0)
        return;
    HASH_DEL(account->quota->accounts, account);
    free(account);
}
