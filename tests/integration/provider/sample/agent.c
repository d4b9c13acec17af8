/* Does as a test says, with its own package's rights. A method's argument is a URI, and its result is "number". */

#include <fcntl.h>
#include <stdatomic.h>
#include <unistd.h>

#include "base/util.h"
#include "tests/integration/provider/sample/setting.h"

static AmService *_Atomic the_service;
static atomic_int n_starts, n_changes, n_typed;
static AmCursor *kept_cursor;
static AmObserver *observer;

static AmStartMode on_start(AmService *service, UNUSED const AmIntent *intent, UNUSED AmStartFlags flags,
                            UNUSED int32_t start_id) {
    the_service = service;
    n_starts++;
    return AM_START_STICKY;
}

AM_SERVICE(Keeper, .on_start = on_start);

static void on_receive(UNUSED AmBroadcast *broadcast, const AmIntent *intent) {
    n_typed += am_intent_get_type(intent) != NULL;
}

AM_RECEIVER(Listener, .on_receive = on_receive);

static void on_change(UNUSED void *userdata, UNUSED const AmUri *uri, UNUSED AmChangeFlags flags) {
    n_changes++;
}

static int cursor_drain(AmCursor *cursor, AmError *error) {
    int count = 0, r;

    while ((r = am_cursor_next(cursor, error)) > 0)
        count++;
    am_cursor_free(cursor);
    return r < 0 ? r : count;
}

static int start(const char *uri, const char *target, uint32_t flags, AmError *error) {
    AM_AUTO(AmIntent) intent = NULL;
    AM_AUTO(AmUri) data = am_uri_parse(uri);

    const int r = am_intent_new_for(target, &intent, error) ?: am_intent_set_data(intent, data);
    am_intent_set_flags(intent, flags);
    return r < 0 ? r : am_start_service(intent, error);
}

/* Inserts at `first`, and then at `second`. */
static int apply(const char *first, const char *second, AmError *error) {
    AM_AUTO(AmBatch) batch = am_batch_new();

    am_batch_insert(batch, first, NULL);
    am_batch_insert(batch, second, NULL);
    return am_content_apply_batch(batch, error);
}

static int act(const char *deed, const char *uri, const char *target, int32_t number, AmError *error) {
    AM_AUTO(AmBundle) values = am_bundle_new();
    AM_AUTO(AmUri) parsed = am_uri_parse(uri);
    AmCursor *cursor;
    int r;

#define ON(name) if (strcmp(deed, name) == 0)
    ON("query") return am_content_query(uri, NULL, &cursor, error) ?: cursor_drain(cursor, error);
    ON("keep") return am_content_query(uri, NULL, &kept_cursor, error);
    ON("drain") return cursor_drain(AM_TAKE(kept_cursor), error);
    ON("type") return am_content_get_type(uri, NULL, error);
    ON("insert") return am_content_insert(uri, values, NULL, error);
    ON("bulk") return am_content_bulk_insert(uri, (const AmBundle *[]){values}, 1, error);
    ON("update") return am_content_update(uri, values, NULL, NULL, NULL, error);
    ON("delete") return am_content_delete(uri, NULL, NULL, NULL, error);
    ON("batch") return apply(uri, target, error);
    ON("call") return am_content_call(uri, "nothing", NULL, NULL, NULL, error);
    ON("open") return (r = am_content_open_file(uri, number, error)) < 0 ? r : close(r);
    ON("notify") return am_content_notify_change(parsed, 0, NULL, error);
    ON("observe")
    return am_observer_new(uri, AM_OBSERVE_DESCENDANTS, am_looper_main(), on_change, NULL, NULL, &observer, error);
    ON("grant") return am_content_grant(uri, target, (uint32_t)number, error);
    ON("revoke") return am_content_revoke(uri, target, (uint32_t)number, error);
    ON("start") return start(uri, target, (uint32_t)number, error);
    ON("retire") return am_service_stop_self(the_service, number, error);
    ON("starts") return n_starts;
    ON("changes") return n_changes;
    ON("typed") return n_typed;
    return -ENOSYS;
}

static int call(UNUSED AmProvider *provider, const char *method, const char *uri, const AmBundle *extras,
                AmBundle **ret, AmError *error) {
    const int r =
        act(method, uri, am_bundle_get_string(extras, "target"), am_bundle_get_int32(extras, "number", 0), error);

    *ret = am_bundle_new();
    return r < 0 ? r : am_bundle_put_int32(*ret, "number", r);
}

AM_PROVIDER(Agent, .call = call);
