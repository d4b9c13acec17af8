/* Kills amsd, the zygote and apps at random under a mixed load. AMS_CHAOS_KILLS and AMS_CHAOS_SEED choose how often and
 * in what order; `make chaos` is the long form. */

#include <dirent.h>
#include <signal.h>
#include <stdio.h>

#include "amsd/IDaemon.h"
#include "app/daemon-link.h"
#include "base/text.h"
#include "base/util.h"
#include "tests/integration/recovery/arena.h"
#include "tests/integration/recovery/load.h"
#include "tests/support/proc.h"

#define DEFAULT_KILLS 48
#define WARM_UP_KILLS 16
#define MAX_ANSWERS_BETWEEN_KILLS 120
/* The allocator's arenas, the stacks of binder threads and SQLite's cache grow to the worst moment so far. */
#define MEMORY_SLACK_KIB 1024
/* A lane or a ring to a live peer is made on first need, which the baseline may not have seen. */
#define MAPPING_SLACK 4

typedef enum Victim {
    VICTIM_ZYGOTE,
    VICTIM_WORKER,
    VICTIM_SINK,
    VICTIM_NOTES,
    VICTIM_DAEMON,
    VICTIM_PROGRAM, /* amsd executes itself again */
} Victim;

#define VICTIM_KINDS (VICTIM_PROGRAM + 1)

typedef struct Footprint {
    int descriptors;
    int shared_mappings;
    long anonymous_kib;
} Footprint;

static const char *const survivors[] = {"amsd", "the test", CHAOS ":anchor", CHAOS ":dialler"};

static unsigned seed;
static int n_kills[VICTIM_KINDS];

static int setting(const char *name, int fallback) {
    const char *text = getenv(name);

    return text ? (int)strtol(text, NULL, 10) : fallback;
}

static int roll(int sides) {
    return rand_r(&seed) % sides;
}

static void kill_daemon(Testbed *bed) {
    testbed_kill_daemon(bed);

    const int n_calls = ledger->n_calls;
    if (roll(2))
        AWAIT(ledger->n_calls > n_calls + 1, "calls between apps stand still with amsd");
    testbed_start_daemon(bed);
}

static void reexec_daemon(void) {
    AM_AUTO(char) version = NULL;
    AM_AUTO_ERROR(error);

    cr_assert_geq(DAEMON_CALL_ONCE(SLOT_DAEMON, &error, idaemon_reexec, &version), 0, "%s", am_error_message(&error));
}

/* False if it is not there just now. Half of the time an app dies with no amsd to see it. */
static bool strike(Testbed *bed, Victim victim, bool spare_daemon) {
    static const char *const processes[] = {
        [VICTIM_WORKER] = CHAOS ":worker", [VICTIM_SINK] = CHAOS ":sink", [VICTIM_NOTES] = "org.example.notes"};

    if (victim == VICTIM_DAEMON)
        kill_daemon(bed);
    if (victim == VICTIM_PROGRAM)
        reexec_daemon();
    if (victim >= VICTIM_DAEMON)
        return true;

    const pid_t pid =
        victim == VICTIM_ZYGOTE ? proc_find_zygote(testbed_daemon_pid(bed)) : arena_pid_of(processes[victim]);
    if (pid == 0)
        return false;
    if (victim == VICTIM_ZYGOTE || spare_daemon || roll(2))
        return proc_signal(pid, SIGKILL) == 0;

    testbed_kill_daemon(bed);
    n_kills[VICTIM_DAEMON]++;
    const bool hit = proc_signal(pid, SIGKILL) == 0;
    testbed_start_daemon(bed);
    return hit;
}

static void rampage(Testbed *bed, int count, bool spare_daemon) {
    load_start();
    while (count > 0) {
        const int64_t goal = load_progress() + (roll(4) ? roll(MAX_ANSWERS_BETWEEN_KILLS) : 0);
        const Victim victim = (Victim)roll(spare_daemon ? VICTIM_DAEMON : VICTIM_KINDS);

        AWAIT(load_progress() >= goal, "no request is answered");
        if (strike(bed, victim, spare_daemon)) {
            n_kills[victim]++;
            count--;
        }
    }
    load_stop();
}

/* Afterwards every process runs, the zygote too, and has nothing to do. */
static void settle(void) {
    for (BookKind kind = BOOK_STARTS; kind <= BOOK_OWED; kind++) {
        cr_assert_geq(book_send(kind, NULL), 0);
        book_balance(kind);
    }
    /* One that keeps dying is not started again until it is needed. */
    const pid_t worker = arena_pid_of(CHAOS ":worker");
    cr_assert(worker > 0 && proc_signal(worker, SIGKILL) == 0);
    test_await_exit(worker);
    AWAIT(load_bind_and_call(NULL) >= 0, "Worker does not answer");
    AWAIT(book_send(BOOK_NOTES, NULL) >= 0, "the provider does not answer");
    arena_check_bystanders();
    book_balance(BOOK_NEWS);
    book_balance(BOOK_NOTES);
}

