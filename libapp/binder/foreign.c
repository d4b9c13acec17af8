#include "binder/foreign.h"

#include <fcntl.h>

#include "base/fd.h"
#include "binder/disposal.h"
#include "binder/headroom.h"
#include "binder/process.h"
#include "binder/shm.h"

/* That of a lent descriptor can outlive it. At worst it has the next with that number closed by another thread. */
typedef struct Foreign {
    int fd;
    Account *account;
    Tenure tenure;
    UT_hash_handle hh;
} Foreign;

static Foreign *table;

static Foreign *foreign_find(int fd) {
    Foreign *foreign;

    HASH_FIND_INT(table, &fd, foreign);
    return foreign;
}

void foreign_disown(int fd) {
    BINDER_LOCKED;
    Foreign *foreign = foreign_find(fd);

    if (!foreign)
        return;
    HASH_DELETE(hh, table, foreign);
    foreign->account->descriptors -= foreign->tenure == TENURE_KEPT;
    account_unref(foreign->account);
    free(foreign);
}

/* With no memory it passes for one of this process's own. */
static void foreign_enter(int fd, Account *account, Tenure tenure) {
    AM_AUTO(Account) held = account_ref(account);

    foreign_disown(fd);
    headroom_note(fd);

    Foreign *foreign = account ? malloc(sizeof(*foreign)) : NULL;
    if (!foreign)
        return;
    *foreign = (Foreign){.fd = fd, .account = account, .tenure = tenure};
    HASH_ADD_INT(table, fd, foreign);
    if (!HASH_ADDED(hh, foreign)) {
        free(foreign);
        return;
    }
    account_ref(account)->descriptors += tenure == TENURE_KEPT;
}

void foreign_adopt(int fd, Account *account) {
    BINDER_LOCKED;

    foreign_enter(fd, account, TENURE_KEPT);
}

bool foreign_get_user(int fd, uid_t *ret) {
    BINDER_LOCKED;
    const Foreign *foreign = foreign_find(fd);

    if (foreign)
        *ret = foreign->account->uid;
    return foreign != NULL;
}

int foreign_dup(int fd, Tenure tenure) {
    const int copy = fcntl(fd, F_DUPFD_CLOEXEC, 3);

    if (copy < 0)
        return -errno;

    BINDER_LOCKED;
    const Foreign *original = foreign_find(fd);
    foreign_enter(copy, original ? original->account : NULL, tenure);
    return copy;
}

/* Shared memory is all that is safe: even a pipe has a lock that its other holder can sleep under, in splice(). */
static void foreign_hand_off(int *fd) {
    BINDER_LOCKED;
    const Foreign *foreign = foreign_find(*fd);
    AM_AUTO(Account) account = foreign ? account_ref(foreign->account) : NULL;

    foreign_disown(*fd);
    if (account && !shm_is_memory(*fd))
        disposal_close(account, fd);
}

void foreign_close(int *fd) {
    if (*fd < 0)
        return;

    const int saved_errno = errno;
    foreign_hand_off(fd);
    fd_close(fd);
    errno = saved_errno;
}
