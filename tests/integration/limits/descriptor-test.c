/* Descriptors that block whoever lets go of them. Each test sees the thread that is stuck, so the snag is a real one.
 */

#include <fcntl.h>
#include <signal.h>
#include <sys/socket.h>

#include "amsd/IActiveServices.h"
#include "base/fd.h"
#include "base/util.h"
#include "binder/object.h"
#include "binder/packet.h"
#include "protocol/slots.h"
#include "tests/integration/limits/snag.h"
#include "tests/integration/limits/victim.h"

#define CLOSERS_PER_USER 4

typedef void (*SendFn)(Wire *wire, Snag *snag);

static void send_attached(Wire *wire, Snag *snag) {
    wire_send_ping(wire, &snag->fd, 1, 1);
}

static void send_surplus(Wire *wire, Snag *snag) {
    wire_send_ping(wire, &snag->fd, 1, 0);
}

static void send_wrapped(Wire *wire, Snag *snag) {
    snag_wrap(snag);
    wire_send_ping(wire, &snag->fd, 1, 0);
}

static void send_as_lane(Wire *wire, Snag *snag) {
    wire_send(wire, (FrameHeader){.type = FRAME_LANE_OPEN, .lane = 1}, snag->fd);
}

static void send_as_spool(Wire *wire, Snag *snag) {
    wire_send(wire, (FrameHeader){.type = FRAME_SPOOL_OPEN}, snag->fd);
}

static void send_in_unfinished_frame(Wire *wire, Snag *snag) {
    wire_send(wire, (FrameHeader){.type = FRAME_CALL, .size = 8}, snag->fd);
    shutdown(wire->fd, SHUT_WR);
}

/* The first empty packet ends the connection, and the second looks like the end of what is left in it. */
static void send_behind_the_end(Wire *wire, Snag *snag) {
    for (size_t n_fds = 0; n_fds < 3; n_fds++)
        cr_assert_eq(packet_send(wire->fd, NULL, 0, &snag->fd, n_fds / 2), 0);
}

static void send_with_hello(Wire *wire, Snag *snag) {
    wire_send(wire, (FrameHeader){.type = FRAME_HELLO, .hello = {wire->self.nonce, WIRE_VERSION}}, snag->fd);
}

/* The victim stands still meanwhile, so that its reference is the last. */
static Snag *plant(const Victim *victim, Wire *wire, SendFn send) {
    Snag *snag = snag_new_lingering();

    victim_stop(victim);
    send(wire, snag);
    fd_close(&snag->fd);
    victim_continue(victim);
    return snag;
}

static void assert_stuck_aside(const Victim *victim, Snag *snag) {
    AWAIT(victim_count_closers(victim) > 0);
    victim_assert_serves(victim);
    AWAIT(victim_count_closers(victim) == 1);
    snag_free(snag);
    AWAIT(victim_count_closers(victim) == 0);
}

TEST_BOTH(descriptor, goes_on_however_a_lingering_socket_arrives) {
    static const SendFn ways[] = {
        send_attached,           send_surplus, send_wrapped, send_as_lane, send_as_spool, send_behind_the_end,
        send_in_unfinished_frame};

    for (size_t i = 0; i < ARRAY_SIZE(ways); i++) {
        AM_AUTO(Wire) wire = victim_wire(victim);

        assert_stuck_aside(victim, plant(victim, wire, ways[i]));
    }
}

TEST_BOTH(descriptor, goes_on_when_it_has_no_room_for_a_lingering_socket) {
    AM_AUTO(Wire) wire = victim_wire(victim);

    limit_fds(victim->pid, 100);
    victim_assert_serves(victim);
    limit_fds(victim->pid, 3);
    Snag *snag = plant(victim, wire, send_attached);
    cr_assert_eq(wire_expect_result(wire), -EMFILE);
    cr_assert_eq(wire_ping(victim->witness), 0);

    limit_fds(victim->pid, 100);
    assert_stuck_aside(victim, snag);
    cr_assert_eq(wire_ping(wire), 0);
}

Test(descriptor, amsd_goes_on_when_a_lingering_socket_comes_with_the_greeting) {
    AM_AUTO(Victim) victim = victim_start(VICTIM_DAEMON, NULL);
    AM_AUTO(Wire) wire = victim_visit(victim);

    assert_stuck_aside(victim, plant(victim, wire, send_with_hello));
    wire_expect(wire, FRAME_REFUSAL, NULL, NULL);
}

Test(descriptor, amsd_stops_although_connections_that_it_never_accepted_hold_a_lingering_socket) {
    AM_AUTO(Victim) victim = victim_start(VICTIM_DAEMON, NULL);
    AM_AUTO(Snag) snag = snag_new_lingering();

    victim_stop(victim);
    for (int i = 0; i < 1000; i++) {
        AM_AUTO(Wire) wire = wire_connect(victim->bed);

        if (i == 999)
            send_with_hello(wire, snag);
    }
    fd_close(&snag->fd);

    /* The signal is pending when amsd wakes, and accepting takes it many turns. */
    testbed_stop_daemon(victim->bed);
}

