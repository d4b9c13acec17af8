/* A service's starts, and their copies in the store. Only a new start fails when the store does: for the rest, a stale
 * row costs no more than a start that is repeated, and flagged, after a crash of amsd. */

#include <libapp/log.h>

#include "amsd/grants/grants.h"
#include "amsd/logs/own.h"
#include "amsd/service/service.h"
#include "amsd/store/service-table.h"

static Store *service_store(const Service *service) {
    return service->services->context->store;
}

static void warn_if_unsaved(const Service *service, const AmError *error) {
    if (am_error_is_set(error))
        am_log(AM_LOG_WARNING, "the stored record of %s is out of date: %s", service->name, am_error_message(error));
}

static StartRow start_row(const Start *start) {
    return (StartRow){
        .id = start->id, .attempts = start->attempts, .completions = start->completions, .intent = start->intent};
}

static ServiceRow service_row(const Service *service) {
    return (ServiceRow){
        .name = service->name,
        .package = am_component_name_get_package(service->component),
        .start_mode = (int32_t)service->start_mode,
        .last_start_id = service->last_start_id,
        .epoch = service->epoch,
    };
}

static int service_save(const Service *service, const Start *start, const Receipt *receipt, AmError *error) {
    AM_AUTO(StoreTransaction) transaction = NULL;
    const StartRow new_start = start ? start_row(start) : (StartRow){0};
    ServiceRow row = service_row(service);

    if (start)
        row.last_start_id = start->id;
    int r = store_begin(service_store(service), STORE_LAZY, &transaction, error);
    if (r >= 0)
        r = service_table_save(service_store(service), &row, &new_start, error);
    if (r >= 0)
        r = receipt_store(receipt, new_start.id, error);
    if (r >= 0)
        r = store_commit(AM_TAKE(transaction), error);
    if (r >= 0)
        receipt_issue(receipt, new_start.id);
    return r;
}

static void start_save(const Service *service, const Start *start) {
    const StartRow row = start_row(start);
    AM_AUTO_ERROR(error);

    (void)service_table_update_start(service_store(service), service->name, &row, &error);
    warn_if_unsaved(service, &error);
}

static void start_answer(const Service *service, Start *start, const AmError *error) {
    if (start->created)
        AM_TAKE(start->created)(start->userdata, service->name, error);
}

static void start_free(Service *service, Start *start) {
    start_answer(service, start, NULL);
    DL_DELETE(service->starts, start);
    service->n_starts--;
    charge_release(&start->place);
    charge_release(&start->held);
    am_intent_free(start->intent);
    free(start);
}

static void start_drop(Service *service, Start *start) {
    AM_AUTO_ERROR(error);

    (void)service_table_delete_start(service_store(service), service->name, start->id, &error);
    warn_if_unsaved(service, &error);
    start_free(service, start);
}

Start *start_find(const Service *service, int32_t id) {
    Start *start;

    DL_SEARCH_SCALAR(service->starts, start, id, id);
    return start;
}

Start *start_new(Service *service, int32_t id, const AmIntent *intent) {
    Start *start = calloc(1, sizeof(*start));

    if (!start || am_intent_copy(intent, &start->intent) < 0) {
        free(start);
        return NULL;
    }
    start->id = id;
    DL_APPEND(service->starts, start);
    service->n_starts++;
    return start;
}

int starts_add(Service *service, const AmIntent *intent, const Receipt *receipt, Start **ret, AmError *error) {
    const Config *config = &service->services->context->config;
    Start *start = start_new(service, service->last_start_id == INT32_MAX ? 1 : service->last_start_id + 1, intent);

    if (!start)
        return am_error_set_errno(error, ENOMEM, "%m");
    if (!service->started)
        service->start_mode = AM_START_NOT_STICKY;

    /* A sticky restart is nobody's request, so nobody could be told that the disk is full. */
    const int r = service_save(service, start, receipt, error);
    if (r < 0 && intent) {
        start_free(service, start);
        return r;
    }

    service->last_start_id = start->id;
    service->started = true;
    service->idle = false;
    timer_start(&service->idle_timer, config->service_idle_time);
    *ret = start;
    return 0;
}

