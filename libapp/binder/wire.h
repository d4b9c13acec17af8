#pragma once

/* All that one process reads of another: frames on a socket, and the layout of lanes and spools. Byte order is the
 * machine's, and no structure has padding, so that 32-bit and 64-bit processes agree. docs/formats.md is the prose. */

#include <assert.h>
#include <libapp/parcel.h>
#include <stdatomic.h>

#define WIRE_VERSION 2

/* The first packet of a frame holds at least its header. The rest follows in packets that have no header. */
#define WIRE_FIRST_PACKET_MAX 4096
#define WIRE_PACKET_MAX 65536

/* Every object answers these two, outside the range of user codes. */
#define WIRE_CODE_PING UINT32_C(0x1000001)
#define WIRE_CODE_DESCRIBE UINT32_C(0x1000002)
/* And these, for the hub alone: see monitor.h. */
#define WIRE_CODE_COUNT UINT32_C(0x1000003)
#define WIRE_CODE_TRACE UINT32_C(0x1000004)
#define WIRE_CODE_ADMIT_DEBUGGER UINT32_C(0x1000005)

/* The pid and uid are the kernel's word and the nonce is the process's own choice. The hub is all zeros. */
typedef struct PeerId {
    uint64_t nonce;
    int32_t pid;
    uint32_t uid;
} PeerId;

/* An id below HUB_SLOTS is a slot of the hub, and has no secret. */
typedef struct ObjectKey {
    uint64_t id;
    uint64_t secret[2];
} ObjectKey;

typedef enum FrameType {
    FRAME_HELLO = 1,    /* to the hub, first of all: `hello` */
    FRAME_REFUSAL = 2,  /* from the hub, last of all: the reason as a string */
    FRAME_INTRODUCE,    /* to the hub: `peer` */
    FRAME_INTRODUCTION, /* from the hub: `peer`, a socket, the package as a string, and the standing */
    FRAME_INTRODUCED,   /* to the hub: `introduced` */
    FRAME_NO_PEER,      /* from the hub: `no_peer` */
    FRAME_CALL,         /* `call` and a parcel */
    FRAME_ONEWAY,       /* `call` and a parcel */
    FRAME_REPLY,        /* `reply` and a parcel */
    FRAME_RELEASE,      /* `release` */
    FRAME_PIN,          /* to an owner: references, which are on their way to `peer` */
    FRAME_UNPIN,        /* to an owner: `unpin` */
    FRAME_FORSAKE,      /* to an owner: the receiver `peer` has hung up */
    FRAME_ACQUIRE,      /* to an owner: references that have arrived */
    FRAME_ACQUIRED,     /* from an owner: the same, as REF_SENDER where it has counted them */
    FRAME_SETTLED,      /* from a receiver: references that need their pins no longer */
    FRAME_INQUIRE,      /* from an owner: `inquiry` */
    FRAME_CAUGHT_UP,    /* to an owner: `inquiry.id` */
    FRAME_LANE_OPEN,    /* from the caller: `lane` and its memory */
    FRAME_LANE_RING,    /* from the caller: `lane`, which was parked and has a request */
    FRAME_LANE_CLOSE,   /* from the caller: `lane` */
    FRAME_LANE_RETIRE,  /* to the caller: `lane` */
    FRAME_SPOOL_OPEN,   /* the spool's memory */
    FRAME_SPOOL_RING,   /* the spool was parked and has a record */
    FRAME_CREDIT,       /* `consumed`, from a receiver that has no spool to say it in */
} FrameType;

typedef struct WireCall {
    ObjectKey key;
    uint64_t id;
    uint64_t chain; /* 0: the call never nests */
    uint32_t code;
    uint32_t unused;
} WireCall;

/* The header is followed by `n_refs` WireRefs and then `size` bytes of parcel. HELLO and REFUSAL keep their form in
 * every version. */
