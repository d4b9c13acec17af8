/* A peer that lies, rewrites shared memory or stops reading. The victim must go on serving everybody else. */

#include <fcntl.h>
#include <linux/sockios.h>
#include <pthread.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>

#include "base/fd.h"
#include "base/util.h"
#include "binder/bell.h"
#include "binder/object.h"
#include "binder/process.h"
#include "binder/shm.h"
#include "tests/integration/binder/rogue.h"
#include "tests/support/emulator.h"

static const FrameHeader lane_open = {.type = FRAME_LANE_OPEN, .lane = 1};

static int wire_echo(Wire *wire, AmBinder *actor) {
    cr_assert(wire_call(wire, FRAME_CALL, ACT_ECHO, request_new(actor, "")));
    return wire_expect_result(wire);
}

Test(rogue, b11_a_reference_that_was_never_handed_out_fails_the_call) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    const Proxy *real = binder_as_proxy(stage->actor);
    const ObjectKey guesses[] = {
        {real->key.id, {real->key.secret[0] ^ 1, real->key.secret[1]}},
        {real->key.id, {real->key.secret[0], real->key.secret[1] ^ 1}},
        {real->key.id + 1, {real->key.secret[0], real->key.secret[1]}},
        {0, {0, 0}},
    };

    warm_up(stage->actor);
    for (size_t i = 0; i < ARRAY_SIZE(guesses); i++) {
        AM_AUTO(AmBinder) forged = proxy_forge(&real->owner->id, &guesses[i]);

        cr_assert_neq(forged, stage->actor);
        cr_assert_eq(TRY(NULL, forged, ACT_ECHO, ""), -ESTALE);
        cr_assert_eq(TRY(NULL, stage->actor, ACT_ECHO, "b", forged), -ESTALE);
        OK(ONEWAY(NULL, forged, ACT_COUNT, "i", 0));
    }
    DO(stage->actor, ACT_ECHO, "b", stage->actor);
    cr_assert_eq(CENSUS(stage->actor).counted, 0);
}

Test(rogue, it_cannot_release_what_another_holds) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    AM_AUTO(AmBinder) made = binder_of(CALL(stage->actor, ACT_MAKE, "i", false));
    AM_AUTO(Wire) wire = wire_to(bed, made);

    wire_send(wire, (FrameHeader){.type = FRAME_RELEASE, .release = {wire->key, UINT64_MAX}}, -1);
    cr_assert_eq(wire_echo(wire, made), 0);
    DO(made, ACT_ECHO, "");
}

Test(rogue, a_frame_that_lies_gets_it_cut_off) {
    static const FrameHeader lies[] = {
        {.type = 999},
        {.type = FRAME_CALL, .size = AM_PARCEL_MAX_SIZE + 4},
        {.type = FRAME_CALL, .size = 3},
        {.type = FRAME_CALL, .n_refs = UINT32_MAX},
        {.type = FRAME_CALL, .n_fds = AM_PARCEL_MAX_FDS + 1},
        {.type = FRAME_CALL, .size = 4}, /* and the next packet is longer than that */
        {.type = FRAME_INTRODUCTION},
        {.type = FRAME_NO_PEER},
    };
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);

    for (size_t i = 0; i < ARRAY_SIZE(lies) + 2; i++) {
        AM_AUTO(Wire) wire = wire_to(bed, stage->actor);

        if (i < ARRAY_SIZE(lies))
            wire_try_send(wire, (Frame){.header = lies[i]}, 0);
        else if (i == ARRAY_SIZE(lies))
            cr_assert_eq(send(wire->fd, "short", 5, 0), 5);
        else
            wire->sequence += 7;
        wire_try_send(wire, (Frame){.header.type = FRAME_SPOOL_RING}, 0);
        wire_expect_cut(wire);
        DO(stage->actor, ACT_ECHO, "");
    }
}

