#include "binder/trace.h"

#include <stdio.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#include "binder/parcel.h"
#include "binder/peer.h"
#include "binder/process.h"

TraceRing *_Atomic trace_ring;

uint64_t trace_now(void) {
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}

/* A request starts with its interface. It is read through a view, since its position is its owner's. */
static void record_name(TraceRecord *record, uint32_t code, const AmParcel *request) {
    AmParcel view = {.bytes = request->bytes, .size = request->size, .capacity = request->size};
    const char *interface = NULL;

    if (code == WIRE_CODE_PING || code == WIRE_CODE_DESCRIBE) {
        snprintf(record->name, sizeof(record->name), "binder.%s", code == WIRE_CODE_PING ? "ping" : "describe");
        return;
    }
    if (am_parcel_read_string(&view, &interface) < 0 || !interface)
        interface = "binder";
    if (request->method)
        snprintf(record->name, sizeof(record->name), "%.150s.%.64s", interface, request->method);
    else
        snprintf(record->name, sizeof(record->name), "%.150s.%u", interface, code);
}

void trace_end(const TraceSpan *span, uint32_t code, const AmParcel *request) {
    TraceRecord record = {
        .begin = span->begin,
        .end = trace_now(),
        .call_id = span->call_id,
        .kind = span->kind,
        .tid = gettid(),
        .result = MIN(span->result, 0),
    };

    record_name(&record, code, request);

    BINDER_LOCKED;
    TraceRing *ring = trace_ring;
    if (!ring)
        return;

    const uint32_t written = ring->written;
    if (written - ring->read >= TRACE_RING_RECORDS) {
        ring->missed++;
        return;
    }
    record.peer = span->peer ? span->peer->identity.pid : 0;
    ring->records[written % TRACE_RING_RECORDS] = record;
    ring->written = written + 1;
}

void trace_set_ring(TraceRing *ring) {
    BINDER_LOCKED;
    TraceRing *old = atomic_exchange(&trace_ring, ring);

    if (old)
        munmap(old, sizeof(*old));
}
