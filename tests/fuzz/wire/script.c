#include "tests/fuzz/wire/script.h"

#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#include "binder/shm.h"
#include "tests/fuzz/wire/seams.h"

#define MAX_STEPS 100
#define MAX_REFS 7
#define MAX_FDS 3
/* Enough to go round a spool. */
#define MAX_BULK (SPOOL_CAPACITY + 3 * MIB)

typedef struct Rewrite {
    uint8_t *place;
    uint32_t value;
} Rewrite;

typedef struct Script {
    const Play *play;
    Input input;
    size_t n_steps, bulk;
    bool honest, damaging;
    uint8_t damage_offset, damage;
    size_t first_packet;
    Rewrite ambush;
} Script;

static Script script;

size_t bulk_pick(uint8_t choice) {
    return choice < BULK ? choice % 8 * 4 : (choice - BULK + 1) * 4 * KIB;
}

bool bulk_admit(size_t size) {
    script.bulk += size + 8 * KIB;
    return script.bulk <= MAX_BULK;
}

uint32_t code_pick(uint8_t choice) {
    const uint32_t code = choice % (METHOD_END + 3);

    return code > METHOD_END ? WIRE_CODE_PING + code - METHOD_END - 1 : code;
}

void damage_apply(uint8_t *bytes, size_t size) {
    if (script.damaging && script.damage_offset < size)
        bytes[script.damage_offset] = script.damage;
    script.damaging = false;
}

static FrameHeader header_pick(Input *input) {
    FrameHeader header = {.type = input_byte(input) % (FRAME_CREDIT + 2)};
    const ObjectKey key = key_pick(input_byte(input));
    const PeerId peer = id_pick(input_byte(input));
    const uint64_t number = number_pick(input_byte(input));
    const uint8_t code = input_byte(input);

    switch (header.type) {
    case FRAME_CALL:
    case FRAME_ONEWAY:
        header.call = (WireCall){key, number, code & 0x80 ? latest_chain() : 0, code_pick(code & 0x7f), 0};
        break;
    case FRAME_HELLO:
    case FRAME_REPLY:
        header.reply.id = number;
        header.reply.failed = code;
        break;
    case FRAME_RELEASE:
        header.release.key = key;
        header.release.count = code;
        break;
    case FRAME_UNPIN:
        header.unpin.key = key;
        header.unpin.receiver = peer;
        break;
    case FRAME_INQUIRE:
    case FRAME_CAUGHT_UP:
        header.inquiry.id = number;
        header.inquiry.sender = peer;
        break;
    default:
        header.no_peer.id = peer;
        header.no_peer.errnum = code;
        if (header.type >= FRAME_LANE_OPEN)
            header.lane = number;
    }
    return header;
}

static int fd_pick(uint8_t choice, End *end, const FrameHeader *header) {
    const FdKind kind = choice % FD_KINDS;
    const size_t size = kind == FD_SPOOL ? sizeof(SpoolMemory) : sizeof(LaneMemory);
    int pair[2], fd;

    switch (kind) {
    case FD_SOCKET:
        CHECK(socketpair(AF_UNIX, SOCK_SEQPACKET, 0, pair) == 0);
        end_adopt(end_pick((uint8_t)header->peer.pid), pair[0]);
        return pair[1];
    case FD_LANE:
    case FD_SPOOL:
        fd = shm_create("fuzz", size);
        shared_add(end, fd, size, header->lane, false);
        return fd;
    case FD_UNSEALED:
        fd = memfd_create("fuzz", 0);
        CHECK(ftruncate(fd, (off_t)size) == 0);
        return fd;
    default:
        return eventfd(0, 0);
    }
}

/* The parcel is a null string, where the frame begins with one, a word for each reference, the words, and the bulk. */
static void step_frame(Input *input) {
    End *end = end_pick(input_byte(input));
    FrameHeader header = header_pick(input);
    const size_t bulk = bulk_pick(input_byte(input)),
                 lead = header.type == FRAME_REPLY || header.type == FRAME_HELLO ? 0 : 4;
    int fds[MAX_FDS];

    header.n_refs = input_byte(input) % (MAX_REFS + 1);
    header.n_fds = input_byte(input) % (MAX_FDS + 1);
    const size_t n_fds = header.n_fds, n_words = input_byte(input) % 16;
    header.size = lead + 4 * (header.n_refs + n_words) + bulk;
    if (!bulk_admit(bulk))
        return;

    const size_t size = sizeof(header) + header.n_refs * sizeof(WireRef) + header.size;
    AM_AUTO(uint8_t) frame = calloc(size, 1);
    uint8_t *parcel = memset(frame + size - header.size, 0xff, lead);
    for (size_t i = 0; i < header.n_refs; i++) {
        WireRef ref = {.kind = input_byte(input) % (REF_DEAD + 2), .offset = lead + 4 * i};

        ref.key = key_pick(input_byte(input));
        ref.owner = id_pick(input_byte(input));
        memcpy(frame + sizeof(header) + i * sizeof(ref), &ref, sizeof(ref));
        memcpy(parcel + ref.offset, &(int32_t){ref.kind == REF_FD ? 2 : 1}, 4);
    }
    for (size_t i = 0; i < n_fds; i++)
        fds[i] = fd_pick(input_byte(input), end, &header);
    const Input words = input_take(input, 4 * n_words);
    memcpy(parcel + lead + 4 * header.n_refs, words.bytes, words.size);

    header.sequence = end->next_sent++;
    damage_apply(memcpy(frame, &header, sizeof(header)), size);
    end_send(end, frame, size, script.first_packet ?: WIRE_FIRST_PACKET_MAX, fds, n_fds);
    script.first_packet = 0;
    for (size_t i = 0; i < n_fds; i++)
        close(fds[i]);
}

