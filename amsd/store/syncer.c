/* Takes commits to the disk, off the daemon's thread. SQLite only ever appends to its log, and syncs nothing. A worker
 * does the rest in rounds, each of which syncs the log for all the commits so far.
 *
 * Once the log is long, a round also folds it into the database. SQLite's own checkpoint cannot be used for that: it
 * frees the log only if nothing was committed during its syncs, and the next writer must then sync the log's header, or
 * a power loss could have old frames undo newer pages. So the log is not reused but replaced, by a new file that has
 * the pages which were committed meanwhile. Either file, cut off anywhere past its last sync, is a valid log for the
 * database, so the switch need not wait for the disk. */

#include <fcntl.h>
#include <libapp/log.h>
#include <stdio.h>
#include <unistd.h>

#include "amsd/store/store-private.h"
#include "base/collections.h"
#include "base/fd.h"

#define LOG_FOLD_RETRY (LOG_FOLD_AT / 4)

/* After a failed sync the kernel takes the pages for written, and the next sync would vouch for a log with a hole. */
static int round_sync(Store *store) {
    const StoreFiles *files = &store->files;
    Syncer *syncer = &store->syncer;
    const int r = syncer->log_in_doubt ? wal_rewrite(files->wal_fd, syncer->round.n_frames) : 0;

    if (r < 0)
        return r;
    syncer->log_in_doubt = fdatasync(files->wal_fd) < 0;
    if (syncer->log_in_doubt || (syncer->folder_unsynced && fsync(files->folder_fd) < 0))
        return -errno;
    syncer->folder_unsynced = false;

    /* A mark that lags only lets damage go unnoticed. */
    (void)files_write_mark(files, syncer->round.n_durable, false);
    return 0;
}