Test(rogue, bad_attachments_fail_the_call_and_surplus_descriptors_are_closed) {
    static const WireRef bad[][2] = {
        {{.kind = REF_SENDER, .offset = 0}, {.kind = REF_SENDER, .offset = 4000}},
        {{.kind = REF_SENDER, .offset = 4}, {.kind = REF_SENDER, .offset = 4}},
        {{.kind = REF_SENDER, .offset = 0}, {.kind = REF_SENDER, .offset = 5}},
        {{.kind = REF_FD, .offset = 0}, {.kind = REF_FD, .offset = 4}},
        {{.kind = REF_FD, .offset = 0}, {.kind = 77, .offset = 4}},
    };
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    AM_AUTO(Wire) wire = wire_to(bed, stage->actor);
    const FrameHeader header = {.type = FRAME_CALL, .n_fds = 1, .n_refs = 2, .size = 8, .call.key = wire->key};
    const size_t proxies = CENSUS(stage->actor).stats.proxies;
    int ends[2], fds[50];

    cr_assert_eq(pipe(ends), 0);
    for (size_t i = 0; i < ARRAY_SIZE(fds); i++)
        fds[i] = ends[1];
    for (size_t i = 0; i < ARRAY_SIZE(bad); i++) {
        cr_assert(wire_try_send(wire, (Frame){header, bad[i], (uint8_t[8]){0}, fds}, ARRAY_SIZE(fds)));
        cr_assert_eq(wire_expect_result(wire), -EBADMSG);
    }
    close(ends[1]);
    cr_assert(test_poll(ends[0], am_after(TEST_PATIENCE)), "a descriptor was kept");
    cr_assert_eq(CENSUS(stage->actor).stats.proxies, proxies);
    cr_assert_eq(wire_echo(wire, stage->actor), 0);
}

Test(rogue, one_that_never_reads_its_replies_is_cut_off) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    AM_AUTO(Wire) wire = wire_to(bed, stage->actor);
    AM_AUTO(AmParcel) request = request_new(stage->actor, "i", 4000);
    const FrameHeader header = {.type = FRAME_CALL, .size = request->size, .call = {wire->key, .code = ACT_FILL}};

    for (int i = 0; wire_try_send(wire, (Frame){.header = header, .bytes = request->bytes}, 0); i++)
        if (i % 1000 == 0)
            cr_assert(TRY(NULL, stage->actor, ACT_ECHO, "") == 0 && i < 1000000);
    DO(stage->actor, ACT_ECHO, "");
}

Test(rogue, one_that_ignores_the_oneway_quota_is_cut_off) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    AM_AUTO(Wire) wire = wire_to(bed, stage->actor);

    cr_assert(wire_call(wire, FRAME_ONEWAY, ACT_BLOCK, request_new(stage->actor, "")));
    stage_expect(stage, "blocked");
    for (int i = 0; i < 1100 && wire_call(wire, FRAME_ONEWAY, ACT_ECHO, request_new(stage->actor, "z", 3900)); i++)
        ;
    wire_expect_cut(wire);
    DO(stage->actor, ACT_ECHO, "");
}

typedef struct Keeping {
    Tally tally;
    AmParcel *kept;
} Keeping;

static void keep_reply(void *userdata, AmParcel *reply, const AmError *error) {
    Keeping *keeping = userdata;

    keeping->tally.result = error ? error->result : am_parcel_append_remaining(keeping->kept, reply);
}

Test(rogue, pins_that_it_leaves_behind_end_with_it) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    AM_AUTO(Stage) bystander = stage_start(bed);
    Wire *wire = wire_to(bed, stage->actor);
    const PeerId receivers[] = {binder_as_proxy(bystander->actor)->owner->id, wire->self, {.nonce = 1}, {0}};

    AWAIT(CENSUS(stage->actor).stats.pins == 0);
    for (size_t i = 0; i < 50 * ARRAY_SIZE(receivers); i++) {
        const FrameHeader header = {.type = FRAME_PIN, .n_refs = 1, .peer = receivers[i % ARRAY_SIZE(receivers)]};

        cr_assert(wire_try_send(wire, (Frame){.header = header, .refs = &(WireRef){.key = wire->key}}, 0));
    }
    cr_assert_eq(wire_echo(wire, stage->actor), 0);
    cr_assert_eq(CENSUS(stage->actor).stats.pins, ARRAY_SIZE(receivers));
    wire_free(wire);
    AWAIT(CENSUS(stage->actor).stats.pins == 0);
}

