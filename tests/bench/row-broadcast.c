/* One message with one number goes to apps that have registered a receiver, or to processes that have a match for the
 * signal, or as the floor to processes that wait on a futex. The last of them to get it reads the clock. */

#include <libapp/receiver.h>
#include <limits.h>
#include <linux/futex.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "base/util.h"
#include "bench/IBench.h"
#include "tests/bench/broker.h"
#include "tests/bench/bus-service.h"
#include "tests/bench/contest.h"
#include "tests/bench/rig.h"
#include "tests/bench/spawn.h"

#define N_RECEIVERS 100
#define SIGNAL_NAME "Tick"
/* For all to go back to sleep. */
#define PAUSE (2 * NS_PER_MS)

typedef struct Audience Audience;

struct Audience {
    int (*send)(const Audience *audience, AmError *error);
    size_t size;
    int board_fd;
    Board *board;
    int64_t sequence; /* of the last that was sent; in a receiver's copy, seen */
    Cast cast;
    sd_bus *bus;
};

static int audience_init(Audience *audience, const Bench *bench, AmError *error) {
    audience->size = bench_size(bench, N_RECEIVERS);
    audience->cast = (Cast){1, {getpid()}};
    audience->board_fd = memfd_create("board", MFD_CLOEXEC);
    if (audience->board_fd < 0 || ftruncate(audience->board_fd, sizeof(Board)) < 0)
        return am_error_set_errno(error, errno, "cannot make shared memory: %m");
    audience->board = mmap(NULL, sizeof(Board), PROT_READ | PROT_WRITE, MAP_SHARED, audience->board_fd, 0);
    if (audience->board == MAP_FAILED || sem_init(&audience->board->complete, true, 0) < 0)
        return am_error_set_errno(error, errno, "cannot map shared memory: %m");
    return 0;
}

static int audience_address(void *userdata, Sample *sample, AmError *error) {
    Audience *audience = userdata;
    Board *board = audience->board;

    sleep_for(PAUSE);
    atomic_store(&board->missing, audience->size);
    audience->sequence++;

    const uint64_t start = now_ns();
    const int r = audience->send(audience, error);
    if (r < 0)
        return r;
    const struct timespec deadline = {.tv_sec = (time_t)((start + PATIENCE) / NS_PER_SEC)};
    if (sem_clockwait(&board->complete, CLOCK_MONOTONIC, &deadline) < 0)
        return am_error_set_errno(error, errno, "%zu receivers have not got it", atomic_load(&board->missing));
    sample->value = board->last_arrival - start;
    return 0;
}

static int apps_send(const Audience *audience, AmError *error) {
    AM_AUTO(AmIntent) intent = am_intent_new(BROADCAST_ACTION);

    if (!intent || am_intent_put_int64(intent, BROADCAST_EXTRA, audience->sequence) < 0)
        return am_error_set_errno(error, ENOMEM, "%m");
    return am_send_broadcast(intent, error);
}

static int apps_gather(Audience *audience, const Bench *bench, Grip *grips, AmError *error) {
    Rig rig;

    int r = audience_init(audience, bench, error) ?: rig_start(&rig, bench, audience->size, error);
    for (size_t i = 0; r >= 0 && i < audience->size; i++) {
        r = grip_take(&grips[i], i, error) ?: ibench_listen(grips[i].binder, audience->board_fd, error);
        cast_add(&audience->cast, grips[i].pid);
    }
    return r < 0 ? r : rig_add_to_cast(&rig, &audience->cast, error);
}

static int listeners_send(const Audience *audience, AmError *error) {
    const int r = sd_bus_emit_signal(audience->bus, BUS_PATH, BUS_INTERFACE, SIGNAL_NAME, "x", audience->sequence);

    return bus_explain(r < 0 ? r : sd_bus_flush(audience->bus), NULL, error);
}

static int listener_on_signal(sd_bus_message *message, void *userdata, UNUSED sd_bus_error *error) {
    Audience *audience = userdata;
    int64_t sequence = 0;

    const int r = sd_bus_message_read(message, "x", &sequence);
    board_mark(audience->board, &audience->sequence, sequence);
    return r;
}

