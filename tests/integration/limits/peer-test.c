/* The misbehaving peer against the real amsd and a real app. binder/rogue-test.c has the cases that need a victim which
 * can be told what to do. */

#include <fcntl.h>
#include <libapp/service.h>
#include <sched.h>
#include <sys/mman.h>

#include "base/fd.h"
#include "base/util.h"
#include "binder/bell.h"
#include "binder/hub.h"
#include "binder/object.h"
#include "binder/process.h"
#include "tests/integration/limits/victim.h"

TEST_BOTH(peer, refuses_forged_references) {
    AM_AUTO(Wire) wire = victim_wire(victim);
    const ObjectKey real = wire->key;
    const ObjectKey guesses[] = {
        {real.id, {real.secret[0] ^ 1, real.secret[1]}},
        {real.id, {real.secret[0], real.secret[1] ^ 1}},
        {HUB_SLOTS, {0, 0}},
        {UINT64_MAX, {real.secret[0], real.secret[1]}},
    };

    for (size_t i = 0; i < ARRAY_SIZE(guesses); i++) {
        const FrameHeader header = {.type = FRAME_CALL, .n_refs = 1, .size = 4, .call = {real, .code = WIRE_CODE_PING}};
        const WireRef homecoming = {.kind = REF_RECEIVER, .key = guesses[i]};

        wire->key = guesses[i];
        cr_assert_eq(wire_ping(wire), -ESTALE);
        cr_assert(wire_try_send(wire, (Frame){header, &homecoming, (const uint8_t *)&(int32_t){1}, NULL}, 0));
        cr_assert_eq(wire_expect_result(wire), -ESTALE);
    }

    wire->key = real;
    wire_send(wire, (FrameHeader){.type = FRAME_RELEASE, .release = {real, UINT64_MAX}}, -1);
    cr_assert_eq(wire_ping(wire), 0);
    victim_assert_serves(victim);
}

TEST_BOTH(peer, closes_surplus_descriptors) {
    AM_AUTO(Wire) wire = victim_wire(victim);
    int ends[2], fds[AM_PARCEL_MAX_FDS];

    cr_assert_eq(pipe2(ends, O_CLOEXEC), 0);
    AUTO_FD reader = ends[0];
    for (size_t i = 0; i < ARRAY_SIZE(fds); i++)
        fds[i] = ends[1];
    wire_send_ping(wire, fds, ARRAY_SIZE(fds), 1);
    cr_assert_eq(wire_expect_result(wire), 0);
    close(ends[1]);
    cr_assert(test_poll(reader, am_after(TEST_PATIENCE)), "a descriptor was kept");
}

/* A ping's reply is as large as its request. */
TEST_BOTH(peer, cuts_off_one_that_has_stopped_reading) {
    static const int32_t words[1000] = {3996};
    AM_AUTO(Wire) wire = victim_wire(victim);
    const FrameHeader header = {.type = FRAME_CALL, .size = sizeof(words), .call = {wire->key, .code = WIRE_CODE_PING}};

    for (int i = 0; wire_try_send(wire, (Frame){.header = header, .bytes = (const uint8_t *)words}, 0); i++) {
        cr_assert_lt(i, 1000000);
        if (i % 1000 == 0)
            victim_assert_serves(victim);
    }
    victim_assert_serves(victim);
}

/* Each turn, the victim reads records that are being overwritten. */
TEST_BOTH(peer, survives_a_spool_that_is_rewritten_while_it_reads) {
    unsigned short seed[3] = {2};

    for (int round = 0; round < 10; round++) {
        AM_AUTO(Wire) wire = victim_wire(victim);
        SpoolMemory *spool = wire_share(wire, (FrameHeader){.type = FRAME_SPOOL_OPEN}, sizeof(*spool));
        const size_t stride = sizeof(SpoolRecord) + 64, n_records = 500;

        AWAIT(spool->tail == SPOOL_PARKED);
        for (size_t i = 0; i < n_records; i++) {
            const SpoolRecord record = {wire->key, wire->sequence++, WIRE_CODE_PING, .size = 64};

            memcpy(spool->log + i * stride, &record, sizeof(record));
        }
        spool->tail = (uint32_t)(n_records * stride);
        wire_try_send(wire, (Frame){.header.type = FRAME_SPOOL_RING}, 0);
        for (int i = 0; i < 20000; i++)
            spool->log[(size_t)nrand48(seed) % (n_records * stride)] = (uint8_t)nrand48(seed);
        victim_assert_serves(victim);
        munmap(spool, sizeof(*spool));
    }
}

Test(peer, amsd_takes_no_lane) {
    AM_AUTO(Victim) victim = victim_start(VICTIM_DAEMON, NULL);
    AM_AUTO(Wire) wire = victim_wire(victim);

    munmap(wire_share(wire, (FrameHeader){.type = FRAME_LANE_OPEN, .lane = 1}, sizeof(LaneMemory)), sizeof(LaneMemory));
    wire_expect(wire, FRAME_LANE_RETIRE, NULL, NULL);
}