Test(descriptor, amsd_executes_itself_again_although_it_holds_a_lingering_socket) {
    AM_AUTO(Victim) victim = victim_start(VICTIM_DAEMON, NULL);
    AM_AUTO(Wire) wire = victim_wire(victim);
    AM_AUTO(Snag) snag = snag_new_lingering();

    wire_send(wire, (FrameHeader){.type = FRAME_CALL, .size = 8}, snag->fd);
    fd_close(&snag->fd);
    AMCTL_OK(victim->bed, "daemon-reexec");
    wire_expect_cut(wire);
    AMCTL_OK(victim->bed, "call", ECHO_SERVICE, "echo", "hi");
}

Test(descriptor, amsd_goes_on_when_its_copy_of_an_introduction_is_the_last) {
    if (geteuid() != 0)
        cr_skip_test("needs root");

    AM_AUTO(Victim) victim = victim_start(VICTIM_DAEMON, NULL);
    AM_AUTO(Wire) first = victim_wire(victim);
    AM_AUTO(Wire) second = victim_wire(victim);
    Snag *snag = snag_new_lingering();
    AUTO_FD end = -1;

    wire_send(first, (FrameHeader){.type = FRAME_INTRODUCE, .peer = second->self}, -1);
    wire_expect(first, FRAME_INTRODUCTION, NULL, &end);
    wire_expect(second, FRAME_INTRODUCTION, NULL, NULL);
    cr_assert_eq(packet_send(end, NULL, 0, &snag->fd, 1), 0);
    fd_close(&snag->fd);
    wire_send(second, (FrameHeader){.type = FRAME_INTRODUCED, .introduced.id = first->self}, -1);
    assert_stuck_aside(victim, snag);
}

TEST_BOTH(descriptor, asks_nothing_of_a_fuse_file_but_on_another_thread) {
    static const SendFn ways[] = {send_attached, send_as_lane, send_as_spool};

    for (size_t i = 0; i < ARRAY_SIZE(ways); i++) {
        Snag *snag = snag_new_fuse(victim->pid);

        if (!snag)
            cr_skip_test("cannot mount a FUSE file system");
        AM_AUTO(Wire) wire = victim_wire(victim);
        ways[i](wire, snag);
        cr_assert_eq(wire_ping(wire), 0);
        AWAIT(victim_count_closers(victim) > 0);
        victim_assert_serves(victim);
        snag_free(snag);
        AWAIT(victim_count_closers(victim) == 0);
    }
}

/* Sends on the rogue's connection what generated code has marshalled. */
static int forward_to_wire(void *wire, uint32_t code, AmParcel *request, UNUSED AmParcel *reply,
                           UNUSED AmError *error) {
    const WireCall call = {.key.id = SLOT_ACTIVE_SERVICES, .code = code};
    const FrameHeader header = {.type = FRAME_CALL, .n_fds = 1, .n_refs = 1, .size = request->size, .call = call};
    const WireRef ref = {.kind = REF_FD, .offset = request->attachments->offset};

    cr_assert(wire_try_send(wire, (Frame){header, &ref, request->bytes, &request->attachments->fd}, 1));
    return wire_expect_result(wire);
}

/* Takes over the wire. */
static void start_with_fd(Wire *wire, int fd) {
    static const AmBinderClass forwarder_class = {.size = sizeof(AmBinderClass), .on_transact = forward_to_wire};
    AM_AUTO(Wire) owned = wire;
    AM_AUTO(AmBinder) forwarder = am_binder_new(&forwarder_class, owned);
    AM_AUTO(AmIntent) intent = NULL;

    OK(am_intent_new_for(ECHO_SERVICE, &intent, NULL));
    OK(am_bundle_take(am_intent_edit_extras(intent), "file", am_value_new_fd(fd)));
    OK(iactive_services_start_foreground_service(forwarder, NULL, intent, NULL));
}

/* amsd copies an intent several times over, and so does the app. */
TEST_BOTH(descriptor, goes_on_when_an_intent_carries_a_fuse_file) {
    AM_AUTO(Snag) snag = snag_new_fuse(victim->pid);

    if (!snag)
        cr_skip_test("cannot mount a FUSE file system");
    AMCTL_OK(victim->bed, "start-service", "-n", ECHO_SERVICE);
    start_with_fd(wire_to_hub(victim->bed), snag->fd);
    fd_close(&snag->fd);

    AWAIT(victim_count_closers(victim) > 0);
    AMCTL_OK(victim->bed, "stop-service", "-n", ECHO_SERVICE);
    AMCTL_OK(victim->bed, "call", ECHO_SERVICE, "echo", "hi");
    victim_assert_serves(victim);
}

TEST_BOTH(descriptor, takes_full_parcels_from_another_user_back_to_back_and_refuses_one_past_its_quarter) {
    if (geteuid() != 0)
        cr_skip_test("needs root");

    AM_AUTO(Wire) wire = victim_wire(victim);
    AUTO_FD file = open("/dev/null", O_RDONLY | O_CLOEXEC);
    int fds[51];

    for (size_t i = 0; i < ARRAY_SIZE(fds); i++)
        fds[i] = file;
    limit_fds(victim->pid, 200);
    victim_assert_serves(victim);
    for (size_t i = 0; i < 30; i++) {
        const size_t n_fds = 49 + i % 3;

        wire_send_ping(wire, fds, n_fds, n_fds);
        cr_assert_eq(wire_expect_result(wire), n_fds <= 50 ? 0 : -EMFILE);
    }
}

