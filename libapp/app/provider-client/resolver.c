/* The requests of request.c, for a caller that cannot wait. A resolver makes them in order on a thread of its own,
 * which exists only while there are some, and posts each outcome to its looper. */

#include <fcntl.h>
#include <libapp/resolver.h>
#include <stdatomic.h>

#include "app/callback-looper.h"
#include "app/provider-client/request.h"
#include "app/string-list.h"
#include "app/sync.h"
#include "base/collections.h"
#include "base/fd.h"
#include "base/sized.h"
#include "base/text.h"
#include "base/thread.h"
#include "base/util.h"
#include "binder/foreign.h"

typedef struct AsyncRequest AsyncRequest;
typedef int (*AsyncRequestFn)(AsyncRequest *request, AmContentResult *result, AmError *error);

/* A request with copies of its arguments, and later its outcome. */
struct AsyncRequest {
    AmResolver *resolver;
    AsyncRequestFn run;
    bool read;
    uint64_t deadline;
    AmCompletion then;

    char *uri;
    char *texts[2];    /* a selection and a sort order, or a method and its argument */
    AmValue *lists[2]; /* a selection's arguments, and a projection; each with its closing NULL */
    AmBundleArray bundles;
    AmCancellation *cancellation;
    int flags;

    AmContentResult result;
    AmError error;
    AsyncRequest *prev, *next;
};

/* Its owner, its thread and each request hold a reference. */
struct AmResolver {
    atomic_uint refs;
    atomic_bool freed;
    AmLooper *looper;
    pthread_mutex_t mutex; /* over the rest */
    AsyncRequest *requests;
    bool running;
};

static AmResolver *resolver_ref(AmResolver *resolver) {
    atomic_fetch_add(&resolver->refs, 1);
    return resolver;
}

static void resolver_unref(AmResolver *resolver) {
    if (!resolver || atomic_fetch_sub(&resolver->refs, 1) > 1)
        return;
    am_looper_unref(resolver->looper);
    free(resolver);
}

static void request_free(void *userdata) {
    AsyncRequest *request = userdata;

    if (request->then.destroy)
        request->then.destroy(request->then.userdata);
    am_cursor_free(request->result.cursor);
    free(request->result.type);
    foreign_close(&request->result.fd);
    am_uri_free(request->result.uri);
    am_bundle_free(request->result.bundle);
    am_batch_free(request->result.batch);
    am_error_clear(&request->error);

    free(request->uri);
    for (size_t i = 0; i < ARRAY_SIZE(request->texts); i++) {
        free(request->texts[i]);
        am_value_free(request->lists[i]);
    }
    am_bundle_array_clear(&request->bundles);
    am_cancellation_unref(request->cancellation);
    resolver_unref(request->resolver);
    free(request);
}
AM_DEFINE_CLEANUP(AsyncRequest, request_free);

static void request_deliver(void *userdata) {
    AsyncRequest *request = userdata;
    const bool failed = am_error_is_set(&request->error);

    if (request->then.callback && !atomic_load(&request->resolver->freed))
        request->then.callback(request->then.userdata, failed ? NULL : &request->result,
                               failed ? &request->error : NULL);
}

/* NULL is the end of the thread's life. */
static AsyncRequest *resolver_take(AmResolver *resolver) {
    SCOPED_LOCK(&resolver->mutex);
    AsyncRequest *request = resolver->requests;

    if (request)
        DL_DELETE(resolver->requests, request);
    resolver->running = request;
    return request;
}

static void resolver_run(void *userdata) {
    AmResolver *resolver = userdata;

    for (AsyncRequest *request; (request = resolver_take(resolver));) {
        am_binder_set_deadline(request->deadline);
        if (!request->read || !atomic_load(&resolver->freed))
            (void)request->run(request, &request->result, &request->error);
        if (am_looper_post(resolver->looper, request_deliver, request, request_free) < 0)
            request_free(request);
    }
    resolver_unref(resolver);
}