static int listener_subscribe(void *userdata, UNUSED Sample *sample, AmError *error) {
    Audience *audience = userdata;

    return bus_connect(BROKER_ADDRESS, &audience->bus, error)
               ?: bus_explain(sd_bus_match_signal(audience->bus, NULL, NULL, BUS_PATH, BUS_INTERFACE, SIGNAL_NAME,
                                                  listener_on_signal, audience),
                              NULL, error);
}

static int listener_run(void *userdata, UNUSED Sample *sample, AmError *error) {
    const Audience *audience = userdata;

    return bus_explain(bus_serve(audience->bus), NULL, error);
}

static int listeners_gather(Audience *audience, const Bench *bench, AmError *error) {
    int r = audience_init(audience, bench, error) ?: broker_start(&audience->cast, error);

    for (size_t i = 0; r >= 0 && i < audience->size; i++) {
        Agent listener = {0};

        r = agent_start(&listener, error)
                ?: agent_run(&listener, listener_subscribe, audience, NULL, error)
                ?: agent_begin(&listener, listener_run, audience, error);
        cast_add(&audience->cast, listener.pid);
    }
    return r < 0 ? r : bus_connect(BROKER_ADDRESS, &audience->bus, error);
}

static int sleepers_send(const Audience *audience, AmError *error) {
    atomic_store(&audience->board->bell, (uint32_t)audience->sequence);
    if (syscall(SYS_futex, &audience->board->bell, FUTEX_WAKE, INT_MAX, NULL, NULL, 0) < 0)
        return am_error_set_errno(error, errno, "futex: %m");
    return 0;
}

static int sleeper_run(void *userdata, UNUSED Sample *sample, UNUSED AmError *error) {
    Audience *audience = userdata;

    for (;;) {
        const uint32_t sequence = atomic_load(&audience->board->bell);

        if (sequence != audience->sequence)
            board_mark(audience->board, &audience->sequence, sequence);
        syscall(SYS_futex, &audience->board->bell, FUTEX_WAIT, sequence, NULL, NULL, 0);
    }
    return 0;
}

static int sleepers_gather(Audience *audience, const Bench *bench, AmError *error) {
    int r = audience_init(audience, bench, error);

    for (size_t i = 0; r >= 0 && i < audience->size; i++) {
        Agent sleeper = {0};

        r = agent_start(&sleeper, error) ?: agent_begin(&sleeper, sleeper_run, audience, error);
        cast_add(&audience->cast, sleeper.pid);
    }
    return r;
}

static int run(Bench *bench, AmError *error) {
    Audience apps = {.send = apps_send}, listeners = {.send = listeners_send}, sleepers = {.send = sleepers_send};
    Grip grips[N_RECEIVERS] = {0};
    Contender contenders[] = {
        {.name = "amsd", .step = audience_address, .userdata = &apps, .cast = &apps.cast},
        {.name = "a signal through dbus-broker",
         .is_peer = true,
         .step = audience_address,
         .userdata = &listeners,
         .cast = &listeners.cast},
        {.name = "one futex that all wait on",
         .is_peer = true,
         .step = audience_address,
         .userdata = &sleepers,
         .cast = &sleepers.cast},
    };

    int r = bench->options.alone ? 0 : sleepers_gather(&sleepers, bench, error) ?: listeners_gather(&listeners, bench, error);
    if (r == -ENOPKG) {
        findings_add_note(bench->findings, "%s", am_error_message(error));
        contenders[1].step = NULL;
    } else if (r < 0) {
        return r;
    }

    r = apps_gather(&apps, bench, grips, error)
            ?: contest_run(bench, UNIT_NS, bench_steps(bench, 50), contenders, ARRAY_SIZE(contenders), error);
    if (r < 0)
        return r;
    findings_add_target(bench->findings, "times faster than a D-Bus signal", contenders[1].figure->ratio,
                        BOUND_AT_LEAST, 1.5);
    return 0;
}

const Row row_broadcast = {
    .name = "broadcast", .title = "a broadcast to 100 processes, until the last has it", .run = run};