Test(descriptor, what_amsd_passes_on_counts_against_its_first_sender_in_the_app) {
    AM_AUTO(Victim) victim = victim_start(VICTIM_APP, NULL);
    AM_AUTO(Snag) snag = snag_new_fuse(victim->pid);
    int ends[2];

    if (!snag)
        cr_skip_test("cannot mount a FUSE file system");
    for (int i = 0; i <= CLOSERS_PER_USER; i++) {
        Wire *wire = victim_visit(victim);

        send_with_hello(wire, &(Snag){.fd = -1});
        start_with_fd(wire, snag->fd);
    }
    AWAIT(victim_count_closers(victim) == CLOSERS_PER_USER);

    cr_assert_eq(pipe2(ends, O_CLOEXEC), 0);
    AUTO_FD reader = ends[0];
    start_with_fd(wire_to_hub(victim->bed), ends[1]);
    close(ends[1]);
    cr_assert(test_poll(reader, am_after(TEST_PATIENCE)), "root's descriptor waits behind the other user's");
}

typedef struct Plugs {
    Snag *snags[CLOSERS_PER_USER];
} Plugs;

static void plugs_deinit(Plugs *plugs) {
    for (size_t i = 0; i < CLOSERS_PER_USER; i++)
        snag_free(AM_TAKE(plugs->snags[i]));
}

/* A stop would cut the lingering short, so all come at once. */
static Plugs plug_closers(const Victim *victim, Wire *wire) {
    Plugs plugs;

    victim_stop(victim);
    for (size_t i = 0; i < CLOSERS_PER_USER; i++) {
        plugs.snags[i] = snag_new_lingering();
        wire_send(wire, (FrameHeader){.type = FRAME_SPOOL_RING}, plugs.snags[i]->fd);
        fd_close(&plugs.snags[i]->fd);
    }
    victim_continue(victim);
    AWAIT(victim_count_closers(victim) == CLOSERS_PER_USER);
    return plugs;
}

TEST_BOTH(descriptor, gives_one_user_four_threads_and_a_quarter_of_its_descriptors) {
    if (geteuid() != 0)
        cr_skip_test("needs root");

    AM_AUTO(Wire) wire = victim_wire(victim);
    AUTO_FD file = open("/dev/null", O_RDONLY | O_CLOEXEC);
    int fds[AM_PARCEL_MAX_FDS], ends[2];

    for (size_t i = 0; i < ARRAY_SIZE(fds); i++)
        fds[i] = file;
    limit_fds(victim->pid, 1024);
    AWAIT(victim_count_closers(victim) == 0);
    const size_t baseline = victim_count_fds(victim);
    Plugs plugs = plug_closers(victim, wire);

    wire_send_ping(wire, fds, AM_PARCEL_MAX_FDS, 0);
    cr_assert_eq(wire_expect_result(wire), 0);
    cr_assert_eq(wire_ping(wire), 0);
    for (int i = 0; i < 5; i++)
        wire_send_ping(wire, fds, AM_PARCEL_MAX_FDS, 0);
    victim_assert_serves(victim);
    AWAIT(victim_count_fds(victim) <= baseline + 256);
    cr_assert_eq(victim_count_closers(victim), CLOSERS_PER_USER);

    /* Another user's are closed at once. */
    cr_assert_eq(pipe2(ends, O_CLOEXEC), 0);
    AUTO_FD reader = ends[0];
    wire_send_ping(victim->witness, &ends[1], 1, 1);
    close(ends[1]);
    cr_assert(test_poll(reader, am_after(TEST_PATIENCE)));

    plugs_deinit(&plugs);
    for (int i = 0; i < 5; i++)
        cr_assert_eq(wire_expect_result(wire), 0);
    AWAIT(victim_count_closers(victim) == 0 && victim_count_fds(victim) <= baseline);
}

Test(descriptor, connections_that_amsd_cannot_close_do_not_pile_up) {
    if (geteuid() != 0)
        cr_skip_test("needs root");

    AM_AUTO(Victim) victim = victim_start(VICTIM_DAEMON, NULL);
    AM_AUTO(Wire) wire = victim_wire(victim);
    AUTO_FD file = open("/dev/null", O_RDONLY | O_CLOEXEC);
    const size_t baseline = victim_count_fds(victim);
    Plugs plugs = plug_closers(victim, wire);

    for (int i = 0; i < 100; i++) {
        AM_AUTO(Wire) visitor = victim_visit(victim);

        send_with_hello(visitor, &(Snag){.fd = file});
        wire_expect_cut(visitor);
    }
    victim_assert_serves(victim);
    cr_assert_leq(victim_count_fds(victim), baseline + 8);

    plugs_deinit(&plugs);
    AWAIT(victim_count_closers(victim) == 0 && victim_count_fds(victim) <= baseline);
}
