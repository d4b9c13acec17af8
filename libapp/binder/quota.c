#include "binder/quota.h"

#include <sys/resource.h>
#include <unistd.h>

#include "base/util.h"

static Account *accounts;

/* A queue is full at a few hundred descriptors, well short of what a process may usually have open. */
size_t quota_oneway_cost(size_t size, size_t n_attachments, size_t n_fds) {
    return MAX(size, 128) + n_attachments * sizeof(WireRef) + n_fds * (QUOTA_ONEWAY / 256);
}

size_t quota_weight(const FrameHeader *header) {
    return 256 + header->size + header->n_refs * sizeof(WireRef) + header->n_fds * (QUOTA_BACKLOG / 512);
}

bool quota_admits_oneway(uint64_t queued, size_t cost) {
    return queued <= QUOTA_ONEWAY_SLACK || queued + cost <= QUOTA_ONEWAY;
}

size_t quota_descriptors(void) {
    struct rlimit limit;

    return getrlimit(RLIMIT_NOFILE, &limit) < 0 ? 256 : MAX(MIN(limit.rlim_cur / 4, 4096), 1);
}

Account *account_get(uid_t uid) {
    Account *account;

    HASH_FIND(hh, accounts, &uid, sizeof(uid), account);
    if (!account) {
        account = calloc(1, sizeof(*account));
        if (!account)
            return NULL;
        account->uid = uid;
        account->trusted = uid == 0 || uid == geteuid();
        HASH_ADD(hh, accounts, uid, sizeof(uid), account);
        if (!HASH_ADDED(hh, account)) {
            free(account);
            return NULL;
        }
    }
    return account_ref(account);
}

Account *account_ref(Account *account) {
    if (account)
        account->refs++;
    return account;
}

void account_unref(Account *account) {
    if (!account || --account->refs > 0)
        return;
    HASH_DELETE(hh, accounts, account);
    free(account);
}

bool account_may_connect(const Account *account) {
    return account->trusted || account->connections < quota_descriptors();
}

bool account_exceeds(const Account *account, size_t weight) {
    return !account->trusted && account->weight > weight;
}
