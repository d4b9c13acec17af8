#include "binder/throng.h"

#include <libapp/clock.h>
#include <sched.h>

#include "binder/wire.h"

#define LANES_PER_CPU 2U
/* A turn of the whole throng takes far less, so this yield has met a thread that used up its time slice. */
#define SLOW_YIELD AM_MSEC
/* A slow yield is a strike of this weight, and a quick one takes 1 off. */
#define STRIKE 8
#define MAX_STRIKES 256
#define SLEEP_SPELL (250 * AM_MSEC)

static atomic_bool thronged;
static atomic_int strikes;
static _Atomic uint64_t spell_end;

static unsigned count_cpus(void) {
    cpu_set_t cpus;

    return sched_getaffinity(0, sizeof(cpus), &cpus) < 0 ? CPU_SETSIZE : (unsigned)CPU_COUNT(&cpus);
}

void throng_note_watched(unsigned n_lanes) {
    thronged = n_lanes > LANES_PER_CPU && n_lanes > LANES_PER_CPU * count_cpus();
}

uint16_t throng_advise(uint16_t cpu) {
    if (!atomic_load_explicit(&thronged, memory_order_relaxed))
        return cpu;
    return am_now() < spell_end ? BELL_THRONG_SLEEPS : BELL_THRONG_YIELDS;
}

void throng_note_yield(uint64_t duration) {
    if (duration < SLOW_YIELD) {
        if (atomic_load_explicit(&strikes, memory_order_relaxed) > 0)
            strikes--;
    } else if (atomic_fetch_add(&strikes, STRIKE) >= MAX_STRIKES) {
        strikes = 0;
        spell_end = am_after(SLEEP_SPELL);
    }
}
