/* Receipts must outlive amsd but not the machine, and most broadcasts are never stored, so they are kept in a file in
 * the runtime folder: a hash table of fixed size, with a slot for each thread that has asked. A thread's new receipt
 * replaces its old one. Where a newcomer takes another's slot, the bucket's horizon moves up to that one's time, and no
 * request from before it is said not to have happened.
 *
 * The store has a copy of one receipt only. That covers a kill between a commit and the write to the file. */

#include "amsd/core/receipts.h"

#include <fcntl.h>
#include <libapp/clock.h>
#include <libapp/log.h>
#include <systemd/sd-id128.h>
#include <unistd.h>

#include "base/fd.h"
#include "base/text.h"
#include "base/util.h"

#define FILE_FORMAT 1
#define N_BUCKETS 255
#define BUCKET_SIZE 512
#define BUCKET_SLOTS 12

typedef struct Slot {
    int64_t request_time;
    int64_t result;
    uint64_t issue_time; /* 0 in a free slot */
    int32_t pid, thread;
    uint32_t uid, unused;
} Slot;

/* It lies within one page, so a kill cannot tear a write. */
typedef struct Bucket {
    uint64_t horizon;
    uint64_t unused[3];
    Slot slots[BUCKET_SLOTS];
} Bucket;
_Static_assert(sizeof(Bucket) == BUCKET_SIZE, "a page holds whole buckets");

/* In the place of a first bucket. */
typedef struct Header {
    uint64_t format;
    sd_id128_t boot;
    uint64_t horizon; /* when the file was begun */
} Header;

struct Receipts {
    Store *store;
    int fd; /* -1 once the file could not be kept complete */
    uint64_t horizon;
};

static off_t bucket_offset(const RequestKey *key) {
    return (off_t)(1 + (uint32_t)key->thread % N_BUCKETS) * BUCKET_SIZE;
}

static bool bucket_read(const Receipts *receipts, const RequestKey *key, Bucket *ret) {
    return pread(receipts->fd, ret, sizeof(*ret), bucket_offset(key)) == sizeof(*ret);
}

static bool slot_is_for(const Slot *slot, const RequestKey *key) {
    return slot->issue_time != 0 && slot->uid == key->uid && slot->pid == key->pid && slot->thread == key->thread;
}

/* The thread's own, or else the oldest. */
static Slot *bucket_choose(Bucket *bucket, const RequestKey *key) {
    Slot *oldest = bucket->slots;

    for (Slot *slot = bucket->slots; slot < bucket->slots + BUCKET_SLOTS; slot++) {
        if (slot_is_for(slot, key))
            return slot;
        if (slot->issue_time < oldest->issue_time)
            oldest = slot;
    }
    return oldest;
}

/* An empty file needs no room on the disk, and tells the next amsd that it knows nothing. */
static void receipts_give_up(Receipts *receipts) {
    am_log(AM_LOG_WARNING, "cannot keep receipts, so a request that amsd dies in will fail: %m");
    if (ftruncate(receipts->fd, 0) < 0)
        am_log(AM_LOG_ERROR, "such a request may even take effect twice: %m");
    fd_close(&receipts->fd);
}

static void receipts_write(Receipts *receipts, const RequestKey *key, int64_t result) {
    Bucket bucket;

    if (receipts->fd < 0)
        return;
    if (!bucket_read(receipts, key, &bucket)) {
        receipts_give_up(receipts);
        return;
    }

    Slot *slot = bucket_choose(&bucket, key);
    if (!slot_is_for(slot, key))
        bucket.horizon = MAX(bucket.horizon, slot->issue_time);
    else if (slot->request_time > key->time)
        return;
    *slot = (Slot){key->time, result, am_now(), key->pid, key->thread, key->uid, 0};
    if (pwrite(receipts->fd, &bucket, sizeof(bucket), bucket_offset(key)) != sizeof(bucket))
        receipts_give_up(receipts);
}

/* Returns whether the file is of this boot. Otherwise it is begun anew. */
static bool receipts_resume(Receipts *receipts) {
    Header ours = {.format = FILE_FORMAT, .horizon = am_now()}, found;

    (void)sd_id128_get_boot(&ours.boot);
    if (pread(receipts->fd, &found, sizeof(found), 0) == sizeof(found) && found.format == ours.format &&
        sd_id128_equal(found.boot, ours.boot) && found.horizon <= ours.horizon) {
        receipts->horizon = found.horizon;
        return true;
    }

    receipts->horizon = ours.horizon;
    const int r =
        ftruncate(receipts->fd, 0) < 0 ? errno : posix_fallocate(receipts->fd, 0, (off_t)(1 + N_BUCKETS) * BUCKET_SIZE);
    errno = r;
    if (r != 0 || pwrite(receipts->fd, &ours, sizeof(ours), 0) != sizeof(ours))
        receipts_give_up(receipts);
    return false;
}

int receipts_new(Store *store, const char *runtime_dir, Receipts **ret, AmError *error) {
    AM_AUTO(char) path = text_format("%s/receipts", runtime_dir);
    AM_AUTO(Receipts) receipts = malloc(sizeof(*receipts));
    RequestKey key;
    int64_t result;

    if (receipts)
        *receipts = (Receipts){.store = store, .fd = -1};
    if (!path || !receipts)
        return am_error_set_errno(error, ENOMEM, "%m");
    receipts->fd = open(path, O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
    if (receipts->fd < 0 && errno != ENOSPC && errno != EDQUOT)
        return am_error_set_errno(error, errno, "cannot open %s: %m", path);

    const bool resumed = receipts->fd >= 0 && receipts_resume(receipts);
    const int r = receipt_table_load(store, &key, &result, error);
    if (r < 0)
        return r;
    if (r > 0 && resumed)
        receipts_write(receipts, &key, result);
    if (r > 0)
        (void)receipt_table_clear(store, NULL);

    *ret = AM_TAKE(receipts);
    return 0;
}

void receipts_free(Receipts *receipts) {
    if (!receipts)
        return;
    fd_close(&receipts->fd);
    free(receipts);
}

int receipt_open(Receipt *receipt, Receipts *receipts, const Caller *caller, const RequestId *id, AmError *error) {
    Bucket bucket;

    *receipt = (Receipt){0};
    if (!id || !receipts)
        return 0;
    *receipt = (Receipt){.receipts = receipts, .key = {caller->uid, caller->pid, id->thread, id->time}};
    if (!id->again)
        return 0;

    if (bucket_read(receipts, &receipt->key, &bucket)) {
        const Slot *slot = bucket_choose(&bucket, &receipt->key);

        receipt->issued = slot_is_for(slot, &receipt->key) && slot->request_time == id->time;
        receipt->result = receipt->issued ? slot->result : 0;
        if (receipt->issued || id->time > (int64_t)MAX(receipts->horizon, bucket.horizon))
            return 0;
    }
    return am_error_set_errno(error, ENOTRECOVERABLE,
                              "amsd went away before it answered, and the next cannot tell whether the request took "
                              "effect");
}

int receipt_store(const Receipt *receipt, int64_t result, AmError *error) {
    if (!receipt || !receipt->receipts)
        return 0;
    return receipt_table_save(receipt->receipts->store, &receipt->key, result, error);
}

void receipt_issue(const Receipt *receipt, int64_t result) {
    if (receipt && receipt->receipts)
        receipts_write(receipt->receipts, &receipt->key, result);
}
