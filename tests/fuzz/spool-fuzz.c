/* The input is a script (wire/script.h) for a peer that has given an app a spool, the ring of oneway calls. As long as
 * the peer keeps to the protocol, each call must run once and in order. */

#include "tests/fuzz/wire/script.h"

#define SENDER 2

enum {
    STEP_APPEND = STEP_OWN, /* bulk, repeats */
    STEP_CONSUME,           /* how many words of the subject's spool are left unread */
};

typedef struct Record {
    SpoolRecord head;
    int32_t descriptor;
    uint32_t serial;
} Record;

static uint32_t n_sent;
static uint64_t cost_sent;

/* False if there is no room. */
static bool spool_place(SpoolMemory *spool, size_t length, uint32_t *ret) {
    const uint32_t head = spool->head, tail = spool->tail == SPOOL_PARKED ? 0 : spool->tail;

    *ret = tail;
    if (spool->tail == SPOOL_CLOSED || tail > SPOOL_CAPACITY - sizeof(SpoolRecord))
        return false;
    if (tail + length + sizeof(SpoolRecord) <= SPOOL_CAPACITY)
        return head <= tail || tail + length < head;
    memcpy(spool->log + tail, &(SpoolRecord){.size = SPOOL_WRAP}, sizeof(SpoolRecord));
    *ret = 0;
    return head <= tail && length < head;
}

static bool spool_add(const Shared *shared, size_t bulk) {
    const uint32_t size = sizeof(Record) - sizeof(SpoolRecord) + bulk;
    const Record record = {{key_pick(0), shared->end->next_sent, METHOD_COUNT, size, 0}, -1, n_sent};
    const size_t cost = quota_oneway_cost(size, 0, 0);
    SpoolMemory *spool = shared->spool;
    uint32_t start;

    if ((script_is_honest() && (size > 60 * KIB || !quota_admits_oneway(cost_sent - spool->consumed, cost))) ||
        !bulk_admit(bulk) || !spool_place(spool, sizeof(record) + bulk, &start))
        return false;
    damage_apply(memcpy(spool->log + start, &record, sizeof(record)), sizeof(record));
    shared->end->next_sent++;
    n_sent++;
    cost_sent += cost;
    if (atomic_exchange(&spool->tail, start + sizeof(record) + bulk) == SPOOL_PARKED)
        end_post(shared->end, (FrameHeader){.type = FRAME_SPOOL_RING});
    return true;
}

static void step_append(Input *input) {
    const Shared *shared = shared_pick(0, sizeof(SpoolMemory), false);
    const size_t bulk = bulk_pick(input_byte(input));

    for (int left = input_byte(input); left >= 0 && spool_add(shared, bulk); left--) {
    }
}

static void step_consume(Input *input) {
    const Shared *shared = shared_pick(0, sizeof(SpoolMemory), true);
    const uint8_t words = input_byte(input);

    if (!shared)
        return;
    shared->spool->consumed = UINT64_MAX;
    shared->spool->head = words > 0 ? shared->spool->tail - 4U * words : 0;
    if (words == 0)
        shared->spool->tail = SPOOL_PARKED;
}

static void check_honest(void) {
    CHECK(subject_tally().calls == n_sent && subject_tally().in_order == n_sent);
    CHECK(shared_pick(0, sizeof(SpoolMemory), false)->spool->tail == SPOOL_PARKED);
}

void target_run(Input input) {
    static const StepFn steps[] = {step_append, step_consume};
    const Input prologue =
        SCRIPT(FRAME_KEEP(SENDER), FRAME(SENDER, FRAME_SPOOL_OPEN, 0, 0, 0, 0, 0, 0, 1, 0), FD_SPOOL);

    n_sent = 0;
    cost_sent = quota_oneway_cost(8, 1, 0);
    script_run(&(Play){true, prologue, steps, ARRAY_SIZE(steps), check_honest}, input);
}

#define TAIL (offsetof(SpoolMemory, tail) / 4)
#define FIRST_SIZE ((offsetof(SpoolMemory, log) + offsetof(SpoolRecord, size)) / 4)
#define KIB_56 (BULK + 13)

void target_seed(void) {
    SEED(STEP_APPEND, 0, 0, STEP_APPEND, 3, 20, STEP_APPEND, KIB_56, 1);
    SEED(HURRY | STEP_APPEND, 0, 0, FRAME(SENDER, FRAME_ONEWAY, 0, 0, 0, METHOD_ECHO, 0, 0, 0, 0), STEP_APPEND, 0, 1);
    SEED(STEP_DAMAGE, offsetof(SpoolRecord, sequence), 9, STEP_APPEND, 0, 1,
         REWRITE(REWRITE_SPOOL, FIRST_SIZE, SPOOL_WRAP), STEP_HANG_UP, SENDER);
    SEED(REWRITE(REWRITE_SPOOL | REWRITE_IN_MID_COPY, FIRST_SIZE, 1U << 30), STEP_APPEND, 1, 1);
    SEED(HURRY | STEP_APPEND, 0, 3, HURRY | STEP_READ, SENDER, 3, REWRITE(REWRITE_SPOOL, TAIL, SPOOL_CAPACITY));
    SEED(HURRY | STEP_APPEND, KIB_56, 60, HURRY | STEP_READ, SENDER, 55, HURRY | STEP_APPEND, KIB_56, 55);
    SEED(STEP_CALL, 0, CALL_ONEWAY, 0, KIB_56, 0, STEP_CALL, 0, CALL_ONEWAY, 0, KIB_56, 60, STEP_CONSUME, 1, STEP_CALL,
         0, CALL_ONEWAY, 0, KIB_56, 55);
    SEED(STEP_CALL, 0, CALL_ONEWAY, 0, BULK + 4, 0, STEP_CALL, 0, CALL_ONEWAY, 0, 0, 2, STEP_CONSUME, 0,
         REWRITE(REWRITE_SPOOL | REWRITE_SUBJECTS, 2, 100), STEP_CALL, 0, CALL_ONEWAY, 0, 0, 2,
         FRAME(SENDER, FRAME_CREDIT, 0, 0, 200, 0, 0, 0, 0, 0));
}
