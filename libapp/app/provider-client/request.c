/* The requests that wait. */

#include "app/provider-client/request.h"

#include <fcntl.h>

#include "amsd/ICancellation.h"
#include "amsd/IContentProvider.h"
#include "amsd/ICursor.h"
#include "amsd/IProviders.h"
#include "app/daemon-link.h"
#include "app/provider-client/cache.h"
#include "app/string-list.h"
#include "base/sized.h"
#include "content/content-uri.h"
#include "content/cursor-window.h"

/* One request, from the URI to the provider that answers it. */
typedef struct Request {
    const char *name;
    bool read;
    AmUri *uri;
    AmProviderReference *reference;
    AmBinder *provider;
    const AmIdentity *identity;
    int attempts;
    int result;
} Request;

static void request_deinit(Request *request) {
    am_provider_reference_free(request->reference);
    am_uri_free(request->uri);
}

#define AUTO_REQUEST __attribute__((cleanup(request_deinit))) Request

/* Whether the provider is to be called, again or for the first time; if not, `result` is final.
 *
 * A provider of this process runs inline. It must see this process as its caller, as any other provider would, and not
 * whoever called the running method. */
static bool request_next(Request *request, const char *uri, AmError *error) {
    am_binder_restore_calling_identity(AM_TAKE(request->identity));

    if (request->attempts++ == 0) {
        request->result = content_uri_parse(uri, &request->uri, error);
    } else if (request->result != -EPIPE) {
        return false;
    } else if (!request->read || request->attempts > 2) {
        am_error_set_errno(error, EPIPE, "the provider of %s died %sduring the %s%s", uri,
                           request->read ? "twice " : "", request->name,
                           request->read ? "" : ", which may have taken effect");
        return false;
    } else {
        am_error_clear(error);
        am_provider_reference_free(AM_TAKE(request->reference));
        request->result = 0;
    }

    const AmReferenceKind kind = request->read && request->attempts == 1 ? AM_REFERENCE_UNSTABLE : AM_REFERENCE_STABLE;
    if (request->result >= 0)
        request->result = provider_cache_acquire(am_uri_get_authority(request->uri), kind, &request->reference, error);
    if (request->result < 0)
        return false;

    request->provider = provider_reference_binder(request->reference);
    request->identity = am_binder_clear_calling_identity();
    return true;
}

/* A query's cancellation, and its other end in the provider. */
typedef struct Relay {
    AmCancellation *cancellation;
    AmBinder *remote;
    AmCancelListener *listener;
} Relay;

/* What a cursor needs for the rows that are still to come. */
typedef struct Rest {
    AmBinder *cursor;
    AmProviderReference *reference;
    Relay relay;
} Rest;

static void relay_on_cancel(void *remote) {
    (void)icancellation_cancel(remote, NULL);
}

static void relay_close(Relay *relay) {
    am_cancel_listener_free(AM_TAKE(relay->listener));
    am_binder_unref(AM_TAKE(relay->remote));
    relay->cancellation = NULL;
}

static int relay_open(Relay *relay, AmCancellation *cancellation, AmBinder *provider, AmError *error) {
    relay_close(relay);
    if (!cancellation)
        return 0;

    const int r = icontent_provider_create_cancellation(provider, &relay->remote, error);
    if (r < 0)
        return r;
    if (am_cancellation_listen(cancellation, relay_on_cancel, relay->remote, &relay->listener) < 0)
        return am_error_set_errno(error, ENOMEM, "%m");
    relay->cancellation = cancellation;
    return am_cancellation_check(cancellation, error);
}

static void rest_close(Rest *rest) {
    relay_close(&rest->relay);
    am_binder_unref(AM_TAKE(rest->cursor));
    am_provider_reference_free(AM_TAKE(rest->reference));
}

static void rest_free(void *rest) {
    rest_close(rest);
    free(rest);
}
AM_DEFINE_CLEANUP(Rest, rest_free);

static int rest_fetch(void *userdata, CursorWindow **ret, AmError *error) {
    Rest *rest = userdata;

    int r = am_cancellation_check(rest->relay.cancellation, error);
    if (r >= 0) {
        const AmIdentity *identity = am_binder_clear_calling_identity();

        r = icursor_next_window(rest->cursor, ret, error);
        am_binder_restore_calling_identity(identity);
    }
    if (r < 0 || cursor_window_is_last(*ret))
        rest_close(rest);
    return r == -EPIPE ? am_error_set_errno(error, r, "the provider died before the last row; query again") : r;
}