/* A request's arguments, borrowed. */
typedef struct Arguments {
    AsyncRequestFn run;
    bool read;
    const char *uri;
    const char *texts[2];
    const char *const *lists[2];
    const AmBundle *const *bundles;
    size_t n_bundles;
    AmCancellation *cancellation;
    int flags;
    const AmBatch *batch;
} Arguments;

static int request_copy_arguments(AsyncRequest *request, const Arguments *arguments) {
    int r = text_replace(&request->uri, arguments->uri);

    for (size_t i = 0; r >= 0 && i < ARRAY_SIZE(request->texts); i++) {
        const char *const *list = arguments->lists[i];

        request->lists[i] = list ? am_value_new_string_array(list, string_list_to_array(list).count + 1) : NULL;
        r = list && !request->lists[i] ? -ENOMEM : text_replace(&request->texts[i], arguments->texts[i]);
    }
    for (size_t i = 0; r >= 0 && i < arguments->n_bundles; i++) {
        AmBundle *copy;

        r = am_bundle_copy(arguments->bundles[i], &copy) ?: am_bundle_array_append(&request->bundles, copy);
    }
    return r >= 0 && arguments->batch ? batch_copy(arguments->batch, &request->result.batch) : r;
}

static int resolver_submit(AmResolver *resolver, const Arguments *arguments, const AmCompletion *then) {
    AmCompletion whole;

    int r = resolver ? SIZED_COPY(&whole, then, "AM_THEN()", NULL) : -EINVAL;
    if (r < 0)
        return r;

    AM_AUTO(AsyncRequest) request = malloc(sizeof(*request));
    if (!request)
        return -ENOMEM;
    *request = (AsyncRequest){
        .resolver = resolver_ref(resolver),
        .run = arguments->run,
        .read = arguments->read,
        .deadline = am_binder_get_deadline(),
        .cancellation = am_cancellation_ref(arguments->cancellation),
        .flags = arguments->flags,
        .result.fd = -1,
    };
    r = request_copy_arguments(request, arguments);
    if (r < 0)
        return r;

    SCOPED_LOCK(&resolver->mutex);
    if (!resolver->running) {
        r = thread_start(resolver_run, resolver);
        if (r < 0)
            return r;
        /* For the thread, which cannot end before it has had the lock. */
        resolver_ref(resolver);
        resolver->running = true;
    }
    request->then = whole;
    DL_APPEND(resolver->requests, request);
    request = NULL;
    return 0;
}

int am_resolver_new(AmLooper *looper, AmResolver **ret, AmError *error) {
    if (!ret)
        return am_error_set(error, AM_EX_NULL_POINTER, "there is no place for the resolver");
    const int r = callback_looper_choose(&looper, "the results", error);
    if (r < 0)
        return r;

    AmResolver *resolver = malloc(sizeof(*resolver));
    if (!resolver)
        return am_error_set_errno(error, ENOMEM, "%m");
    *resolver = (AmResolver){.refs = 1, .looper = am_looper_ref(looper), .mutex = PTHREAD_MUTEX_INITIALIZER};
    *ret = resolver;
    return 0;
}

void am_resolver_free(AmResolver *resolver) {
    if (resolver)
        atomic_store(&resolver->freed, true);
    resolver_unref(resolver);
}

static const char *const *request_list(const AsyncRequest *request, size_t index) {
    return am_value_get_string_array(request->lists[index], NULL);
}

static int run_query(AsyncRequest *request, AmContentResult *result, AmError *error) {
    const AmQuery *query = AM_QUERY(.selection = request->texts[0], .sort_order = request->texts[1],
                                    .selection_args = request_list(request, 0), .projection = request_list(request, 1),
                                    .cancellation = request->cancellation);

    return am_content_query(request->uri, query, &result->cursor, error);
}

int am_resolver_query(AmResolver *resolver, const char *uri, const AmQuery *query, const AmCompletion *then) {
    AmQuery whole;

    const int r = SIZED_COPY(&whole, query, "AM_QUERY()", NULL);
    if (r < 0)
        return r;

    const Arguments arguments = {
        .run = run_query,
        .read = true,
        .uri = uri,
        .texts = {whole.selection, whole.sort_order},
        .lists = {whole.selection_args, whole.projection},
        .cancellation = whole.cancellation,
    };
    return resolver_submit(resolver, &arguments, then);
}

