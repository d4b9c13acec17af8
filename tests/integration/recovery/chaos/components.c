/* Worker and Sink get killed. Anchor and Dialler never do, and hold one of everything that has to be restated. */

#include <libapp/app.h>
#include <pthread.h>
#include <stdio.h>
#include <unistd.h>

#include "base/util.h"
#include "tests/integration/recovery/chaos/ledger.h"
#include "tests/support/keeper.h"

#define CALL_INTERVAL_USEC 500
/* So that many a kill lands inside a callback, before its work is done. */
#define WORK_USEC 300

static Ledger *ledger;

/* The data folder lies in the testbed. */
__attribute__((constructor)) static void map_ledger(void) {
    char path[sizeof(KEEPER_DIR_TEMPLATE "/" LEDGER_FILE)];
    AM_AUTO(char) folder = getcwd(NULL, 0);

    snprintf(path, sizeof(path), "%.*s/" LEDGER_FILE, (int)strlen(KEEPER_DIR_TEMPLATE), folder ?: "");
    ledger = ledger_map(path);
}

static void note_arrival(BookKind kind, const AmIntent *intent, bool flagged) {
    if (kind != BOOK_NEWS)
        usleep(WORK_USEC);
    book_note_arrival(&ledger->books[kind], am_intent_get_int32(intent, LEDGER_EXTRA, -1), flagged);
}

static AmStartMode worker_on_start(UNUSED AmService *service, const AmIntent *intent, AmStartFlags flags,
                                   UNUSED int32_t id) {
    note_arrival(BOOK_STARTS, intent, flags != 0);
    return AM_START_NOT_STICKY;
}

static AmBinder *worker_on_bind(UNUSED AmService *service, UNUSED const AmIntent *intent) {
    return am_binder_new(NULL, NULL);
}

AM_SERVICE(Worker, .on_start = worker_on_start, .on_bind = worker_on_bind);

static void sink_on_receive(AmBroadcast *broadcast, const AmIntent *intent) {
    note_arrival(BOOK_OWED, intent, am_broadcast_is_repeat(broadcast));
}

AM_RECEIVER(Sink, .on_receive = sink_on_receive);

static AmBinder *anchor;

static void on_news(UNUSED void *userdata, UNUSED AmBroadcast *broadcast, const AmIntent *intent) {
    note_arrival(BOOK_NEWS, intent, false);
}

static void on_gap(UNUSED void *userdata, UNUSED const AmError *error) {
    ledger->n_gaps++;
}

static void on_change(UNUSED void *userdata, UNUSED const AmUri *uri, AmChangeFlags flags) {
    ledger->n_changes += (flags & AM_CHANGE_INSERT) != 0;
}

static int anchor_on_create(UNUSED AmService *service, AmError *error) {
    static AmReceiver *receiver;
    static AmObserver *observer;
    AM_AUTO(AmIntentFilter) filter = am_intent_filter_new(CHAOS_NEWS);

    ledger->n_creates++;
    anchor = am_binder_new(NULL, NULL);
    int r = filter && anchor ? 0 : -ENOMEM;
    if (r >= 0)
        r = am_receiver_new(NULL, AM_RECEIVER_OPS(.on_receive = on_news, .on_missed = on_gap), NULL, NULL, &receiver,
                            error);
    if (r >= 0)
        r = am_register_receiver(receiver, filter, AM_RECEIVER_EXPORTED, NULL, NULL, error);
    if (r >= 0)
        r = am_observer_new(NOTES_URI, AM_OBSERVE_DESCENDANTS, NULL, on_change, NULL, NULL, &observer, error);
    return r < 0 ? r : am_service_manager_add(CHAOS_NAME, anchor, NULL, error);
}

static AmBinder *anchor_on_bind(UNUSED AmService *service, UNUSED const AmIntent *intent) {
    ledger->n_binds++;
    return am_binder_ref(anchor);
}

static bool anchor_on_unbind(UNUSED AmService *service, UNUSED const AmIntent *intent) {
    ledger->n_unbinds++;
    return false;
}

AM_SERVICE(Anchor, .on_create = anchor_on_create, .on_bind = anchor_on_bind, .on_unbind = anchor_on_unbind);

static void *dial(void *userdata) {
    for (;; usleep(CALL_INTERVAL_USEC))
        ++*(am_binder_ping(userdata, 64, NULL) < 0 ? &ledger->n_failed_calls : &ledger->n_calls);
    return NULL;
}

static void on_connected(UNUSED void *userdata, UNUSED const char *name, AmBinder *binder) {
    pthread_t thread;

    if (ledger->n_connects++ == 0 && pthread_create(&thread, NULL, dial, am_binder_ref(binder)) == 0)
        pthread_detach(thread);
}

static void on_disconnected(UNUSED void *userdata, UNUSED const char *name) {
    ledger->n_disconnects++;
}

static int dialler_on_create(UNUSED AmService *service, AmError *error) {
    static AmConnection *connection;
    AM_AUTO(AmIntent) intent = NULL;

    int r = am_intent_new_for(CHAOS_ANCHOR, &intent, error);
    if (r >= 0)
        r = am_connection_new(NULL, AM_CONNECTION_OPS(.on_connected = on_connected, .on_disconnected = on_disconnected),
                              NULL, NULL, &connection, error);
    return r < 0 ? r : am_bind_service(connection, intent, AM_BIND_AUTO_CREATE, error);
}

AM_SERVICE(Dialler, .on_create = dialler_on_create);