int am_content_query(const char *uri, const AmQuery *query, AmCursor **ret, AmError *error) {
    AUTO_REQUEST request = {.name = "query", .read = true};
    AM_AUTO(Rest) rest = calloc(1, sizeof(*rest));
    AM_AUTO(QueryResult) result = NULL;
    AmQuery whole;

    if (!ret)
        return am_error_set(error, AM_EX_NULL_POINTER, "there is no place for the cursor");
    int r = SIZED_COPY(&whole, query, "AM_QUERY()", error);
    if (r >= 0)
        r = rest ? am_cancellation_check(whole.cancellation, error) : am_error_set_errno(error, ENOMEM, "%m");
    if (r < 0)
        return r;

    while (request_next(&request, uri, error)) {
        request.result = relay_open(&rest->relay, whole.cancellation, request.provider, error);
        if (request.result >= 0)
            request.result = icontent_provider_query(
                request.provider, request.uri, string_list_to_array(whole.projection), whole.selection,
                string_list_to_array(whole.selection_args), whole.sort_order, rest->relay.remote, &result, error);
    }
    if (request.result < 0)
        return request.result;

    if (result->rest) {
        provider_reference_make_stable(request.reference);
        rest->reference = AM_TAKE(request.reference);
        rest->cursor = AM_TAKE(result->rest);
    } else {
        rest_close(rest);
    }
    r = cursor_new_windowed((const char *const *)result->columns.items, result->columns.count, result->window,
                            rest->cursor ? rest_fetch : NULL, rest, rest_free, ret);
    if (r < 0)
        return am_error_set_errno(error, r, "cannot read the provider's rows: %m");
    rest = NULL;
    return 0;
}

int am_content_get_type(const char *uri, char **ret, AmError *error) {
    AUTO_REQUEST request = {.name = "request for its type", .read = true};

    while (request_next(&request, uri, error))
        request.result = icontent_provider_get_type(request.provider, request.uri, ret, error);
    return request.result;
}

int am_content_open_file(const char *uri, int flags, AmError *error) {
    AUTO_REQUEST request = {.name = "opening", .read = (flags & O_ACCMODE) == O_RDONLY};
    int fd = -1;

    while (request_next(&request, uri, error))
        request.result = icontent_provider_open_file(request.provider, request.uri, flags & ~O_CLOEXEC, &fd, error);
    return request.result < 0 ? request.result : fd;
}

int am_content_insert(const char *uri, const AmBundle *values, AmUri **ret, AmError *error) {
    AUTO_REQUEST request = {.name = "insert"};

    while (request_next(&request, uri, error))
        request.result = icontent_provider_insert(request.provider, request.uri, values, ret, error);
    return request.result;
}

int am_content_bulk_insert(const char *uri, const AmBundle *const *rows, size_t count, AmError *error) {
    AUTO_REQUEST request = {.name = "bulk insert"};

    if (!rows && count > 0)
        return am_error_set(error, AM_EX_NULL_POINTER, "the rows are NULL");
    while (request_next(&request, uri, error))
        request.result = icontent_provider_bulk_insert(request.provider, request.uri,
                                                       (AmBundleArray){(AmBundle **)rows, count}, error);
    return request.result;
}

int am_content_update(const char *uri, const AmBundle *values, const char *selection, const char *const *selection_args,
                      int64_t *ret_count, AmError *error) {
    AUTO_REQUEST request = {.name = "update"};

    while (request_next(&request, uri, error))
        request.result = icontent_provider_update(request.provider, request.uri, values, selection,
                                                  string_list_to_array(selection_args), ret_count, error);
    return request.result;
}

int am_content_delete(const char *uri, const char *selection, const char *const *selection_args, int64_t *ret_count,
                      AmError *error) {
    AUTO_REQUEST request = {.name = "delete"};

    while (request_next(&request, uri, error))
        request.result = icontent_provider_delete_rows(request.provider, request.uri, selection,
                                                       string_list_to_array(selection_args), ret_count, error);
    return request.result;
}

int am_content_call(const char *uri, const char *method, const char *argument, const AmBundle *extras, AmBundle **ret,
                    AmError *error) {
    AUTO_REQUEST request = {.name = "call"};

    while (request_next(&request, uri, error))
        request.result = icontent_provider_call(request.provider, request.uri, method, argument, extras, ret, error);
    return request.result;
}

int content_apply(BatchOperationArray operations, BatchResultArray *ret, AmError *error) {
    AUTO_REQUEST request = {.name = "batch"};

    while (request_next(&request, am_uri_to_string(operations.items[0]->uri), error))
        request.result = icontent_provider_apply_batch(request.provider, operations, ret, error);
    return request.result;
}

int am_content_grant(const char *uri, const char *package, uint32_t flags, AmError *error) {
    AM_AUTO(AmUri) parsed = NULL;
    const int r = content_uri_parse(uri, &parsed, error);

    return r < 0 ? r : DAEMON_CALL_AGAIN(SLOT_PROVIDERS, error, iproviders_grant_uri, parsed, package, (int32_t)flags);
}

int am_content_revoke(const char *uri, const char *package, uint32_t flags, AmError *error) {
    AM_AUTO(AmUri) parsed = NULL;
    int32_t count = 0;

    int r = content_uri_parse(uri, &parsed, error);
    if (r >= 0)
        r = DAEMON_CALL_AGAIN(SLOT_PROVIDERS, error, iproviders_revoke_uri, parsed, package, (int32_t)flags, &count);
    return r < 0 ? r : count;
}
