#pragma once

/* While a process is traced it notes each call in a ring of shared memory, which the tracer empties when it likes. A
 * full ring loses records and counts them, so the tracer can delay nothing. Neither side trusts what the other wrote.
 * Apps outlive an upgrade of amsd: a ring with another layout must have another size. */

#include <libapp/parcel.h>
#include <stdatomic.h>

#define TRACE_RING_RECORDS 16384U

typedef struct Peer Peer;

typedef enum TraceKind {
    TRACE_CALL,  /* the caller's wait */
    TRACE_SEND,  /* the sending of a oneway or an asynchronous call */
    TRACE_SERVE, /* the method */
    TRACE_KIND_COUNT,
} TraceKind;

typedef struct TraceRecord {
    uint64_t begin, end; /* nanoseconds on CLOCK_MONOTONIC */
    uint64_t call_id;    /* the caller's; 0 for a oneway call */
    uint32_t kind;
    int32_t tid;
    int32_t peer; /* the pid at the other end; 0 for this process */
    int32_t result;
    char name[216]; /* interface.method */
} TraceRecord;

typedef struct TraceRing {
    _Atomic uint32_t written, missed;
    _Alignas(64) _Atomic uint32_t read;
    _Alignas(64) TraceRecord records[TRACE_RING_RECORDS];
} TraceRing;
_Static_assert(sizeof(TraceRing) == 128 + 256 * 16384, "the ring's size is its version");

typedef struct TraceSpan {
    TraceKind kind;
    uint64_t begin;
    uint64_t call_id;
    const Peer *peer; /* NULL for this process */
    int result;
} TraceSpan;

/* NULL while tracing is off. It changes under the lock. */
extern TraceRing *_Atomic trace_ring;

/* Nothing here needs the lock. */
uint64_t trace_now(void);

/* 0 while tracing is off, and then there is no span to end. */
static inline uint64_t trace_begin(void) {
    return __builtin_expect(atomic_load_explicit(&trace_ring, memory_order_relaxed) != NULL, false) ? trace_now() : 0;
}

void trace_end(const TraceSpan *span, uint32_t code, const AmParcel *request);
/* Takes over a mapping from shm_map(), in place of the last. NULL ends tracing. */
void trace_set_ring(TraceRing *ring);
