/* Both ends of a spool in one process with no threads, so that the test decides how far the reader lags. */

#include <criterion/criterion.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#include "binder/object.h"
#include "binder/process.h"
#include "binder/stats.h"
#include "tests/support/emulator.h"

#define CALLS 1500
#define LAG 20

static size_t size_of_call(int number) {
    return 1 + (size_t)number * 7919 % 50000;
}

static int on_transact(void *userdata, UNUSED uint32_t code, AmParcel *request, UNUSED AmParcel *reply,
                       UNUSED AmError *error) {
    int *received = userdata;
    const uint8_t *bytes;
    size_t size;

    cr_assert_eq(am_parcel_read_bytes(request, &bytes, &size), 0);
    cr_assert(size == size_of_call(*received) && bytes[0] == (uint8_t)*received && bytes[size - 1] == bytes[0]);
    return (*received)++;
}

static void send_call(Peer *peer, const ObjectKey *key, int number) {
    static uint8_t bytes[50000];
    AM_AUTO(AmParcel) request = am_parcel_new();

    memset(bytes, number, size_of_call(number));
    am_parcel_write_string(request, NULL);
    am_parcel_write_bytes(request, bytes, size_of_call(number));
    cr_assert_eq(spool_send(peer, key, 1, request, NULL), 0);
}

static bool is_resident(uint8_t *page) {
    uint8_t flags;

    cr_assert_eq(mincore(page, 1, &flags), 0);
    return flags & 1;
}

Test(spool, the_log_wraps_for_a_reader_that_lags_and_is_given_back_when_it_catches_up) {
    static const AmBinderClass counter_class = {.size = sizeof(AmBinderClass), .on_transact = on_transact};
    int received = 0, sent = 0, wraps = 0, ends[2];
    AM_AUTO(AmBinder) counter = am_binder_new(&counter_class, &received);
    AM_AUTO(AmLooper) looper = NULL;
    Peer *to_reader, *to_writer;
    ObjectKey key;

    cr_assert(am_looper_prepare(&looper, NULL) == 0 && pool_host_on(looper) == 0);
    cr_assert_eq(socketpair(AF_UNIX, SOCK_SEQPACKET, 0, ends), 0);
    BINDER_LOCKED;
    cr_assert_eq(peer_connect(&(PeerId){.nonce = 1}, &(AmIdentity){0}, &ends[0], 0, &to_reader), 0);
    cr_assert_eq(peer_connect(&(PeerId){.nonce = 2}, &(AmIdentity){0}, &ends[1], 0, &to_writer), 0);
    cr_assert_eq(hold_add(to_writer, binder_as_object(counter), QUOTA_REFERENCES, &key), 0);

    while (!to_writer->spool_reader.memory) {
        send_call(to_reader, &key, sent++);
        peer_read(to_writer, PEER_READ_ALL);
    }
    const uint64_t by_socket = binder_stats.socket_oneways;
    while (sent < CALLS) {
        const uint32_t tail = to_reader->spool_writer.tail;

        send_call(to_reader, &key, sent++);
        wraps += to_reader->spool_writer.tail < tail;
        if (sent - received > LAG)
            peer_read(to_writer, 10);
        pool_run_hosted();
    }
    cr_assert(wraps >= 4 && binder_stats.socket_oneways == by_socket);

    uint8_t *far_page = (uint8_t *)to_reader->spool_writer.memory + SPOOL_CAPACITY / 2;
    cr_assert(is_resident(far_page));
    peer_read(to_writer, PEER_READ_ALL);
    pool_run_hosted();
    cr_assert_eq(received, CALLS);
    test_skip_unless_pages_can_be_removed();
    cr_assert_not(is_resident(far_page));

    peer_die(to_reader);
    peer_die(to_writer);
    pool_stop_hosting();
}