static int run_get_type(AsyncRequest *request, AmContentResult *result, AmError *error) {
    return am_content_get_type(request->uri, &result->type, error);
}

int am_resolver_get_type(AmResolver *resolver, const char *uri, const AmCompletion *then) {
    return resolver_submit(resolver, &(Arguments){.run = run_get_type, .read = true, .uri = uri}, then);
}

static int run_open_file(AsyncRequest *request, AmContentResult *result, AmError *error) {
    result->fd = am_content_open_file(request->uri, request->flags, error);
    return result->fd;
}

int am_resolver_open_file(AmResolver *resolver, const char *uri, int flags, const AmCompletion *then) {
    const bool read = (flags & O_ACCMODE) == O_RDONLY;

    return resolver_submit(resolver, &(Arguments){.run = run_open_file, .read = read, .uri = uri, .flags = flags},
                           then);
}

static int run_insert(AsyncRequest *request, AmContentResult *result, AmError *error) {
    return am_content_insert(request->uri, request->bundles.items[0], &result->uri, error);
}

int am_resolver_insert(AmResolver *resolver, const char *uri, const AmBundle *values, const AmCompletion *then) {
    return resolver_submit(resolver, &(Arguments){.run = run_insert, .uri = uri, .bundles = &values, .n_bundles = 1},
                           then);
}

static int run_bulk_insert(AsyncRequest *request, UNUSED AmContentResult *result, AmError *error) {
    return am_content_bulk_insert(request->uri, (const AmBundle *const *)request->bundles.items, request->bundles.count,
                                  error);
}

int am_resolver_bulk_insert(AmResolver *resolver, const char *uri, const AmBundle *const *rows, size_t count,
                            const AmCompletion *then) {
    const Arguments arguments = {.run = run_bulk_insert, .uri = uri, .bundles = rows, .n_bundles = count};

    return !rows && count > 0 ? -EINVAL : resolver_submit(resolver, &arguments, then);
}

static int run_update(AsyncRequest *request, AmContentResult *result, AmError *error) {
    return am_content_update(request->uri, request->bundles.items[0], request->texts[0], request_list(request, 0),
                             &result->count, error);
}

int am_resolver_update(AmResolver *resolver, const char *uri, const AmBundle *values, const char *selection,
                       const char *const *selection_args, const AmCompletion *then) {
    const Arguments arguments = {.run = run_update,
                                 .uri = uri,
                                 .texts = {selection},
                                 .lists = {selection_args},
                                 .bundles = &values,
                                 .n_bundles = 1};

    return resolver_submit(resolver, &arguments, then);
}

static int run_delete(AsyncRequest *request, AmContentResult *result, AmError *error) {
    return am_content_delete(request->uri, request->texts[0], request_list(request, 0), &result->count, error);
}

int am_resolver_delete(AmResolver *resolver, const char *uri, const char *selection, const char *const *selection_args,
                       const AmCompletion *then) {
    const Arguments arguments = {.run = run_delete, .uri = uri, .texts = {selection}, .lists = {selection_args}};

    return resolver_submit(resolver, &arguments, then);
}

static int run_call(AsyncRequest *request, AmContentResult *result, AmError *error) {
    return am_content_call(request->uri, request->texts[0], request->texts[1], request->bundles.items[0],
                           &result->bundle, error);
}

int am_resolver_call(AmResolver *resolver, const char *uri, const char *method, const char *argument,
                     const AmBundle *extras, const AmCompletion *then) {
    const Arguments arguments = {
        .run = run_call, .uri = uri, .texts = {method, argument}, .bundles = &extras, .n_bundles = 1};

    return resolver_submit(resolver, &arguments, then);
}

static int run_apply_batch(UNUSED AsyncRequest *request, AmContentResult *result, AmError *error) {
    return am_content_apply_batch(result->batch, error);
}

int am_resolver_apply_batch(AmResolver *resolver, const AmBatch *batch, const AmCompletion *then) {
    return resolver_submit(resolver, &(Arguments){.run = run_apply_batch, .batch = batch}, then);
}