/* The text's length and its end change all through the call. The answer is a failure, or a text that is whole. */
Test(peer, an_app_answers_from_one_copy_of_a_request_that_is_rewritten_in_mid_call) {
    AM_AUTO(Victim) victim = victim_start(VICTIM_APP, NULL);
    AM_AUTO(Wire) wire = victim_wire(victim);
    AM_AUTO(AmParcel) request = NULL;
    LaneMemory *lane = wire_share(wire, (FrameHeader){.type = FRAME_LANE_OPEN, .lane = 1}, sizeof(*lane));
    char text[1000] = "";
    size_t n_answered = 0;

    memset(text, 'x', sizeof(text) - 1);
    OK(am_binder_prepare(victim->binder, "org.example.IEcho", &request, NULL));
    OK(am_parcel_write_string(request, text));
    AWAIT(lane->request_bell & BELL_PARKED);
    volatile uint8_t *terminator = &lane->parcel[request->size - 1];

    for (int round = 0; round < 100 || n_answered == 0; round++) {
        cr_assert_lt(round, 10000);
        memcpy(lane->parcel, request->bytes, request->size);
        lane_start_call(wire, lane, 1, request->size);
        for (const uint64_t deadline = am_after(TEST_PATIENCE); !(lane->reply_bell & BELL_RUNG); sched_yield()) {
            *terminator ^= 'x';
            if (am_now() > deadline)
                cr_assert_fail("no reply came");
        }
        if (lane->size & LANE_FAILED)
            continue;
        n_answered++;
        cr_assert(lane->size == 4 + sizeof(text) && memcmp(lane->parcel + 4, text, sizeof(text)) == 0);
    }
    munmap(lane, sizeof(*lane));
    victim_assert_serves(victim);
}

/* Takes over the list. Returns once the app has run on_start, and then on_bind for an intent that it has not seen. */
static void start_with_binders(const Victim *victim, AmValueList *binders) {
    static int n_binds;
    AM_AUTO(AmValueList) owned = binders;
    AM_AUTO(AmConnection) connection = NULL;
    AM_AUTO(AmIntent) intent = NULL;
    AM_AUTO(AmIntent) fresh = NULL;
    AM_AUTO(AmBinder) bound = NULL;

    OK(am_intent_new_for(ECHO_SERVICE, &intent, NULL));
    OK(am_bundle_take(am_intent_edit_extras(intent), "binders", am_value_new_list(owned)));
    OK(am_start_service(intent, NULL));

    OK(am_intent_new_for(ECHO_SERVICE, &fresh, NULL));
    OK(am_intent_set_action(fresh, testbed_format(victim->bed, "bind%d", n_binds++)));
    OK(am_connection_new(test_looper(), AM_CONNECTION_OPS(), NULL, NULL, &connection, NULL));
    OK(am_bind_service(connection, fresh, 0, NULL));
    OK(am_connection_wait(connection, &bound, NULL));
    cr_assert_eq(testbed_pid_of(victim->bed, ECHO_PACKAGE), victim->pid);
}

/* Takes over the binder. */
static AmValueList *list_add_binder(AmValueList *list, AmBinder *binder) {
    OK(am_value_list_take(list, am_value_new_binder(binder)));
    am_binder_unref(binder);
    return list;
}

Test(peer, a_forged_reference_in_an_intent_does_not_cost_an_app_the_callback) {
    AM_AUTO(Victim) victim = victim_start(VICTIM_APP, NULL);
    AmBinder *forged = proxy_forge(&binder_as_proxy(victim->binder)->owner->id, &(ObjectKey){.id = 999});

    start_with_binders(victim, list_add_binder(am_value_list_new(), forged));
}

static uint32_t count_frames_from(const Peer *peer) {
    BINDER_LOCKED;

    return peer->channel.next_received;
}

Test(peer, an_owner_that_confirms_none_of_its_objects_holds_up_no_other_on_its_way_through_amsd) {
    AM_AUTO(Victim) victim = victim_start(VICTIM_APP, NULL);
    AM_AUTO(Stage) owner = stage_start(victim->bed);
    AM_AUTO(AmParcel) tokens = CALL(owner->actor, ACT_TOKENS, "i", QUOTA_REFERENCES - 1);
    AM_AUTO(AmBinder) mine = am_binder_new(NULL, NULL);
    AmValueList *list = list_add_binder(am_value_list_new(), am_binder_ref(owner->actor));

    for (AmBinder *token; am_parcel_read_binder(tokens, &token) >= 0;)
        list_add_binder(list, token);
    cr_assert_eq(am_value_list_count(list), QUOTA_REFERENCES);
    stage_stop(owner);
    start_with_binders(victim, list);

    /* That the app asks for the object, and gives it back, shows that it did not arrive dead. */
    const Peer *app = binder_as_proxy(victim->binder)->owner;
    const uint32_t before = count_frames_from(app);
    start_with_binders(victim, list_add_binder(am_value_list_new(), am_binder_ref(mine)));
    AWAIT(count_frames_from(app) >= before + 2);
}