Test(rogue, inquiries_that_it_leaves_behind_end_with_it) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    AM_AUTO(Stage) bystander = stage_start(bed);
    Wire *wire = wire_to(bed, stage->actor);
    const PeerId living = binder_as_proxy(bystander->actor)->owner->id;

    for (uint64_t id = 0; id < 50; id++)
        wire_send(wire, (FrameHeader){.type = FRAME_INQUIRE, .inquiry = {id, id < 49 ? living : wire->self}}, -1);
    cr_assert_eq(wire_echo(wire, stage->actor), 0);
    cr_assert_eq(CENSUS(stage->actor).stats.inquiries, 50);
    wire_free(wire);
    AWAIT(CENSUS(stage->actor).stats.inquiries < 50);
    cr_assert_eq(CENSUS(stage->actor).stats.inquiries, 0);
}

Test(rogue, forged_references_count_against_their_sender_and_not_the_owner_that_they_name) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) owner = stage_start(bed);
    AM_AUTO(AmBinder) proxy = NULL;
    AM_AUTO(Wire) wire = wire_from_proxy(bed, &proxy);
    AM_AUTO(AmParcel) kept = am_parcel_new();
    int32_t markers[50];
    WireRef refs[ARRAY_SIZE(markers)];
    Keeping keeping = {.kept = kept};

    for (size_t n = 0; n <= QUOTA_REFERENCES; n += ARRAY_SIZE(refs)) {
        AM_AUTO(AmParcel) request = request_new(proxy, "");
        const int before = keeping.tally.destroys;

        cr_assert_eq(keeping.tally.result, 0);
        for (size_t i = 0; i < ARRAY_SIZE(refs); i++) {
            markers[i] = 1;
            refs[i] = (WireRef){REF_THIRD, 4 * i, {.id = 1000 + n + i}, binder_as_proxy(owner->actor)->owner->id};
        }
        OK(am_binder_call_async(proxy, ACT_ECHO, request, test_looper(), keep_reply, &keeping, tally_destroy, NULL,
                                NULL));
        FrameHeader header = {.type = FRAME_REPLY, .n_refs = ARRAY_SIZE(refs), .size = sizeof(markers)};
        header.reply.id = wire_expect(wire, FRAME_CALL, NULL, NULL).call.id;
        cr_assert(wire_try_send(wire, (Frame){header, refs, (const uint8_t *)markers, NULL}, 0));
        tally_await(&keeping.tally, before + 1);
    }
    cr_assert_eq(keeping.tally.result, -ETOOMANYREFS);
    DO(owner->actor, ACT_TOKENS, "i", 19999);
}

/* Returns what the account weighs then. */
static size_t account_burden(Account *account, size_t weight) {
    BINDER_LOCKED;

    account->trusted = false;
    return account->weight += weight;
}

/* Passes on an object of its own as if it were a third process's, and returns once that has been handled. */
static void wire_pass_own(Wire *wire, uint64_t id) {
    const FrameHeader header = {.type = FRAME_REPLY, .n_refs = 1, .size = sizeof(int32_t)};
    const WireRef ref = {.kind = REF_THIRD, .key.id = id, .owner = wire->self};

    cr_assert(wire_try_send(wire, (Frame){header, &ref, (const uint8_t *)&(int32_t){1}, NULL}, 0));
    wire_send(wire, (FrameHeader){.type = FRAME_INQUIRE}, -1);
    wire_expect(wire, FRAME_CAUGHT_UP, NULL, NULL);
}

Test(rogue, references_that_it_never_confirms_count_against_its_user) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(AmBinder) proxy = NULL;
    Wire *wire = wire_from_proxy(bed, &proxy);
    Account *account = binder_as_proxy(proxy)->owner->channel.account;
    const size_t before = binder_get_stats().proxies;

    account_burden(account, QUOTA_USER);
    wire_pass_own(wire, 1000);
    cr_assert_eq(binder_get_stats().proxies, before + 1);
    wire_pass_own(wire, 1001);
    cr_assert_eq(binder_get_stats().proxies, before + 1);

    wire_free(wire);
    AWAIT(binder_get_stats().proxies == before);
    cr_assert_eq(account_burden(account, 0), QUOTA_USER);
}