static Footprint footprint_of(pid_t pid) {
    AM_AUTO(char) path = text_format("/proc/%d/fd", pid);
    AM_AUTO(char) maps = proc_read(pid, "maps");
    AM_AUTO(char) status = proc_read(pid, "status");
    const char *anonymous = strstr(status, "RssAnon:");
    DIR *descriptors = opendir(path);
    Footprint footprint = {0};

    cr_assert(descriptors && anonymous);
    while (readdir(descriptors))
        footprint.descriptors++;
    closedir(descriptors);
    for (const char *at = maps; (at = strstr(at, "/memfd:")); at++)
        footprint.shared_mappings++;
    footprint.anonymous_kib = strtol(anonymous + strlen("RssAnon:"), NULL, 10);
    return footprint;
}

static pid_t survivor_pid(const Testbed *bed, size_t index) {
    return index == 0 ? testbed_daemon_pid(bed) : index == 1 ? getpid() : arena_pid_of(survivors[index]);
}

static bool footprint_is_within(Footprint now, Footprint baseline) {
#ifdef __SANITIZE_ADDRESS__
    /* It keeps what is freed, and finds leaks by itself. */
    now.anonymous_kib = 0;
#endif
    return now.descriptors <= baseline.descriptors && now.shared_mappings <= baseline.shared_mappings + MAPPING_SLACK &&
           now.anonymous_kib <= baseline.anonymous_kib + MEMORY_SLACK_KIB;
}

static void await_baseline(const char *name, pid_t pid, Footprint baseline) {
    Footprint now;

    AWAIT(footprint_is_within(now = footprint_of(pid), baseline),
          "%s has %d descriptors, %d shared mappings and %ld KiB, and had %d, %d and %ld", name, now.descriptors,
          now.shared_mappings, now.anonymous_kib, baseline.descriptors, baseline.shared_mappings,
          baseline.anonymous_kib);
    fprintf(stderr, "%s: %d to %d descriptors, %d to %d shared mappings, %ld to %ld KiB\n", name, baseline.descriptors,
            now.descriptors, baseline.shared_mappings, now.shared_mappings, baseline.anonymous_kib, now.anonymous_kib);
}

static void report(void) {
    static const char *const books[] = {"starts", "broadcasts to the manifest receiver",
                                        "broadcasts to the registered receiver", "inserts"};

    fprintf(stderr, "killed amsd %d times, the zygote %d and apps %d; %d re-executions; %d direct calls\n",
            n_kills[VICTIM_DAEMON], n_kills[VICTIM_ZYGOTE],
            n_kills[VICTIM_WORKER] + n_kills[VICTIM_SINK] + n_kills[VICTIM_NOTES], n_kills[VICTIM_PROGRAM],
            ledger->n_calls);
    for (BookKind kind = 0; kind < BOOK_KINDS; kind++) {
        const Book *book = &ledger->books[kind];
        int n_acknowledged = 0, n_arrived = 0;

        for (int32_t number = 0; number < book->n_sent; number++) {
            n_acknowledged += book->acknowledged[number];
            n_arrived += book->acknowledged[number] && book->arrived[number];
        }
        fprintf(stderr, "%s: %d sent, %d acknowledged, %d of those arrived, %d deliveries flagged\n", books[kind],
                book->n_sent, n_acknowledged, n_arrived, book->n_flagged);
    }
}

Test(chaos, nothing_acknowledged_is_lost_no_caller_hangs_and_nothing_leaks, .timeout = ARENA_TIMEOUT) {
    AM_AUTO(Testbed) bed = arena_start();
    const int count = setting("AMS_CHAOS_KILLS", DEFAULT_KILLS);
    Footprint baselines[ARRAY_SIZE(survivors)];

    seed = (unsigned)setting("AMS_CHAOS_SEED", 1);
    fprintf(stderr, "seed %u\n", seed);
    arena_start_bystanders(bed);
    rampage(bed, WARM_UP_KILLS, true);
    settle();
    for (size_t i = 0; i < ARRAY_SIZE(survivors); i++)
        baselines[i] = footprint_of(survivor_pid(bed, i));

    /* One amsd lives through the last quarter, or no leak of its could show. */
    rampage(bed, count - count / 4, false);
    rampage(bed, count / 4, true);
    settle();

    report();
    for (size_t i = 0; i < ARRAY_SIZE(survivors); i++)
        await_baseline(survivors[i], survivor_pid(bed, i), baselines[i]);
}
