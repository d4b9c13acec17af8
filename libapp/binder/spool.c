/* A reader that has caught up parks the log, and the writer then starts again from the top and sends a frame. A pair
 * that keeps up therefore touches one page, and a burst's pages are given back after it. Only a reader that stays
 * behind sees the log wrap. Records and frames share one sequence, so a call that does not fit simply takes the socket.
 */

#include "binder/spool.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/fd.h"
#include "binder/bell.h"
#include "binder/leftovers.h"
#include "binder/process.h"
#include "binder/shm.h"
#include "binder/stats.h"
#include "binder/transaction.h"
#include "binder/transfer.h"

/* A multiple of every page size. */
#define KEPT_SIZE (64 * KIB)
/* A larger parcel costs more to copy than to send. */
#define MAX_PARCEL_SIZE (60 * KIB)

/* A seal against writing, which the peer could otherwise add, would keep the pages from being given back. */
static void spool_forbid_seals(int fd) {
    if (fd >= 0)
        fcntl(fd, F_ADD_SEALS, F_SEAL_SEAL);
}

static void spool_offer(Peer *peer) {
    SpoolWriter *writer = &peer->spool_writer;
    AUTO_FD fd = shm_create("amsd-spool", sizeof(SpoolMemory));
    Frame frame = {.header = {.type = FRAME_SPOOL_OPEN, .n_fds = 1}, .fds = &fd};

    spool_forbid_seals(fd);
    writer->sent_at_last_offer = writer->sent;
    writer->memory = fd < 0 ? NULL : shm_map(fd, sizeof(SpoolMemory));
    if (writer->memory && channel_send(&peer->channel, &frame) < 0)
        munmap(AM_TAKE(writer->memory), sizeof(SpoolMemory));
}

/* Where a record goes in a log that is not parked; false if there is no room. The tail never catches up with the head,
 * and always leaves room for the record that says to wrap. */
static bool spool_find_room(SpoolWriter *writer, uint32_t length, uint32_t *ret) {
    const uint32_t head = atomic_load_explicit(&writer->memory->head, memory_order_acquire), tail = writer->tail;

    if (tail + length + sizeof(SpoolRecord) <= SPOOL_CAPACITY) {
        *ret = tail;
        return head <= tail || tail + length < head;
    }
    if (head > tail || length >= head)
        return false;
    memcpy(writer->memory->log + tail, &(SpoolRecord){.size = SPOOL_WRAP}, sizeof(SpoolRecord));
    *ret = 0;
    return true;
}

static void spool_ring(Peer *peer) {
    Bell *doorbell = &peer->spool_writer.memory->doorbell;

    if (atomic_exchange(doorbell, 0) == DOORBELL_ARMED)
        bell_wake(doorbell);
    else
        peer_post(peer, (FrameHeader){.type = FRAME_SPOOL_RING});
}

static bool spool_append(Peer *peer, const ObjectKey *key, uint32_t code, const AmParcel *request) {
    const SpoolRecord record = {.key = *key, .sequence = peer->channel.next_sent, .code = code, .size = request->size};
    const uint32_t length = sizeof(record) + request->size;
    SpoolWriter *writer = &peer->spool_writer;
    SpoolMemory *memory = writer->memory;

    if (!memory || request->size > MAX_PARCEL_SIZE || parcel_has_attachments(request))
        return false;

    /* The reader can park the log under the first try, but not under the second. */
    uint32_t seen = atomic_load(&memory->tail);
    for (int try = 0; try < 2; try++) {
        const bool parked = seen == SPOOL_PARKED;
        uint32_t start = 0;

        if (!parked && (seen == SPOOL_CLOSED || seen != writer->tail || !spool_find_room(writer, length, &start)))
            return false;
        parcel_flatten(request, mempcpy(memory->log + start, &record, sizeof(record)));
        if (atomic_compare_exchange_strong(&memory->tail, &seen, start + length)) {
            writer->tail = start + length;
            peer->channel.next_sent++;
            if (parked)
                spool_ring(peer);
            return true;
        }
    }
    return false;
}