/* SQLite reads no page from the database that the log has, so it does not notice these writes. */
static int round_fold(Store *store) {
    const StoreFiles *files = &store->files;
    Round *round = &store->syncer.round;
    const int r = wal_fold(files->wal_fd, round->n_frames, files->database_fd);

    if (r < 0)
        return r;
    if (fdatasync(files->database_fd) < 0 || (unlink(files->next_wal_path) < 0 && errno != ENOENT))
        return -errno;
    round->next.fd = open(files->next_wal_path, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (round->next.fd < 0)
        return -errno;

    const uint32_t folded = round->n_frames;
    round->n_frames = store->syncer.n_frames;
    return wal_carry(files->wal_fd, folded, round->n_frames, &round->next);
}

/* On the worker's thread. */
static void round_work(void *userdata) {
    Store *store = userdata;
    const StoreFiles *files = &store->files;
    Round *round = &store->syncer.round;

    /* Its last close frees its blocks, which may take a while. */
    fd_close(&store->syncer.old_wal_fd);
    if (round->syncs)
        round->sync_result = round_sync(store);

    /* Somebody may delete the log to make room. It can still be read, and its commits are safe once it is folded. */
    const bool rescues = round->syncs && round->may_fold && files_is_gone(files, files->wal_fd, files->wal_path);
    round->folds |= rescues;
    if (round->folds)
        round->fold_result = round->sync_result ?: round_fold(store);
    if (rescues)
        round->sync_result = round->fold_result;
    round->database_is_gone = files_is_gone(files, files->database_fd, files->path);
}

static int syncer_switch_log(Store *store) {
    StoreFiles *files = &store->files;
    Syncer *syncer = &store->syncer;
    WalCopy *next = &syncer->round.next;
    const int r = wal_carry(files->wal_fd, syncer->round.n_frames, syncer->n_frames, next);

    if (r < 0)
        return r;
    if (rename(files->next_wal_path, files->wal_path) < 0)
        return -errno;

    store_disconnect(store);
    syncer->old_wal_fd = files->wal_fd;
    files->wal_fd = fd_take(&next->fd);
    syncer->n_frames = next->n_frames;
    syncer->folder_unsynced = true;
    syncer->fold_at = LOG_FOLD_AT;
    syncer->fold_failed_at = 0;
    /* Or the next request would pay for it. If this fails, that one tries again. */
    if (store->is_open)
        (void)store_connect(store, NULL);
    return 0;
}

static void syncer_end_fold(Store *store) {
    Syncer *syncer = &store->syncer;
    Round *round = &syncer->round;

    if (round->fold_result >= 0)
        round->fold_result = am_error_is_set(&store->damage) ? -EUCLEAN : syncer_switch_log(store);
    if (round->fold_result >= 0)
        return;

    if (syncer->fold_failed_at == 0)
        am_log(AM_LOG_WARNING, "cannot fold the log into %s, and will try again: %s", store->files.path,
               strerror(-round->fold_result));
    if (round->next.fd >= 0)
        unlink(store->files.next_wal_path);
    syncer->old_wal_fd = fd_take(&round->next.fd);
    syncer->fold_failed_at = syncer->n_frames;
    syncer->fold_at = syncer->n_frames + LOG_FOLD_RETRY;
}

static void syncer_answer(Syncer *syncer, int64_t n_durable, const AmError *failure) {
    for (StoreWaiter *waiter; (waiter = syncer->waiters) && waiter->n_durable <= n_durable;) {
        DL_DELETE(syncer->waiters, waiter);
        waiter->synced(waiter, failure);
    }
}

static void round_done(void *userdata) {
    Store *store = userdata;
    Syncer *syncer = &store->syncer;
    AM_AUTO_ERROR(failure);

    if (syncer->round.database_is_gone)
        store_note_damage(store, DAMAGE_GONE, NULL);
    if (syncer->round.folds)
        syncer_end_fold(store);

    /* A waiter may start the next one. */
    const Round round = syncer->round;
    if (round.sync_result == -EUCLEAN || round.fold_result == -EUCLEAN)
        store_note_damage(store, "its log does not match its checksums", NULL);

    if (am_error_is_set(&store->damage)) {
        syncer_answer(syncer, INT64_MAX, &store->damage);
    } else if (round.sync_result < 0) {
        am_error_set_errno(&failure, EIO, "cannot sync %s: %s; check the disk", store->files.path,
                           strerror(-round.sync_result));
        am_log(AM_LOG_ERROR, "%s", am_error_message(&failure));
        syncer_answer(syncer, round.n_durable, &failure);
    } else if (round.syncs) {
        syncer->n_synced = round.n_durable;
        syncer_answer(syncer, round.n_durable, NULL);
    }
    syncer_tend(store);
}

void syncer_tend(Store *store) {
    Syncer *syncer = &store->syncer;
    const uint32_t n_frames = syncer->n_frames;
    /* A worker that is attached comes back between requests. One that is not would close the connection right here. */
    const bool may_fold = n_frames > 0 && (syncer->worker.watch || (store->n_queries == 0 && !store->transaction.open));
    const bool folds = may_fold && n_frames >= syncer->fold_at;
    const bool syncs = folds || syncer->waiters || syncer->n_tried < syncer->n_durable;

    if (syncer->worker.busy || am_error_is_set(&store->damage) || (!syncs && syncer->old_wal_fd < 0))
        return;
    syncer->n_tried = syncer->n_durable;
    syncer->round = (Round){.syncs = syncs,
                            .folds = folds,
                            .may_fold = may_fold,
                            .n_durable = syncer->n_durable,
                            .n_frames = n_frames,
                            .next.fd = -1};
    worker_run(&syncer->worker, round_work, round_done, store);
}

void store_await_sync(Store *store, StoreWaiter *waiter) {
    Syncer *syncer = &store->syncer;

    assert(!store->transaction.open);
    if (am_error_is_set(&store->damage)) {
        waiter->synced(waiter, &store->damage);
    } else if (syncer->n_synced == syncer->n_durable) {
        waiter->synced(waiter, NULL);
    } else {
        waiter->n_durable = syncer->n_durable;
        DL_APPEND(syncer->waiters, waiter);
        syncer_tend(store);
    }
}

bool store_settle(Store *store) {
    bool was_busy = false;

    assert(!store->transaction.open);
    while (worker_finish(&store->syncer.worker))
        was_busy = true;
    return was_busy;
}

typedef struct Flush {
    StoreWaiter waiter;
    AmError *error;
    int result;
} Flush;

static void flush_on_synced(StoreWaiter *waiter, const AmError *failure) {
    Flush *flush = (Flush *)waiter;

    flush->result = failure ? am_error_copy(flush->error, failure) : 0;
}

int store_flush(Store *store, AmError *error) {
    Flush flush = {.waiter.synced = flush_on_synced, .error = error};

    store_await_sync(store, &flush.waiter);
    store_settle(store);
    return flush.result;
}

int store_attach(Store *store, AmLooper *looper, AmError *error) {
    return worker_attach(&store->syncer.worker, looper, error);
}

static void syncer_hasten_fold(Store *store) {
    store->syncer.fold_at = 0;
    syncer_tend(store);
}

int syncer_admit_write(Store *store, AmError *error) {
    if (store->syncer.n_frames < store->syncer.limit)
        return 0;
    syncer_hasten_fold(store);
    return am_error_set_errno(error, EAGAIN, "%s: the disk does not keep up, and the log is at its limit; try again",
                              store->files.path);
}

/* The room that the log gives back may be all that an uninstall needs to free some more. */
void syncer_on_full_disk(Store *store) {
    if (store->syncer.worker.watch && store->syncer.n_frames != store->syncer.fold_failed_at)
        syncer_hasten_fold(store);
}

int syncer_start(Store *store, int64_t n_durable, AmError *error) {
    Syncer *syncer = &store->syncer;
    uint32_t n_frames = 0;
    const int r = wal_count(store->files.wal_fd, &n_frames);

    if (r < 0)
        return am_error_set_errno(error, r, "cannot read %s: %m", store->files.wal_path);

    /* The last amsd may have died before a sync, or after one that failed. */
    syncer->n_durable = syncer->n_tried = n_durable;
    syncer->n_synced = n_durable - 1;
    syncer->log_in_doubt = n_frames > 0;
    syncer->folder_unsynced = true;
    syncer->n_frames = n_frames;
    syncer->fold_at = LOG_FOLD_AT;
    syncer->limit = LOG_LIMIT;
    return 0;
}

void syncer_stop(Store *store) {
    store_settle(store);
    worker_detach(&store->syncer.worker);
    if (store->is_open) {
        store->is_open = false;
        syncer_hasten_fold(store);
    }
    fd_close(&store->syncer.old_wal_fd);
}