/* A rogue that the stage sees as another user. */
static Wire *stranger_to(Testbed *bed, Stage *stage) {
    let_strangers_in(bed);
    cr_assert_eq(seteuid(STRANGER_UID), 0);
    Wire *wire = wire_to(bed, stage->actor);
    cr_assert_eq(seteuid(0), 0);
    return wire;
}

/* Sends a call's header and descriptors without its parcel, and returns once they have been read. */
static void wire_begin_call(Wire *wire, uint32_t size, const int *fds, uint16_t n_fds) {
    const FrameHeader header = {.type = FRAME_CALL, .n_fds = n_fds, .size = size, .call.key = wire->key};
    int unread;

    cr_assert(wire_try_send(wire, (Frame){.header = header, .fds = fds}, n_fds));
    AWAIT(ioctl(wire->fd, SIOCOUTQ, &unread) == 0 && unread == 0);
}

/* For one that was begun with a size of 4. It has no method's code. */
static int wire_finish_call(Wire *wire) {
    cr_assert_eq(send(wire->fd, &(int32_t){0}, 4, 0), 4);
    return wire_expect_result(wire);
}

Test(rogue, unfinished_frames_of_another_user_hold_a_quarter_of_the_descriptors_and_no_more) {
    if (geteuid() != 0)
        cr_skip_test("needs root");

    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    AM_AUTO(Wire) first = stranger_to(bed, stage);
    AM_AUTO(Wire) second = stranger_to(bed, stage);
    AUTO_FD file = open("/dev/null", O_RDONLY | O_CLOEXEC);
    int fds[25];

    for (size_t i = 0; i < ARRAY_SIZE(fds); i++)
        fds[i] = file;
    limit_fds(stage->pid, 4 * ARRAY_SIZE(fds));
    wire_begin_call(first, 4, fds, ARRAY_SIZE(fds));
    wire_begin_call(second, 4, fds, 1);
    cr_assert_eq(wire_finish_call(second), -EMFILE);
    cr_assert_eq(wire_finish_call(first), -ENOSYS);
    wire_begin_call(second, 4, fds, ARRAY_SIZE(fds));
    cr_assert_eq(wire_finish_call(second), -ENOSYS);
}

Test(rogue, another_users_calls_are_refused_past_128_mib_and_it_is_cut_off_past_256) {
    if (geteuid() != 0)
        cr_skip_test("needs root");

    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    AM_AUTO(Wire) caller = stranger_to(bed, stage);
    Wire *wires[QUOTA_USER_HARD / AM_PARCEL_MAX_SIZE + 1];

    for (size_t i = 0; i < ARRAY_SIZE(wires); i++) {
        cr_assert_eq(wire_echo(caller, stage->actor), i * AM_PARCEL_MAX_SIZE < QUOTA_USER ? 0 : -ENOBUFS);
        wires[i] = stranger_to(bed, stage);
        wire_begin_call(wires[i], AM_PARCEL_MAX_SIZE, NULL, 0);
    }
    wire_expect_cut(wires[ARRAY_SIZE(wires) - 1]);
    DO(stage->actor, ACT_ECHO, "");

    for (size_t i = 0; i < ARRAY_SIZE(wires); i++)
        wire_free(wires[i]);
    AWAIT(wire_echo(caller, stage->actor) == 0);
}

Test(rogue, a_spool_that_it_keeps_holds_no_pages_once_it_has_hung_up) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(AmBinder) proxy = NULL;
    Wire *wire = wire_from_proxy(bed, &proxy);
    AUTO_FD fd = -1;
    struct stat status;

    OK(ONEWAY(NULL, proxy, ACT_ECHO, "z", 20000));
    wire_expect(wire, FRAME_SPOOL_OPEN, NULL, &fd);
    cr_assert_eq(pwrite(fd, &(uint32_t){SPOOL_PARKED}, 4, offsetof(SpoolMemory, tail)), 4);
    cr_assert_eq(fcntl(fd, F_ADD_SEALS, F_SEAL_FUTURE_WRITE), -1);
    for (int i = 0; i < 20; i++)
        OK(ONEWAY(NULL, proxy, ACT_ECHO, "z", 50000));
    cr_assert(fstat(fd, &status) == 0 && status.st_blocks * 512 >= 1000000);

    wire_free(wire);
    AWAIT(!am_binder_is_alive(proxy));
    test_skip_unless_pages_can_be_removed();
    cr_assert(fstat(fd, &status) == 0 && status.st_blocks == 0);
}