void starts_add_sticky(Service *service) {
    Start *start;

    if (service->started && service->start_mode == AM_START_STICKY && !service->starts)
        (void)starts_add(service, NULL, NULL, &start, NULL);
}

void starts_send(Service *service) {
    if (!service_is_live(service) || !service->starts || service->starts->prev->sent)
        return;

    Start *start = service->starts->prev;
    while (start != service->starts && !start->prev->sent)
        start = start->prev;
    for (; start; start = start->next) {
        start->sent = true;
        service->foreground |= start->foreground;
        call_start(service, start);
    }
}

/* A start that waits for its turn in a worker is not to blame for a death, so it uses up no more than one delivery. */
static void start_count(const Service *service, const Start *start, uint32_t *deliveries) {
    if (*deliveries == 0 || !service->worker || start == service->starts)
        ++*deliveries;
}

void starts_on_finished(Service *service, int32_t id, AmStartMode mode) {
    Start *start = start_find(service, id);
    AM_AUTO_ERROR(error);

    if (service->started && service->start_mode != mode) {
        service->start_mode = mode;
        (void)service_save(service, NULL, NULL, &error);
        warn_if_unsaved(service, &error);
    }

    if (start && mode == AM_START_REDELIVER_INTENT) {
        start->attempts = 0;
        start_count(service, start, &start->completions);
        start->doubtful = false;
        start_save(service, start);
    } else if (start) {
        start_drop(service, start);
    }
}

void starts_on_interrupted(Service *service, int32_t id) {
    Start *start = start_find(service, id);

    if (!start)
        return;
    start_count(service, start, &start->attempts);
    start_save(service, start);
}

void starts_retire(Service *service, int32_t last_id) {
    grants_retire(service->services->context->grants, service->component, last_id);
    while (service->starts && service->starts->id <= last_id && (service->starts->sent || service->restored))
        start_drop(service, service->starts);
}

void starts_renumber(Service *service, int64_t epoch, int32_t last_id) {
    const int32_t offset = last_id > 0 && last_id <= INT32_MAX - service->last_start_id ? last_id : 0;
    AM_AUTO_ERROR(error);

    service->epoch = epoch;
    service->last_start_id += offset;
    for (Start *start = service->starts; start; start = start->next)
        start->id += offset;
    grants_renumber(service->services->context->grants, service->component, offset);

    const ServiceRow row = service_row(service);
    if (service->started)
        (void)service_table_shift(service_store(service), &row, offset, &error);
    warn_if_unsaved(service, &error);
}

void starts_answer(Service *service, const AmError *error) {
    Start *start, *next;

    DL_FOREACH_SAFE(service->starts, start, next) {
        if (!start->created)
            continue;
        start_answer(service, start, error);
        if (error)
            start_drop(service, start);
    }
}

void starts_on_loss(Service *service, bool stays_started) {
    const Config *config = &service->services->context->config;
    Start *start, *next;

    DL_FOREACH_SAFE(service->starts, start, next) {
        start->sent = false;
        if (start->attempts < config->max_start_attempts && start->completions < config->max_start_completions)
            continue;
        log_about(AM_LOG_WARNING, am_component_name_get_package(service->component), NULL, 0,
                  "start %d of %s is given up after %u deliveries", start->id, service->name,
                  start->attempts + start->completions);
        start_drop(service, start);
    }

    if (!stays_started && !service->starts && service->start_mode != AM_START_STICKY &&
        service->start_mode != AM_START_STICKY_COMPATIBILITY)
        starts_cancel(service, NULL);
}

void starts_forget(Service *service, const AmError *cause) {
    while (service->starts) {
        start_answer(service, service->starts, cause);
        start_free(service, service->starts);
    }
    service->started = false;
    timer_stop(&service->idle_timer);
}

void starts_cancel(Service *service, const AmError *cause) {
    AM_AUTO_ERROR(error);

    if (service->started) {
        grants_retire(service->services->context->grants, service->component, INT64_MAX);
        (void)service_table_delete(service_store(service), service->name, &error);
    }
    warn_if_unsaved(service, &error);
    starts_forget(service, cause);
}
