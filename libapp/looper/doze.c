#include "looper/doze.h"

#include <linux/futex.h>
#include <linux/time_types.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "base/util.h"
#include "looper/task.h"

static atomic_bool deaf;

static void doze_sleep_with(Doze *doze, uint32_t seen, const _Atomic uint32_t *doorbell, uint64_t deadline) {
#if defined(SYS_futex_waitv) && defined(FUTEX_32)
    const struct __kernel_timespec end = {(int64_t)(deadline / AM_SEC), (int64_t)(deadline % AM_SEC * 1000)};
    const struct futex_waitv words[] = {
        {.val = seen, .uaddr = (uintptr_t)doze, .flags = FUTEX_32 | FUTEX_PRIVATE_FLAG},
        {.val = DOORBELL_ARMED, .uaddr = (uintptr_t)doorbell, .flags = FUTEX_32},
    };

    if (syscall(SYS_futex_waitv, words, ARRAY_SIZE(words), 0, deadline == AM_FOREVER ? NULL : &end, CLOCK_MONOTONIC) >=
            0 ||
        errno == EAGAIN || errno == ETIMEDOUT || errno == EINTR || errno == EFAULT)
        return;
#else
    (void)doze, (void)seen, (void)doorbell, (void)deadline;
#endif
    deaf = true;
}

void doze_sleep(Doze *doze, uint32_t seen, const _Atomic uint32_t *doorbell, uint64_t deadline) {
    /* SYS_futex takes longs, whatever the width of time_t. */
    const long end[2] = {(long)(deadline / AM_SEC), (long)(deadline % AM_SEC * 1000)};

    if (doorbell)
        doze_sleep_with(doze, seen, doorbell, deadline);
    else
        syscall(SYS_futex, doze, FUTEX_WAIT_BITSET_PRIVATE, seen, deadline / AM_SEC > INT32_MAX ? NULL : end, NULL,
                FUTEX_BITSET_MATCH_ANY);
}

void doze_wake(Doze *doze) {
    atomic_fetch_add(doze, 1);
    syscall(SYS_futex, doze, FUTEX_WAKE_PRIVATE, 1, NULL, NULL, 0);
}

bool doze_hears_doorbells(void) {
    return !atomic_load_explicit(&deaf, memory_order_relaxed);
}