static void step_packet(Input *input) {
    End *end = end_pick(input_byte(input));
    const size_t n_fds = input_byte(input) % (MAX_FDS + 1);
    const Input packet = input_take(input, input_byte(input));
    const int fd = eventfd(0, 0);

    end->next_sent++;
    end_send(end, packet.bytes, packet.size, SIZE_MAX, (int[MAX_FDS]){fd, fd, fd}, n_fds);
    close(fd);
}

static void step_call(Input *input) {
    const uint8_t index = input_byte(input), style = input_byte(input) % CALL_STYLES, flags = input_byte(input);
    const size_t size = bulk_pick(input_byte(input));

    /* Few descriptors are queued, so that they stay within any limit on open files. */
    for (int left = flags & WITH_FD ? input_byte(input) % 2 : input_byte(input); left >= 0 && bulk_admit(size); left--)
        subject_call(index, style, flags, size);
}

static void ambush_strike(void) {
    if (script.ambush.place)
        memcpy(AM_TAKE(script.ambush.place), &script.ambush.value, sizeof(uint32_t));
}

static void step_rewrite(Input *input) {
    const uint8_t flags = input_byte(input);
    const size_t size = flags & REWRITE_SPOOL ? sizeof(SpoolMemory) : sizeof(LaneMemory);
    const Shared *shared = shared_pick(flags >> 3, size, flags & REWRITE_SUBJECTS);
    const size_t offset = 4 * input_byte(input);

    script.ambush = (Rewrite){shared ? shared->bytes + offset : NULL, input_word(input)};
    if (!(flags & REWRITE_IN_MID_COPY))
        ambush_strike();
}

static void step_run(unsigned step, Input *input) {
    End *end = step == STEP_CONNECT || step == STEP_HANG_UP || step == STEP_DEAFEN ? end_pick(input_byte(input)) : NULL;
    PeerId id;

    script.honest &= step == STEP_WAIT || step == STEP_READ || step >= STEP_OWN;
    switch (step) {
    case STEP_WAIT:
        seams.now += input_byte(input) * 100 * AM_MSEC;
        break;
    case STEP_FRAME:
        step_frame(input);
        break;
    case STEP_PACKET:
        step_packet(input);
        break;
    case STEP_DAMAGE:
        script.damaging = true;
        script.damage_offset = input_byte(input);
        script.damage = input_byte(input);
        break;
    case STEP_SPLIT:
        script.first_packet = 4 * input_byte(input);
        break;
    case STEP_CONNECT:
        end_connect(end, !(input_byte(input) & 1));
        break;
    case STEP_HANG_UP:
        end_hang_up(end);
        break;
    case STEP_DEAFEN:
        end->deaf = !end->deaf;
        break;
    case STEP_READ:
        id = id_pick(input_byte(input) % N_ENDS);
        subject_read(&id, input_byte(input));
        break;
    case STEP_CALL:
        step_call(input);
        break;
    case STEP_DROP:
        subject_drop(input_byte(input));
        break;
    case STEP_REPLY:
        subject_reply();
        break;
    case STEP_REWRITE:
        step_rewrite(input);
        break;
    default:
        script.play->own_steps[step - STEP_OWN](input);
    }
}

/* False for STEP_WAIT, and at the end. */
static bool script_step(void) {
    if (script.input.size == 0 || script.n_steps++ >= MAX_STEPS) {
        script.input.size = 0;
        return false;
    }

    /* A target's own steps are chosen more often than the others. */
    const uint8_t choice = input_byte(&script.input);
    const size_t n_own = script.play->n_own_steps, index = (choice & ~HURRY) % (STEP_OWN + 4 * n_own);
    const unsigned step = index < STEP_OWN ? index : STEP_OWN + (index - STEP_OWN) % n_own;

    step_run(step, &script.input);
    if (!(choice & HURRY))
        ends_settle();
    return step != STEP_WAIT;
}

static void script_play(Input input) {
    script.input = input;
    script.honest = true;
    while (script.input.size > 0)
        script_step();
}

bool script_is_honest(void) {
    return script.honest;
}

void script_run(const Play *play, Input input) {
    script = (Script){.play = play};
    seams.on_sleep = script_step;
    seams.on_copy = ambush_strike;
    subject_start(play->is_app);
    ends_start();

    script_play(play->prologue);
    script_play(input);
    if (script.honest && play->check_honest) {
        for (int turn = 0; turn < 4; turn++)
            ends_settle();
        play->check_honest();
    }

    script.ambush.place = NULL;
    ends_stop();
    subject_stop();
}