Test(rogue, memory_that_it_could_shrink_is_not_mapped) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    AM_AUTO(Wire) wire = wire_to(bed, stage->actor);
    AUTO_FD unsealed = memfd_create("rogue", MFD_ALLOW_SEALING);
    AUTO_FD small = shm_create("rogue", 4096);
    AUTO_FD device = open("/dev/zero", O_RDWR);
    const int files[] = {unsealed, small, device, -1};

    cr_assert_eq(ftruncate(unsealed, sizeof(LaneMemory)), 0);
    for (size_t i = 0; i < ARRAY_SIZE(files); i++) {
        wire_send(wire, lane_open, files[i]);
        wire_expect(wire, FRAME_LANE_RETIRE, NULL, NULL);
    }

    cr_assert_eq(ftruncate(unsealed, sizeof(SpoolMemory)), 0);
    wire_send(wire, (FrameHeader){.type = FRAME_SPOOL_OPEN}, unsealed);
    cr_assert_eq(wire_echo(wire, stage->actor), 0);
    cr_assert_eq(ftruncate(unsealed, 0), 0);
    cr_assert_eq(wire_echo(wire, stage->actor), 0);
}

/* Returns the size word of the reply. */
static uint32_t lane_call(Wire *wire, LaneMemory *lane, uint32_t code, uint32_t size) {
    lane_start_call(wire, lane, code, size);
    AWAIT(lane->reply_bell & BELL_RUNG);
    return lane->size;
}

static uint32_t lane_write(LaneMemory *lane, AmParcel *request) {
    AM_AUTO(AmParcel) owned = request;

    memcpy(lane->parcel, owned->bytes, owned->size);
    return owned->size;
}

Test(rogue, a_request_that_it_rewrites_in_mid_call_stays_as_it_was) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    AM_AUTO(Wire) wire = wire_to(bed, stage->actor);
    LaneMemory *lane = wire_share(wire, lane_open, sizeof(*lane));
    int32_t echoed;

    AWAIT(lane->request_bell & BELL_PARKED);
    cr_assert(lane_call(wire, lane, ACT_ECHO, LANE_CAPACITY + 4) & LANE_FAILED);
    cr_assert(lane_call(wire, lane, ACT_ECHO, 7) & LANE_FAILED);

    lane_start_call(wire, lane, ACT_BLOCK, lane_write(lane, request_new(stage->actor, "i", 1234)));
    stage_expect(stage, "blocked");
    memset(lane->parcel, 0xff, 4096);
    child_write_line(stage->child, "open");

    AWAIT(lane->reply_bell & BELL_RUNG);
    memcpy(&echoed, lane->parcel, sizeof(echoed));
    cr_assert(lane->size == sizeof(echoed) && echoed == 1234);
}

Test(rogue, noise_in_a_lane_harms_nobody) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    unsigned short seed[3] = {1};

    for (int round = 0; round < 20; round++) {
        AM_AUTO(Wire) wire = wire_to(bed, stage->actor);
        LaneMemory *lane = wire_share(wire, lane_open, sizeof(*lane));
        const uint32_t size = lane_write(lane, request_new(stage->actor, "z", 100));

        AWAIT(lane->request_bell & BELL_PARKED);
        cr_assert_eq(lane_call(wire, lane, ACT_ECHO, size), 104);
        for (int i = 0; i < 20000; i++) {
            lane->size = nrand48(seed) % 2 ? size : (uint32_t)nrand48(seed) >> nrand48(seed) % 32;
            lane->parcel[nrand48(seed) % size] = (uint8_t)nrand48(seed);
            lane->reply_bell = (uint32_t)nrand48(seed);
            if (atomic_exchange(&lane->request_bell, (uint32_t)nrand48(seed)) & BELL_SLEEPING)
                bell_wake(&lane->request_bell);
        }
        DO(stage->actor, ACT_ECHO, "");
        munmap(lane, sizeof(*lane));
    }
    AWAIT(CENSUS(stage->actor).stats.lanes == 1);
}

