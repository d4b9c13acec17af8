#include "binder/bell.h"

#include <libapp/clock.h>
#include <linux/futex.h>
#include <sched.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "binder/process.h"

/* In microseconds. Two sides that both sleep start spinning only if one outlasts the other's waking up, which can be
 * slow in a virtual machine. So a try lasts half a microsecond longer for each wait that was skipped before it. */
#define SPIN_TIME 20
#define SPIN_MAX_PENALTY 511
/* A yield that takes longer has gone to a third thread, for what may be a whole time slice. That must be rare. */
#define YIELD_TIME 100
#define YIELD_TRIES 2
#define THRONG_YIELD_TRIES 8
#define YIELD_MAX_PENALTY 32767

void bell_wake(Bell *bell) {
    syscall(SYS_futex, bell, FUTEX_WAKE, 1, NULL, NULL, 0);
}

uint32_t bell_ring(Bell *bell, Spin *spin) {
    const uint32_t seen = atomic_exchange(bell, BELL_RUNG);

    atomic_store_explicit(&spin->peer_awake, !(seen & (BELL_SLEEPING | BELL_PARKED)), memory_order_relaxed);
    if (seen & BELL_SLEEPING)
        bell_wake(bell);
    return seen;
}

void bell_poke(Bell *bell) {
    atomic_fetch_or(bell, BELL_POKED);
    binder_wake_after_unlock(bell);
}

bool bell_sleep(Bell *bell, uint32_t seen, uint64_t timeout) {
    /* SYS_futex takes longs, whatever the width of time_t. */
    const long relative[2] = {(long)MIN(timeout / AM_SEC, INT32_MAX), (long)(timeout % AM_SEC * 1000)};

    if (seen & BELL_POKED) {
        atomic_fetch_and(bell, ~(uint32_t)BELL_POKED);
        return true;
    }
    if (!atomic_compare_exchange_strong(bell, &seen, seen | BELL_SLEEPING))
        return true;
    return syscall(SYS_futex, bell, FUTEX_WAIT, seen | BELL_SLEEPING, timeout == AM_FOREVER ? NULL : relative, NULL,
                   0) == 0 ||
           errno != ETIMEDOUT;
}

uint16_t bell_cpu(void) {
    return (uint16_t)sched_getcpu();
}

static void cpu_relax(void) {
#if defined(__x86_64__) || defined(__i386__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ volatile("isb");
#endif
}

static bool bell_is_ringing(Bell *bell) {
    return atomic_load_explicit(bell, memory_order_relaxed) & (BELL_RUNG | BELL_POKED);
}

static bool bell_poll(Bell *bell) {
    for (int i = 0; i < 64; i++) {
        if (bell_is_ringing(bell))
            return true;
        cpu_relax();
    }
    return false;
}

static void bell_spin_beside(Bell *bell, SpinRecord *record) {
    bool rung = bell_poll(bell);

    if (!rung) {
        const uint64_t end = am_after(SPIN_TIME + record->penalty / 2U);

        while (!rung && am_now() < end)
            rung = bell_poll(bell);
    }
    record->penalty = rung ? record->penalty / 2 : MIN(record->penalty * 2 + 1, SPIN_MAX_PENALTY);
    record->skip = rung ? 0 : record->penalty;
}

/* Two threads that hand one CPU back and forth like this make one system call each, where a futex takes two. */
static void bell_yield(Bell *bell, SpinRecord *record, uint64_t time, int tries) {
    if (bell_is_ringing(bell))
        return;

    const uint64_t end = am_after(time);
    for (int i = 0; i < tries && !bell_is_ringing(bell); i++)
        sched_yield();

    if (am_now() >= end)
        record->skip = record->penalty = MIN(record->penalty * 4 + 63, YIELD_MAX_PENALTY);
    else if (!bell_is_ringing(bell))
        record->skip = record->penalty = MAX(record->penalty, MIN(record->penalty * 2 + 1, SPIN_MAX_PENALTY));
    else
        record->penalty -= record->penalty > 0;
}

void bell_spin(Bell *bell, Spin *spin, uint16_t ringer_cpu) {
    const bool peer_awake = atomic_load_explicit(&spin->peer_awake, memory_order_relaxed);
    const bool in_throng = ringer_cpu == BELL_THRONG_YIELDS, same_cpu = ringer_cpu == bell_cpu();
    SpinRecord *record = in_throng    ? &spin->in_throng
                         : same_cpu   ? &spin->yielding
                         : peer_awake ? &spin->while_awake
                                      : &spin->after_waking;

    if (ringer_cpu == BELL_THRONG_SLEEPS)
        return;
    if (record->skip > 0)
        record->skip--;
    else if (in_throng)
        bell_yield(bell, record, AM_FOREVER, THRONG_YIELD_TRIES);
    else if (same_cpu)
        bell_yield(bell, record, YIELD_TIME, YIELD_TRIES);
    else
        bell_spin_beside(bell, record);
}