/* A receiver that overstates what it has consumed only fills its own backlog. */
static uint64_t spool_writer_refresh(SpoolWriter *writer) {
    if (writer->memory) {
        const uint64_t consumed = atomic_load(&writer->memory->consumed);

        writer->consumed = MAX(writer->consumed, consumed);
    }
    writer->consumed = MIN(writer->consumed, writer->sent);
    return writer->sent - writer->consumed;
}

static bool spool_writer_admits(SpoolWriter *writer, size_t cost) {
    return (writer->consumed <= writer->sent && quota_admits_oneway(writer->sent - writer->consumed, cost)) ||
           quota_admits_oneway(spool_writer_refresh(writer), cost);
}

bool spool_is_behind(Peer *peer, size_t cost) {
    SpoolWriter *writer = &peer->spool_writer;
    BINDER_LOCKED;

    return writer->sent - writer->consumed > cost && spool_writer_refresh(writer) > cost;
}

void spool_prepare(Peer *peer) {
    BINDER_LOCKED;

    if (!peer->spool_writer.memory && !peer->channel.broken)
        spool_offer(peer);
}

int spool_send(Peer *peer, const ObjectKey *key, uint32_t code, const AmParcel *request, AmError *error) {
    const size_t cost = quota_oneway_cost(request->size, request->n_attachments, request->n_fds);
    SpoolWriter *writer = &peer->spool_writer;
    BINDER_LOCKED;

    if (peer->channel.broken || channel_is_congested(&peer->channel))
        return peer_explain(peer, peer->channel.broken ? -EPIPE : -ENOBUFS, error);
    if (!spool_writer_admits(writer, cost))
        return am_error_set_errno(error, ENOBUFS, "the limit of %zu MiB of oneway calls is queued for process %d",
                                  QUOTA_ONEWAY / MIB, (int)peer->identity.pid);
    if (!writer->memory && writer->sent + cost - writer->sent_at_last_offer > QUOTA_ONEWAY_SLACK)
        spool_offer(peer);

    if (spool_append(peer, key, code, request)) {
        binder_stats.spool_oneways++;
    } else {
        const FrameHeader header = {.type = FRAME_ONEWAY, .call = {.key = *key, .code = code}};
        const int r = transfer_send(peer, &header, request);

        if (r < 0)
            return peer_explain(peer, r, error);
        binder_stats.socket_oneways++;
    }
    writer->sent += cost;
    return peer->channel.broken ? peer_explain(peer, -EPIPE, error) : 0;
}

void spool_reader_open(Peer *peer, int fd) {
    SpoolReader *reader = &peer->spool_reader;

    spool_forbid_seals(fd);
    if (reader->memory || !(reader->memory = shm_map_foreign(fd, sizeof(SpoolMemory))))
        return;
    atomic_store(&reader->memory->consumed, reader->consumed);
    atomic_store(&reader->memory->tail, SPOOL_PARKED);
}

static void spool_move_head(SpoolReader *reader, uint32_t head) {
    reader->head = head;
    reader->grown |= offsetof(SpoolMemory, log) + head > KEPT_SIZE;
}

/* False if the writer has appended meanwhile. */
static bool spool_park(SpoolReader *reader) {
    SpoolMemory *memory = reader->memory;
    uint32_t seen = reader->head;

    if (!atomic_compare_exchange_strong(&memory->tail, &seen, reader->grown ? SPOOL_CLOSED : SPOOL_PARKED))
        return false;
    atomic_store(&memory->head, 0);
    if (reader->grown) {
        madvise((uint8_t *)memory + KEPT_SIZE, sizeof(*memory) - KEPT_SIZE, MADV_REMOVE);
        atomic_store(&memory->tail, SPOOL_PARKED);
    }
    reader->head = reader->tail = 0;
    reader->grown = false;
    leftovers_clear();
    return true;
}

