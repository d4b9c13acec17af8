#include "binder/disposal.h"

#include <pthread.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/fd.h"
#include "base/thread.h"
#include "binder/packet.h"
#include "binder/process.h"

#define MAX_THREADS 4U
#define MAX_CONNECTIONS 8U
#define CLOGGED 64U
#define FINISH_TIME (200 * AM_MSEC)

typedef enum DisposalKind {
    DISPOSAL_FILE,
    DISPOSAL_CONNECTION,
    DISPOSAL_PACKET,
    DISPOSAL_NOTHING, /* it only takes its turn */
} DisposalKind;

/* What waits to be let go of for one user. */
typedef struct Chute {
    Account *account;
    Disposal *queue;
    unsigned n_descriptors, n_connections; /* in the queue */
    unsigned n_threads, n_busy;
    UT_hash_handle hh;
} Chute;

struct Disposal {
    DisposalKind kind;
    int fd;
    Chute *chute;
    Source *source; /* that waits, and with the slot set still owns the descriptor */
    Disposal **slot;
    Disposal *prev, *next; /* until a thread takes it */
};

static Chute *chutes;

static void chute_run(void *userdata);

static Chute *chute_find(const Account *account) {
    Chute *chute;

    HASH_FIND_PTR(chutes, &account, chute);
    return chute;
}

static Chute *chute_obtain(Account *account) {
    Chute *chute = chute_find(account);

    if (chute || !(chute = calloc(1, sizeof(*chute))))
        return chute;
    chute->account = account;
    HASH_ADD_PTR(chutes, account, chute);
    if (HASH_ADDED(hh, chute))
        account_ref(account);
    else
        free(AM_TAKE(chute));
    return chute;
}

static void chute_free(Chute *chute) {
    HASH_DELETE(hh, chutes, chute);
    account_unref(chute->account);
    free(chute);
}

static bool chute_is_stuck(const Chute *chute) {
    return chute->n_busy == chute->n_threads;
}

static bool chute_hire(Chute *chute) {
    if (thread_start(chute_run, chute) < 0)
        return false;
    chute->n_threads++;
    return true;
}

static void chute_staff(Chute *chute) {
    if (chute->queue && chute_is_stuck(chute) && chute->n_threads < MAX_THREADS)
        (void)chute_hire(chute);
}

static void disposal_link(Disposal *disposal) {
    Chute *chute = disposal->chute;

    DL_APPEND(chute->queue, disposal);
    chute->n_descriptors += !disposal->slot;
    chute->n_connections += disposal->kind == DISPOSAL_CONNECTION;
    chute->account->descriptors += !disposal->slot;
}

/* close() frees the descriptor's number before it waits. */
static void disposal_unlink(Disposal *disposal) {
    Chute *chute = disposal->chute;

    DL_DELETE(chute->queue, disposal);
    disposal->prev = NULL;
    chute->n_descriptors -= !disposal->slot;
    chute->n_connections -= disposal->kind == DISPOSAL_CONNECTION;
    chute->account->descriptors -= !disposal->slot;
}

static void disposal_perform(DisposalKind kind, int fd) {
    if (kind == DISPOSAL_PACKET)
        packet_drop(fd);
    else if (kind != DISPOSAL_NOTHING)
        close(fd);
}

static void chute_run(void *userdata) {
    Chute *chute = userdata;

    pthread_setname_np(pthread_self(), "binder-close");
    BINDER_LOCKED;
    for (Disposal *disposal; (disposal = chute->queue); free(disposal)) {
        disposal_unlink(disposal);
        chute->n_busy++;
        chute_staff(chute);

        /* A socket that is abandoned meanwhile takes a second round. */
        for (bool again = true; again;) {
            const DisposalKind kind = disposal->kind;

            binder_unlock();
            disposal_perform(kind, disposal->fd);
            binder_lock();
            again = disposal->kind != kind;
        }
        chute->n_busy--;
        if (disposal->slot) {
            *disposal->slot = NULL;
            source_resume_later(disposal->source);
        }
    }
    if (--chute->n_threads == 0)
        chute_free(chute);
}

/* A connection cannot be refused before it has a descriptor. So those that are stuck are put in flight in one further
 * socket, where they take none. The kernel bounds them, as each holds a descriptor that their user has in flight. */
