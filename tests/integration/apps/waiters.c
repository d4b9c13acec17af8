#include "tests/integration/apps/waiters.h"

#include <libapp/connection.h>

#include "amsd/IActiveServices.h"
#include "amsd/IBroadcasts.h"
#include "amsd/IProcessControl.h"
#include "amsd/IProviders.h"
#include "app/daemon-link.h"
#include "base/util.h"
#include "protocol/failure.h"
#include "tests/integration/apps/expect.h"
#include "tests/integration/apps/probe.h"

typedef struct Waiter {
    WaiterKind kind;
    bool answered;
    AmError error;
    AmConnection *connection;
    AmBinder *holder;
} Waiter;

struct Waiters {
    AmLooper *looper;
    Waiter items[4 * WAITERS_OF_A_KIND];
    size_t count;
};

/* A binding may hear more later. */
static void waiter_answer(Waiter *waiter, const AmError *error) {
    if (!waiter->answered)
        am_error_copy(&waiter->error, error);
    waiter->answered = true;
}

static void on_started(void *userdata, UNUSED const char *name, const AmError *error) {
    waiter_answer(userdata, error);
}

static void on_connected(void *userdata, UNUSED const char *name, UNUSED AmBinder *binder) {
    waiter_answer(userdata, NULL);
}

static void on_delivered(void *userdata, const BroadcastReport *report, const AmError *error) {
    AM_AUTO_ERROR(failure);

    if (!error && report->failure)
        failure_to_error(report->failure, &failure);
    waiter_answer(userdata, error ?: &failure);
}

static void on_acquired(void *userdata, UNUSED AmBinder *provider, const AmError *error) {
    waiter_answer(userdata, error);
}

static int waiter_bind(Waiter *waiter, const AmIntent *intent, AmError *error) {
    const AmConnectionOps *ops =
        AM_CONNECTION_OPS(.on_connected = on_connected, .on_failed = on_started, .on_binding_died = on_started);
    const int r = am_connection_new(NULL, ops, waiter, NULL, &waiter->connection, error);

    return r < 0 ? r : am_bind_service(waiter->connection, intent, AM_BIND_AUTO_CREATE, error);
}

static int waiter_ask(Waiter *waiter, AmError *error) {
    AM_AUTO(AmIntent) intent = NULL;

    const int r = am_intent_new_for(waiter->kind == WAITER_BROADCAST ? PROBE_RECEIVER : PROBE_SERVICE, &intent, error);
    if (r < 0)
        return r;

    switch (waiter->kind) {
    case WAITER_START:
        return DAEMON_CALL(SLOT_ACTIVE_SERVICES, error, iactive_services_start_service_async, NULL, intent, true, NULL,
                           on_started, waiter, NULL, NULL);
    case WAITER_BROADCAST:
        return DAEMON_CALL(SLOT_BROADCASTS, error, ibroadcasts_send_broadcast_and_wait_async, NULL, intent, NULL, NULL,
                           on_delivered, waiter, NULL, NULL);
    case WAITER_PROVIDER:
        waiter->holder = am_binder_new(NULL, NULL);
        return DAEMON_CALL(SLOT_PROVIDERS, error, iproviders_acquire_provider_async, PROBE, waiter->holder, NULL, false,
                           NULL, on_acquired, waiter, NULL, NULL);
    default:
        return waiter_bind(waiter, intent, error);
    }
}

/* amsd takes one process's calls in order, so with this answer it has seen all that were sent before. */
static void synchronize_with_daemon(void) {
    AM_AUTO_CLEAR(ProcessInfoArray) processes = {0};

    cr_assert_geq(DAEMON_CALL(SLOT_PROCESS_CONTROL, NULL, iprocess_control_list_processes, &processes), 0);
}

Waiters *waiters_new(WaiterKind kinds) {
    Waiters *waiters = calloc(1, sizeof(*waiters));
    AM_AUTO_ERROR(error);

    cr_assert_not_null(waiters);
    cr_assert_geq(am_looper_prepare(&waiters->looper, NULL), 0);

    for (size_t i = 0; i < ARRAY_SIZE(waiters->items); i++) {
        const WaiterKind kind = 1 << (i / WAITERS_OF_A_KIND);

        if (!(kinds & kind))
            continue;
        Waiter *waiter = &waiters->items[waiters->count++];
        waiter->kind = kind;
        cr_assert_geq(waiter_ask(waiter, &error), 0, "%s", am_error_message(&error));
    }
    synchronize_with_daemon();
    return waiters;
}

void waiters_free(Waiters *waiters) {
    for (size_t i = 0; i < waiters->count; i++) {
        am_connection_free(waiters->items[i].connection);
        am_binder_unref(waiters->items[i].holder);
        am_error_clear(&waiters->items[i].error);
    }
    am_looper_quit(waiters->looper, NULL);
    am_looper_run_once(waiters->looper, 0);
    am_looper_unref(waiters->looper);
    free(waiters);
}

size_t waiters_count_answered(Waiters *waiters) {
    size_t count = 0;

    synchronize_with_daemon();
    am_looper_run_once(waiters->looper, 0);
    for (size_t i = 0; i < waiters->count; i++)
        count += waiters->items[i].answered;
    return count;
}

void waiters_expect(Waiters *waiters, const char *cause) {
    const uint64_t deadline = am_after(TEST_PATIENCE);

    for (const Waiter *waiter = waiters->items; waiter < waiters->items + waiters->count; waiter++) {
        while (!waiter->answered && am_now() < deadline)
            am_looper_run_once(waiters->looper, AM_SEC);
        cr_assert(waiter->answered, "a waiter of kind %d got no answer", waiter->kind);

        const char *message = am_error_message(&waiter->error);
        cr_assert(cause ? am_error_is_set(&waiter->error) && strstr(message, cause) : !am_error_is_set(&waiter->error),
                  "a waiter of kind %d was told: %s", waiter->kind, message);
    }
}