/* 0 if the record has to wait for a frame. */
static int spool_read_record(Peer *peer) {
    SpoolReader *reader = &peer->spool_reader;
    const uint8_t *start = reader->memory->log + reader->head;
    const bool wraps = reader->tail < reader->head;
    const uint32_t available = (wraps ? SPOOL_CAPACITY : reader->tail) - reader->head;
    SpoolRecord record;

    if (available < sizeof(record))
        return -EPROTO;
    memcpy(&record, start, sizeof(record));
    /* Keeps the compiler from reading the shared copy again in place of this one. */
    __asm__ volatile("" : "+m"(record) : : "memory");
    if (wraps && record.size == SPOOL_WRAP) {
        spool_move_head(reader, 0);
        return 1;
    }
    if (record.size > available - sizeof(record) || record.size > MAX_PARCEL_SIZE || record.size % 4 != 0)
        return -EPROTO;
    if (record.sequence != peer->channel.next_received)
        return 0;

    Incoming incoming = {.header = {.size = record.size, .call = {.key = record.key, .code = record.code}}};
    incoming.damage = leftovers_copy_parcel(start + sizeof(record), record.size, &incoming.parcel);
    spool_move_head(reader, reader->head + sizeof(record) + record.size);
    peer->channel.next_received++;

    const int r = transaction_receive_oneway(peer, &incoming);
    incoming_deinit(&incoming);
    return r < 0 ? r : 1;
}

/* 1 if there are new records, and 0 if the log is parked. */
static int spool_look_again(SpoolReader *reader) {
    uint32_t tail = atomic_load(&reader->memory->tail);

    if (tail == SPOOL_PARKED && reader->head == 0)
        return 0;
    if (tail == reader->head) {
        if (spool_park(reader))
            return 0;
        tail = atomic_load(&reader->memory->tail);
    }
    if (tail == SPOOL_CLOSED || tail > SPOOL_CAPACITY || tail == reader->head)
        return -EPROTO;
    reader->tail = tail;
    return 1;
}

int spool_read(Peer *peer, size_t *budget) {
    SpoolReader *reader = &peer->spool_reader;
    int r = reader->memory != NULL;

    while (r > 0 && *budget > 0) {
        r = reader->head == reader->tail ? spool_look_again(reader) : spool_read_record(peer);
        *budget -= r > 0;
    }
    if (reader->memory)
        atomic_store_explicit(&reader->memory->head, reader->head, memory_order_release);
    return MIN(r, 0);
}

bool spool_reader_is_busy(const Peer *peer) {
    return peer->spool_reader.memory && peer->spool_reader.head > 0;
}

bool spool_reader_admit(Peer *peer, size_t cost) {
    SpoolReader *reader = &peer->spool_reader;

    if (!quota_admits_oneway(reader->received - reader->consumed, cost))
        return false;
    reader->received += cost;
    return true;
}

void spool_reader_consume(Peer *peer, size_t cost) {
    SpoolReader *reader = &peer->spool_reader;

    reader->consumed += cost;
    if (reader->memory) {
        atomic_store_explicit(&reader->memory->consumed, reader->consumed, memory_order_release);
    } else if (reader->consumed - reader->reported > QUOTA_ONEWAY_SLACK) {
        reader->reported = reader->consumed;
        peer_post(peer, (FrameHeader){.type = FRAME_CREDIT, .consumed = reader->consumed});
    }
}

/* The peer may keep the file, and its pages would stay charged to whoever first touched them. */
static void spool_destroy(SpoolMemory *memory) {
    if (!memory)
        return;
    madvise(memory, sizeof(*memory), MADV_REMOVE);
    munmap(memory, sizeof(*memory));
}

void spool_close(Peer *peer) {
    leftovers_clear();
    spool_destroy(AM_TAKE(peer->spool_writer.memory));
    spool_destroy(AM_TAKE(peer->spool_reader.memory));
}

void spool_leave_to_reader(Peer *peer) {
    if (peer->spool_writer.memory)
        munmap(AM_TAKE(peer->spool_writer.memory), sizeof(SpoolMemory));
}