typedef struct FrameHeader {
    uint16_t type;
    uint16_t n_fds;
    uint32_t sequence; /* counts frames and spool records together */
    uint32_t n_refs;
    uint32_t size;
    union {
        WireCall call;
        struct {
            uint64_t nonce;
            uint32_t version;
        } hello;
        struct {
            uint64_t id;
            uint32_t failed; /* the parcel holds an exception code, an errno, a service's code and a message */
        } reply;
        struct {
            ObjectKey key;
            uint64_t count;
        } release;
        struct {
            ObjectKey key;
            PeerId receiver;
        } unpin;
        struct {
            uint64_t id;
            PeerId sender; /* whose death is to come before the answer */
        } inquiry;
        struct {
            PeerId id;
            int32_t errnum; /* 0 if the process is gone, or else what the hub lacked */
        } no_peer;
        struct {
            PeerId id;
            uint32_t missed; /* the socket did not arrive, and is wanted again */
        } introduced;
        PeerId peer;
        uint64_t lane;
        uint64_t consumed;
    };
} FrameHeader;

typedef enum RefKind {
    REF_FD = 1,   /* the frame's next descriptor, which the sender has from `owner.uid` unless that is 0 */
    REF_SENDER,   /* an object of the sender's, which has counted it */
    REF_RECEIVER, /* an object that comes home */
    REF_THIRD,    /* an object of `owner`'s */
    REF_DEAD,     /* the same, and the sender knows that `owner` has died */
} RefKind;

typedef struct WireRef {
    uint32_t kind;
    uint32_t offset; /* in the parcel */
    ObjectKey key;
    PeerId owner;
} WireRef;

/* A futex word of flags. One side rings it and the other waits for that. */
typedef _Atomic uint32_t Bell;

enum {
    BELL_RUNG = 1 << 0,
    BELL_SLEEPING = 1 << 1, /* wake the futex */
    BELL_POKED = 1 << 2,    /* the waiter's own process has news for it */
    BELL_PARKED = 1 << 3,   /* nobody watches: send FRAME_LANE_RING */
    BELL_RETIRED = 1 << 4,  /* nobody will ever watch */
};

/* In place of the server's CPU, how its callers are to wait: see throng.h. */
#define BELL_THRONG_YIELDS UINT16_C(0xffff)
#define BELL_THRONG_SLEEPS UINT16_C(0xfffe)

#define LANE_CAPACITY ((size_t)2 << 20)

/* The reply takes the request's place. */
typedef struct LaneMemory {
    Bell request_bell, reply_bell;
    _Atomic uint16_t caller_cpu, server_cpu;
    _Atomic uint32_t size; /* with LANE_FAILED for a failure */
    WireCall call;
    uint8_t parcel[LANE_CAPACITY];
} LaneMemory;

#define LANE_FAILED (UINT32_C(1) << 31)

#define SPOOL_CAPACITY ((size_t)6 << 20)

/* The tail is an offset in the log, or one of these. */
#define SPOOL_CLOSED UINT32_C(0)
#define SPOOL_PARKED UINT32_MAX

/* As a record's size: the next record is at the top of the log. */
#define SPOOL_WRAP UINT32_MAX

/* Followed by `size` bytes of parcel. */
typedef struct SpoolRecord {
    ObjectKey key;
    uint32_t sequence;
    uint32_t code;
    uint32_t size;
    uint32_t unused;
} SpoolRecord;

typedef struct SpoolMemory {
    _Atomic uint64_t consumed;
    _Atomic uint32_t head;
    uint8_t head_line[52];
    _Atomic uint32_t tail;
    _Atomic uint32_t doorbell; /* 1: to ring, clear it and wake the futex, in place of FRAME_SPOOL_RING */
    uint8_t tail_line[56];
    uint8_t log[SPOOL_CAPACITY];
} SpoolMemory;

static_assert(sizeof(FrameHeader) == 64 && sizeof(WireRef) == 48 && sizeof(SpoolRecord) == 40, "the wire has changed");
static_assert(offsetof(LaneMemory, parcel) == 64, "a lane's header is one cache line");
static_assert(ATOMIC_LLONG_LOCK_FREE == 2, "an atomic that needs a lock does not work between processes");
