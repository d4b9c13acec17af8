#include "amsd/package-manager/request.h"

#include "amsd/core/durable.h"
#include "amsd/process/departure.h"
#include "base/text.h"
#include "base/util.h"

static void request_free(Request *request) {
    install_report_free(request->report);
    free(request->package);
    free(request);
}
AM_DEFINE_CLEANUP(Request, request_free);

Request *request_new(ProcessManager *processes, const char *package, int (*answer)(const Request *request)) {
    AM_AUTO(Request) request = calloc(1, sizeof(*request));

    if (!request || text_replace(&request->package, package) < 0 || !(request->reply = am_binder_defer_reply()))
        return NULL;
    request->processes = processes;
    request->answer = answer;
    return AM_TAKE(request);
}

int request_fail(Request *request, bool committed, const AmError *failure) {
    if (committed)
        durable_reply_fail(request->reply, failure);
    else
        (void)am_reply_fail(request->reply, failure);
    request_free(request);
    return 0;
}

static void request_answer(void *userdata) {
    AM_AUTO(Request) request = userdata;

    (void)request->answer(request);
}

static void request_await_deletions(void *userdata) {
    const Request *request = userdata;

    registry_await_deletions(request->processes->context->registry, request_answer, userdata);
}

/* The last process lets go of its package only after this. */
static void request_on_departed(void *userdata) {
    const Request *request = userdata;

    if (!request->deletes_files || am_looper_post(am_looper_current(), request_await_deletions, userdata, NULL) < 0)
        request_answer(userdata);
}

static void request_await_departure(void *userdata) {
    const Request *request = userdata;

    if (request->ends_processes)
        departure_await(request->processes, request->package, request_on_departed, userdata);
    else
        request_answer(userdata);
}

void request_on_changed(void *userdata, const ChangeReport *report, const AmError *failure) {
    Request *request = userdata;

    request->ends_processes = request->deletes_files = true;
    if (failure)
        request_fail(request, report->committed, failure);
    else
        request_await_departure(request);
}

static void request_on_synced(StoreWaiter *waiter, const AmError *failure) {
    Request *request = CONTAINER_OF(waiter, Request, waiter);

    if (failure)
        request_fail(request, true, failure);
    else if (request->changes_note)
        registry_update_note(request->processes->context->registry, request->package, request_await_departure, request);
    else
        request_await_departure(request);
}

int request_await_sync(Request *request) {
    request->waiter.synced = request_on_synced;
    store_await_sync(request->processes->context->store, &request->waiter);
    return 0;
}
