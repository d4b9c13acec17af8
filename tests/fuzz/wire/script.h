#pragma once

/* An input is a script for the subject's peers. A step is a byte that chooses it, and then its arguments. After each
 * step the subject runs, unless that byte has HURRY set. While the subject sleeps, the script goes on. */

#include "tests/fuzz/wire/ends.h"
#include "tests/fuzz/wire/subject.h"

#define HURRY 0x80

typedef void (*StepFn)(Input *input);

/* The steps that every target has, with their arguments. Its own follow from STEP_OWN on. */
typedef enum Step {
    STEP_WAIT,    /* tenths of a second; it ends a sleep */
    STEP_FRAME,   /* as FRAME() has them */
    STEP_PACKET,  /* end, descriptors, length, bytes */
    STEP_DAMAGE,  /* offset, byte: changes the next frame or record */
    STEP_SPLIT,   /* length of the next frame's first packet, in words */
    STEP_CONNECT, /* end, whether to keep silent */
    STEP_HANG_UP, /* end */
    STEP_DEAFEN,  /* end: it stops reading, or starts again */
    STEP_READ,    /* end, budget: the subject reads a little */
    STEP_CALL,    /* kept binder, CallStyle, WITH flags, bulk, repeats: the subject calls */
    STEP_DROP,    /* kept binder */
    STEP_REPLY,   /* to the deferred call */
    STEP_REWRITE, /* as REWRITE() has them */
    STEP_OWN,
} Step;

typedef enum FdKind {
    FD_EVENT,
    FD_SOCKET, /* its other end goes to the End that the frame's peer names */
    FD_LANE,
    FD_SPOOL,
    FD_UNSEALED,
    FD_KINDS,
} FdKind;

/* The arguments are choices (ends.h). Next come the references, as REF() has them, the FdKinds, and the words. */
#define FRAME(end, type, key, peer, number, code, bulk, n_refs, n_fds, n_words) \
    STEP_FRAME, end, type, key, peer, number, code, bulk, n_refs, n_fds, n_words
#define REF(kind, key, owner) kind, key, owner
/* A key that is no key of the subject's. */
#define FOREIGN_KEY 1
/* Has the subject keep an object of `end`'s. */
#define FRAME_KEEP(end) FRAME(end, FRAME_ONEWAY, 0, 0, 0, METHOD_KEEP, 0, 1, 0, 0), REF(REF_SENDER, FOREIGN_KEY, 0)

/* Flags that say which memory is rewritten, and when. */
enum {
    REWRITE_SPOOL = 1 << 0,
    REWRITE_SUBJECTS = 1 << 1,
    REWRITE_IN_MID_COPY = 1 << 2,
};

#define REWRITE(flags, word, value)                                                                 \
    STEP_REWRITE, flags, word, (uint8_t)(value), (uint8_t)((value) >> 8), (uint8_t)((value) >> 16), \
        (uint8_t)((value) >> 24)

#define SCRIPT(...) ((Input){(const uint8_t[]){__VA_ARGS__}, sizeof((const uint8_t[]){__VA_ARGS__})})
#define SEED(...) seed_add(SCRIPT(__VA_ARGS__).bytes, SCRIPT(__VA_ARGS__).size)

typedef struct Play {
    bool is_app;
    Input prologue; /* it counts as honest */
    const StepFn *own_steps;
    size_t n_own_steps;
    /* Optional. Runs once the subject has done all that it was asked, if the peers have kept to the protocol. */
    void (*check_honest)(void);
} Play;

void script_run(const Play *play, Input input);
bool script_is_honest(void);

/* A size in bytes, a multiple of 4, from a choice: those from BULK on are in steps of 4 KiB. */
#define BULK 0xe0
size_t bulk_pick(uint8_t choice);
/* Counts `size` bytes against what one input may move, which keeps it quick. False if they are too many. */
bool bulk_admit(size_t size);
/* A Method, or one of the codes that every object answers. */
uint32_t code_pick(uint8_t choice);
/* Applies the last STEP_DAMAGE, once. */
void damage_apply(uint8_t *bytes, size_t size);
