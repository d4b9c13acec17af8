#include "tests/fuzz/wire/seams.h"

#include <sanitizer/asan_interface.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#include "base/util.h"
#include "binder/bell.h"
#include "binder/lane.h"
#include "binder/pool.h"

#define WRAP(Result, name, ...)        \
    Result __real_##name(__VA_ARGS__); \
    Result __wrap_##name(__VA_ARGS__); \
    Result __wrap_##name(__VA_ARGS__)

typedef struct Thread {
    void (*run)(void *userdata);
    void *userdata;
} Thread;

Seams seams;
static Thread threads[32];
static size_t n_threads;

void seams_run_threads(void) {
    while (n_threads > 0) {
        const Thread thread = threads[--n_threads];

        thread.run(thread.userdata);
    }
}

WRAP(int, thread_start, void (*run)(void *userdata), void *userdata) {
    if (n_threads == ARRAY_SIZE(threads))
        return -EAGAIN;
    threads[n_threads++] = (Thread){run, userdata};
    return 0;
}

WRAP(int, usleep, useconds_t duration) {
    seams_run_threads();
    seams.now += duration;
    return 0;
}

WRAP(uint64_t, am_now, void) {
    return seams.now;
}

WRAP(uint64_t, am_after, uint64_t delay) {
    return delay > AM_FOREVER - seams.now ? AM_FOREVER : seams.now + delay;
}

/* The other clocks are libFuzzer's. */
WRAP(int, clock_gettime, clockid_t clock, struct timespec *ret) {
    if (clock != CLOCK_MONOTONIC_COARSE)
        return __real_clock_gettime(clock, ret);
    *ret = (struct timespec){.tv_sec = (time_t)(seams.now / AM_SEC)};
    return 0;
}

/* It goes on from one input to the next, so a secret that libFuzzer has seen in a comparison is of no use to it. */
WRAP(int, binder_random, uint64_t *ret, size_t count) {
    static uint64_t state;

    for (size_t i = 0; i < count; i++)
        ret[i] = state = state * UINT64_C(6364136223846793005) + 1;
    return 0;
}

WRAP(int, getsockopt, int fd, int level, int name, void *ret, socklen_t *size) {
    if (level != SOL_SOCKET || name != SO_PEERCRED)
        return __real_getsockopt(fd, level, name, ret, size);
    *(struct ucred *)ret = (struct ucred){seams.next_peer.pid, seams.next_peer.uid, seams.next_peer.uid};
    return 0;
}

/* No pid from an input reaches the kernel. The processes with odd ones have ended. */
WRAP(int, pidfd_open, pid_t pid, UNUSED unsigned flags) {
    return eventfd(pid & 1, EFD_CLOEXEC);
}

WRAP(AmLooper *, pool_host, void) {
    return seams.is_app ? NULL : __real_pool_host();
}

WRAP(void, source_resume_after_call, Source *source) {
    source_resume_later(source);
}

WRAP(void, bell_spin, UNUSED Bell *bell, UNUSED Spin *spin, UNUSED uint16_t ringer_cpu) {
}

WRAP(bool, bell_sleep, Bell *bell, uint32_t seen, uint64_t timeout) {
    if (seen & BELL_POKED)
        return __real_bell_sleep(bell, seen, timeout);
    if (seams.on_sleep())
        return true;
    seams.now = __wrap_am_after(timeout);
    return false;
}

WRAP(int, lane_receive, Lane *lane, bool rung, AmParcel **ret, bool *ret_failed) {
    seams.on_copy();
    return __real_lane_receive(lane, rung, ret, ret_failed);
}

WRAP(int, parcel_new_from_bytes, const uint8_t *bytes, size_t size, AmParcel **ret) {
    seams.on_copy();
    return __real_parcel_new_from_bytes(bytes, size, ret);
}

/* AddressSanitizer knows nothing of where a mapping ends, so the rest of its last page is marked. */
static size_t page_rest(size_t size) {
    return roundup(size, (size_t)getpagesize()) - size;
}

static uint8_t *mapping_guard(uint8_t *mapping, size_t size) {
    if (mapping)
        ASAN_POISON_MEMORY_REGION(mapping + size, page_rest(size));
    return mapping;
}

WRAP(void *, shm_map, int fd, size_t size) {
    return mapping_guard(__real_shm_map(fd, size), size);
}

WRAP(void *, shm_map_foreign, int fd, size_t size) {
    return mapping_guard(__real_shm_map_foreign(fd, size), size);
}

WRAP(int, munmap, void *mapping, size_t size) {
    ASAN_UNPOISON_MEMORY_REGION((uint8_t *)mapping + size, page_rest(size));
    return __real_munmap(mapping, size);
}