Test(rogue, a_spool_that_lies_gets_it_cut_off) {
    static const struct {
        uint32_t tail, size;
    } lies[] = {{SPOOL_CAPACITY + 4, 0}, {8, 0}, {64, 28}, {64, 3}, {SPOOL_CAPACITY, UINT32_MAX - 3}};
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);

    for (size_t i = 0; i < ARRAY_SIZE(lies); i++) {
        AM_AUTO(Wire) wire = wire_to(bed, stage->actor);
        SpoolMemory *spool = wire_share(wire, (FrameHeader){.type = FRAME_SPOOL_OPEN}, sizeof(*spool));
        const SpoolRecord record = {.key = wire->key, .sequence = wire->sequence++, .size = lies[i].size};

        AWAIT(spool->tail == SPOOL_PARKED);
        memcpy(spool->log, &record, sizeof(record));
        spool->tail = lies[i].tail;
        wire_try_send(wire, (Frame){.header.type = FRAME_SPOOL_RING}, 0);
        wire_expect_cut(wire);
        DO(stage->actor, ACT_ECHO, "");
    }
}

Test(rogue, a_server_cannot_fake_a_death_or_a_timeout) {
    static const int32_t claims[] = {EPIPE, ETIMEDOUT, 0, -5, 1 << 30};
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(AmBinder) proxy = NULL;
    AM_AUTO(Wire) wire = wire_from_proxy(bed, &proxy);

    for (size_t i = 0; i < ARRAY_SIZE(claims); i++) {
        const int32_t failure[] = {AM_EX_NONE, claims[i], 0, 1 << 20};
        Tally tally = {0};

        OK(try_async(proxy, ACT_ECHO, request_new(proxy, ""), &tally, NULL));
        const uint64_t id = wire_expect(wire, FRAME_CALL, NULL, NULL).call.id;
        const FrameHeader header = {.type = FRAME_REPLY, .size = sizeof(failure), .reply = {id, true}};
        wire_send(wire, (FrameHeader){.type = FRAME_REPLY, .reply.id = id + 1}, -1);
        cr_assert(wire_try_send(wire, (Frame){.header = header, .bytes = (const uint8_t *)failure}, 0));
        tally_await(&tally, 1);
        cr_assert_eq(tally.result, -EREMOTEIO);
    }
}

typedef struct LaneServer {
    Wire *wire;
    LaneMemory *lane;
} LaneServer;

/* Answers the first call with an impossible size. During the second it hangs up, and keeps wiping the bell. */
static void *serve_badly(void *userdata) {
    LaneServer *server = userdata;
    LaneMemory *lane = server->lane;

    while (!(lane->request_bell & BELL_RUNG))
        usleep(100);
    lane->request_bell = 0;
    lane->size = LANE_CAPACITY + 4;
    bell_ring(&lane->reply_bell, &(Spin){0});

    while (!(lane->request_bell & BELL_RUNG))
        usleep(100);
    shutdown(server->wire->fd, SHUT_RDWR);
    for (int i = 0; i < 100000; i++)
        lane->reply_bell = 0;
    return NULL;
}

Test(rogue, a_server_that_tampers_with_a_lane_neither_misleads_nor_hangs_its_caller) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(AmBinder) proxy = NULL;
    AM_AUTO(Wire) wire = wire_from_proxy(bed, &proxy);
    AUTO_FD fd = -1;
    pthread_t thread;

    while (binder_get_stats().lanes == 0) {
        am_binder_set_deadline(am_after(10 * AM_MSEC));
        cr_assert_eq(am_binder_ping(proxy, 0, NULL), -ETIMEDOUT);
    }
    am_binder_set_deadline(am_after(TEST_PATIENCE));
    wire_expect(wire, FRAME_LANE_OPEN, NULL, &fd);
    cr_assert_eq(ftruncate(fd, 0), -1, "the lane can be shrunk");

    LaneServer server = {wire, shm_map(fd, sizeof(LaneMemory))};
    server.lane->request_bell = BELL_PARKED;
    cr_assert_eq(pthread_create(&thread, NULL, serve_badly, &server), 0);
    cr_assert_eq(am_binder_ping(proxy, 0, NULL), -EBADMSG);
    cr_assert_eq(am_binder_ping(proxy, 0, NULL), -EPIPE);
    pthread_join(thread, NULL);
}