static void chute_fold_connections(Chute *chute) {
    Disposal *folded[MAX_CONNECTIONS], *disposal;
    int fds[MAX_CONNECTIONS], ends[2];
    size_t n = 0;

    DL_FOREACH(chute->queue, disposal) {
        if (disposal->kind == DISPOSAL_CONNECTION && n < MAX_CONNECTIONS) {
            folded[n] = disposal;
            fds[n++] = disposal->fd;
        }
    }
    if (n == 0 || socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) < 0)
        return;

    AUTO_FD entrance = ends[0];
    AUTO_FD holder = ends[1];
    if (packet_send(entrance, &(struct iovec){"", 1}, 1, fds, n) < 0)
        return;
    for (size_t i = 0; i < n; i++)
        close(fds[i]);
    folded[0]->fd = fd_take(&holder);
    for (size_t i = 1; i < n; i++) {
        disposal_unlink(folded[i]);
        free(folded[i]);
    }
}

static void disposal_submit(Disposal *disposal) {
    Chute *chute = disposal->chute;

    disposal_link(disposal);
    chute_staff(chute);
    if (chute->n_connections >= MAX_CONNECTIONS && chute_is_stuck(chute))
        chute_fold_connections(chute);
}

/* With no memory it is done here and now, and for a user that is trusted also with no thread. */
static void disposal_begin(Account *account, Disposal draft) {
    Disposal *disposal = account ? malloc(sizeof(*disposal)) : NULL;

    draft.chute = disposal ? chute_obtain(account) : NULL;
    if (draft.chute && account->trusted && draft.chute->n_threads == 0 && !draft.chute->queue &&
        !chute_hire(draft.chute))
        chute_free(AM_TAKE(draft.chute));
    if (!draft.chute) {
        free(disposal);
        disposal_perform(draft.kind, draft.fd);
        if (draft.source)
            source_resume_later(draft.source);
        return;
    }
    *disposal = draft;
    if (draft.slot)
        *draft.slot = disposal;
    disposal_submit(disposal);
}

void disposal_close(Account *account, int *fd) {
    if (*fd >= 0)
        disposal_begin(account, (Disposal){.kind = DISPOSAL_FILE, .fd = fd_take(fd)});
}

void disposal_hang_up(Account *account, int *fd) {
    if (*fd < 0)
        return;
    shutdown(*fd, SHUT_RDWR);
    if (packet_drain_plain(*fd))
        fd_close(fd);
    else
        disposal_begin(account, (Disposal){.kind = DISPOSAL_CONNECTION, .fd = fd_take(fd)});
}

void disposal_skip_packet(Account *account, Source *source, Disposal **slot) {
    disposal_begin(account, (Disposal){.kind = DISPOSAL_PACKET, .fd = source->fd, .source = source, .slot = slot});
}

void disposal_await(Account *account, Source *source, Disposal **slot) {
    disposal_begin(account, (Disposal){.kind = DISPOSAL_NOTHING, .fd = source->fd, .source = source, .slot = slot});
}

void disposal_abandon(Disposal **slot, int *fd) {
    Disposal *disposal = AM_TAKE(*slot);
    const bool queued = disposal->prev;

    shutdown(fd_take(fd), SHUT_RDWR);
    if (queued)
        disposal_unlink(disposal);
    disposal->kind = DISPOSAL_CONNECTION;
    disposal->slot = NULL;
    if (queued)
        disposal_submit(disposal);
}

bool disposal_is_pending(const Account *account) {
    const Chute *chute = chute_find(account);

    return chute && chute->n_descriptors > 0;
}

bool disposal_is_clogged(const Account *account) {
    const Chute *chute = chute_find(account);

    return chute && chute_is_stuck(chute) && chute->n_descriptors >= MIN(CLOGGED, quota_descriptors());
}

void disposal_retry(const Account *account) {
    Chute *chute = chute_find(account);

    if (chute)
        chute_staff(chute);
}

static bool disposal_is_idle(void) {
    BINDER_LOCKED;

    return !chutes;
}

void disposal_finish(void) {
    for (const uint64_t deadline = am_after(FINISH_TIME); !disposal_is_idle() && am_now() < deadline;)
        usleep(500);
}

/* The descriptors stay open, since the child has no thread to spare for them. Its connections have been shut down. */
void disposal_forget_all(void) {
    while (chutes) {
        for (Disposal *disposal; (disposal = chutes->queue); free(disposal))
            disposal_unlink(disposal);
        chute_free(chutes);
    }
}
