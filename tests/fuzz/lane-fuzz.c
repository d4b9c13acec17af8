/* The input is a script (wire/script.h) for a peer that calls an app through a lane, and that the app may call through
 * lanes of its own. As long as the peer keeps to the protocol, each echo must come back whole. */

#include "tests/fuzz/wire/script.h"

#define PEER 2

enum {
    STEP_REQUEST = STEP_OWN, /* lane, key, code, bulk, length, bytes */
    STEP_ANSWER,             /* lane, whether it failed, bulk, length, bytes */
};

/* The last request. */
static struct {
    bool is_open, is_echo;
    Input bytes;
    size_t size;
} request;

/* Fills the parcel from `offset` on, and returns its size. */
static size_t lane_fill(LaneMemory *lane, size_t offset, size_t bulk, Input bytes) {
    memcpy(lane->parcel + offset, bytes.bytes, bytes.size);
    return offset + bytes.size + (bulk_admit(bulk) ? bulk : 0);
}

static Input input_words(Input *input) {
    Input words = input_take(input, input_byte(input) % 32 * 4);

    words.size -= words.size % 4;
    return words;
}

/* False while it is not answered. */
static bool request_check(const LaneMemory *lane) {
    if (request.is_open && !(lane->reply_bell & BELL_RUNG))
        return false;
    if (request.is_open && request.is_echo)
        CHECK(lane->size == request.size - 4 && memcmp(lane->parcel, request.bytes.bytes, request.bytes.size) == 0);
    request.is_open = false;
    return true;
}

static void step_request(Input *input) {
    const Shared *shared = shared_pick(input_byte(input), sizeof(LaneMemory), false);
    const uint8_t key = input_byte(input);
    const uint32_t code = code_pick(input_byte(input));
    const size_t bulk = bulk_pick(input_byte(input));
    const Input bytes = input_words(input);
    LaneMemory *lane = shared->lane;

    if (script_is_honest() && !request_check(lane))
        return;
    memset(lane->parcel, 0xff, 4);
    lane->size = lane_fill(lane, 4, bulk, bytes);
    lane->call = (WireCall){.key = key_pick(key), .id = 1, .chain = latest_chain(), .code = code};
    lane->reply_bell = 0;
    request = (__typeof__(request)){true, key == 0 && code == METHOD_ECHO, bytes, lane->size};
    damage_apply(shared->bytes, offsetof(LaneMemory, parcel));

    const uint32_t seen = atomic_exchange(&lane->request_bell, BELL_RUNG);
    if (seen & BELL_RETIRED) {
        lane->request_bell = BELL_RETIRED;
        request.is_open = false;
    } else if (seen & BELL_PARKED) {
        end_post(shared->end, (FrameHeader){.type = FRAME_LANE_RING, .lane = shared->id});
    }
}

static void step_answer(Input *input) {
    const Shared *shared = shared_pick(input_byte(input), sizeof(LaneMemory), true);
    const uint32_t failed = input_byte(input) & 1 ? LANE_FAILED : 0;
    const size_t bulk = bulk_pick(input_byte(input));
    const Input bytes = input_words(input);

    if (!shared)
        return;
    shared->lane->size = lane_fill(shared->lane, 0, bulk, bytes) | failed;
    shared->lane->request_bell = 0;
    shared->lane->reply_bell = BELL_RUNG;
    damage_apply(shared->bytes, offsetof(LaneMemory, parcel));
}

static void check_honest(void) {
    CHECK(request_check(shared_pick(0, sizeof(LaneMemory), false)->lane) || !request.is_echo);
}

void target_run(Input input) {
    static const StepFn steps[] = {step_request, step_answer};
    const Input prologue = SCRIPT(FRAME_KEEP(PEER), FRAME(PEER, FRAME_LANE_OPEN, 0, 0, 9, 0, 0, 0, 1, 0), FD_LANE);

    request.is_open = false;
    script_run(&(Play){true, prologue, steps, ARRAY_SIZE(steps), check_honest}, input);
}

#define REQUEST(code, bulk) STEP_REQUEST, 0, 0, code, bulk, 1, 1, 2, 3, 4
#define CALL STEP_CALL, 0, CALL_BLOCKING, 0, 0, 0
/* The second call that finds no lane makes one. A step passes while each is read. */
#define EARN_LANE                                                                         \
    CALL, STEP_REPLY, FRAME(PEER, FRAME_REPLY, 0, 0, 0, 0, 0, 0, 0, 0), CALL, STEP_REPLY, \
        FRAME(PEER, FRAME_REPLY, 0, 0, 0, 0, 0, 0, 0, 0)
#define WORD_OF(member) (offsetof(LaneMemory, member) / 4)

void target_seed(void) {
    SEED(REQUEST(METHOD_ECHO, 0), REQUEST(METHOD_ECHO, 1), STEP_WAIT, 1, REQUEST(METHOD_FAIL, 0));
    SEED(REQUEST(METHOD_ECHO, 0xff), STEP_WAIT, 1, REQUEST(METHOD_ECHO, 0));
    SEED(REQUEST(METHOD_DEFER, 0), STEP_REPLY, REQUEST(METHOD_GIVE, 0),
         FRAME(PEER, FRAME_LANE_CLOSE, 0, 0, 9, 0, 0, 0, 0, 0));
    SEED(REWRITE(REWRITE_IN_MID_COPY, WORD_OF(size), LANE_CAPACITY + 4), REQUEST(METHOD_ECHO, 0),
         REWRITE(0, WORD_OF(request_bell), BELL_RUNG));
    SEED(EARN_LANE, CALL, STEP_ANSWER, 0, 0, 1, 0, CALL, STEP_ANSWER, 0, 1, 0, 2, 0, 0, 0, 0, ETIMEDOUT, 0, 0, 0);
    SEED(EARN_LANE, CALL, REQUEST(METHOD_ECHO, 0), FRAME(PEER, FRAME_LANE_RETIRE, 0, 0, 0, 0, 0, 0, 0, 0), STEP_WAIT,
         40);
    SEED(EARN_LANE, CALL, STEP_ANSWER, 0, 0, 0, 0, REWRITE(REWRITE_SUBJECTS, WORD_OF(request_bell), BELL_RETIRED),
         CALL);
    SEED(EARN_LANE, CALL, REWRITE(REWRITE_SUBJECTS | REWRITE_IN_MID_COPY, WORD_OF(size), 8), STEP_ANSWER, 0, 0, 0, 0);
    /* A ring that is taken back must not pass for a deadline. */
    SEED(EARN_LANE, CALL, REWRITE(REWRITE_SUBJECTS | REWRITE_IN_MID_COPY, WORD_OF(reply_bell), 0), STEP_ANSWER, 0, 0, 0,
         0);
}
