#include "tests/integration/recovery/load.h"

#include <libapp/app.h>
#include <pthread.h>

#include "base/util.h"
#include "tests/integration/recovery/arena.h"

/* So that the requests that wait for a killed app stay far below amsd's limits. */
#define MAX_BACKLOG 64
#define PAUSE_USEC 300

typedef int (*ChoreFn)(AmError *error);

typedef struct Chore {
    const char *name;
    ChoreFn run;
    bool meets_deaths; /* it calls an app that may be killed meanwhile, and is then told so */
    pthread_t thread;
    AmError error;
    atomic_bool failed;
} Chore;

static atomic_bool stopping;
static _Atomic int64_t n_answers;

static int send_unless_behind(BookKind kind, AmError *error) {
    const Book *book = &ledger->books[kind];

    return book->n_sent > MAX_BACKLOG && !book->arrived[book->n_sent - MAX_BACKLOG] ? 0 : book_send(kind, error);
}

static int start(AmError *error) {
    return send_unless_behind(BOOK_STARTS, error);
}

static int broadcast(AmError *error) {
    return send_unless_behind(BOOK_OWED, error);
}

static int send_news(AmError *error) {
    return book_send(BOOK_NEWS, error);
}

static int insert(AmError *error) {
    return book_send(BOOK_NOTES, error);
}

int load_bind_and_call(AmError *error) {
    AM_AUTO(AmConnection) connection = NULL;
    AM_AUTO(AmBinder) binder = NULL;

    const int r = am_connect(CHAOS_WORKER, &connection, &binder, error);
    return r < 0 ? r : am_binder_ping(binder, 1024, error);
}

static int find_and_call(AmError *error) {
    AM_AUTO(AmBinder) binder = NULL;

    const int r = am_service_manager_get(CHAOS_NAME, &binder, error);
    return r < 0 ? r : am_binder_ping(binder, 0, error);
}

/* Reads back the last before it sends the next. */
static int replace_sticky(AmError *error) {
    static int32_t latest;
    AM_AUTO(AmIntentFilter) filter = am_intent_filter_new(CHAOS ".STICKY");
    AM_AUTO(AmIntent) intent = am_intent_new(CHAOS ".STICKY");
    AM_AUTO(AmIntent) kept = NULL;

    if (!filter || !intent || am_intent_put_int32(intent, LEDGER_EXTRA, latest + 1) < 0)
        return -ENOMEM;
    const int r = am_peek_sticky_broadcast(filter, &kept, error);
    if (r < 0)
        return r;
    if ((kept ? am_intent_get_int32(kept, LEDGER_EXTRA, -1) : 0) != latest)
        return am_error_set_errno(error, EBADMSG, "sticky broadcast %d was acknowledged, and is lost", latest);
    latest++;
    return am_send_broadcast_with(intent, AM_BROADCAST_OPTIONS(.sticky = true), error);
}

static Chore chores[] = {
    {.name = "start", .run = start},
    {.name = "broadcast", .run = broadcast},
    {.name = "news", .run = send_news},
    {.name = "sticky", .run = replace_sticky},
    {.name = "name", .run = find_and_call},
    {.name = "bind", .run = load_bind_and_call, .meets_deaths = true},
    {.name = "insert", .run = insert, .meets_deaths = true},
};

static bool tells_of_death(int result) {
    return result == -EPIPE || result == -EOWNERDEAD || result == -ECHILD;
}

static void *chore_repeat(void *userdata) {
    Chore *chore = userdata;

    for (; !stopping; usleep(PAUSE_USEC)) {
        am_binder_set_deadline(am_after(TEST_PATIENCE));
        const int r = chore->run(&chore->error);

        if (r < 0 && !(chore->meets_deaths && tells_of_death(r))) {
            chore->failed = true;
            break;
        }
        am_error_clear(&chore->error);
        n_answers++;
    }
    return NULL;
}

void load_start(void) {
    stopping = false;
    for (Chore *chore = chores; chore < chores + ARRAY_SIZE(chores); chore++)
        cr_assert_eq(pthread_create(&chore->thread, NULL, chore_repeat, chore), 0);
}

int64_t load_progress(void) {
    for (const Chore *chore = chores; chore < chores + ARRAY_SIZE(chores); chore++)
        if (chore->failed)
            cr_assert_fail("%s failed with %d: %s", chore->name, chore->error.result, am_error_message(&chore->error));
    return n_answers;
}

void load_stop(void) {
    stopping = true;
    for (const Chore *chore = chores; chore < chores + ARRAY_SIZE(chores); chore++)
        cr_assert_eq(pthread_join(chore->thread, NULL), 0);
    load_progress();
}
