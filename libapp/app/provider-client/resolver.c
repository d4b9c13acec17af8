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

typedef struct Errand Errand;
typedef int (*ErrandFn)(Errand *errand, AmContentResult *result, AmError *error);

/* A request with copies of its arguments, and later its outcome. */
struct Errand {
    AmResolver *resolver;
    ErrandFn run;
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
    Errand *prev, *next;
};

/* Its owner, its thread and each errand hold a reference. */
struct AmResolver {
    atomic_uint refs;
    atomic_bool freed;
    AmLooper *looper;
    pthread_mutex_t mutex; /* over the rest */
    Errand *errands;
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

static void errand_free(void *userdata) {
    Errand *errand = userdata;

    if (errand->then.destroy)
        errand->then.destroy(errand->then.userdata);
    am_cursor_free(errand->result.cursor);
    free(errand->result.type);
    foreign_close(&errand->result.fd);
    am_uri_free(errand->result.uri);
    am_bundle_free(errand->result.bundle);
    am_batch_free(errand->result.batch);
    am_error_clear(&errand->error);

    free(errand->uri);
    for (size_t i = 0; i < ARRAY_SIZE(errand->texts); i++) {
        free(errand->texts[i]);
        am_value_free(errand->lists[i]);
    }
    am_bundle_array_clear(&errand->bundles);
    am_cancellation_unref(errand->cancellation);
    resolver_unref(errand->resolver);
    free(errand);
}
AM_DEFINE_CLEANUP(Errand, errand_free);

static void errand_deliver(void *userdata) {
    Errand *errand = userdata;
    const bool failed = am_error_is_set(&errand->error);

    if (errand->then.callback && !atomic_load(&errand->resolver->freed))
        errand->then.callback(errand->then.userdata, failed ? NULL : &errand->result, failed ? &errand->error : NULL);
}

/* NULL is the end of the thread's life. */
static Errand *resolver_take(AmResolver *resolver) {
    SCOPED_LOCK(&resolver->mutex);
    Errand *errand = resolver->errands;

    if (errand)
        DL_DELETE(resolver->errands, errand);
    resolver->running = errand;
    return errand;
}

static void resolver_run(void *userdata) {
    AmResolver *resolver = userdata;

    for (Errand *errand; (errand = resolver_take(resolver));) {
        am_binder_set_deadline(errand->deadline);
        if (!errand->read || !atomic_load(&resolver->freed))
            (void)errand->run(errand, &errand->result, &errand->error);
        if (am_looper_post(resolver->looper, errand_deliver, errand, errand_free) < 0)
            errand_free(errand);
    }
    resolver_unref(resolver);
}

/* A request's arguments, borrowed. */
typedef struct Arguments {
    ErrandFn run;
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

static int errand_copy_arguments(Errand *errand, const Arguments *arguments) {
    int r = text_replace(&errand->uri, arguments->uri);

    for (size_t i = 0; r >= 0 && i < ARRAY_SIZE(errand->texts); i++) {
        const char *const *list = arguments->lists[i];

        errand->lists[i] = list ? am_value_new_string_array(list, string_list_to_array(list).count + 1) : NULL;
        r = list && !errand->lists[i] ? -ENOMEM : text_replace(&errand->texts[i], arguments->texts[i]);
    }
    for (size_t i = 0; r >= 0 && i < arguments->n_bundles; i++) {
        AmBundle *copy;

        r = am_bundle_copy(arguments->bundles[i], &copy) ?: am_bundle_array_append(&errand->bundles, copy);
    }
    return r >= 0 && arguments->batch ? batch_copy(arguments->batch, &errand->result.batch) : r;
}

static int resolver_submit(AmResolver *resolver, const Arguments *arguments, const AmCompletion *then) {
    AmCompletion whole;

    int r = resolver ? SIZED_COPY(&whole, then, "AM_THEN()", NULL) : -EINVAL;
    if (r < 0)
        return r;

    AM_AUTO(Errand) errand = malloc(sizeof(*errand));
    if (!errand)
        return -ENOMEM;
    *errand = (Errand){
        .resolver = resolver_ref(resolver),
        .run = arguments->run,
        .read = arguments->read,
        .deadline = am_binder_get_deadline(),
        .cancellation = am_cancellation_ref(arguments->cancellation),
        .flags = arguments->flags,
        .result.fd = -1,
    };
    r = errand_copy_arguments(errand, arguments);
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
    errand->then = whole;
    DL_APPEND(resolver->errands, errand);
    errand = NULL;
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

static const char *const *errand_list(const Errand *errand, size_t index) {
    return am_value_get_string_array(errand->lists[index], NULL);
}

static int run_query(Errand *errand, AmContentResult *result, AmError *error) {
    const AmQuery *query = AM_QUERY(.selection = errand->texts[0], .sort_order = errand->texts[1],
                                    .selection_args = errand_list(errand, 0), .projection = errand_list(errand, 1),
                                    .cancellation = errand->cancellation);

    return am_content_query(errand->uri, query, &result->cursor, error);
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

static int run_get_type(Errand *errand, AmContentResult *result, AmError *error) {
    return am_content_get_type(errand->uri, &result->type, error);
}

int am_resolver_get_type(AmResolver *resolver, const char *uri, const AmCompletion *then) {
    return resolver_submit(resolver, &(Arguments){.run = run_get_type, .read = true, .uri = uri}, then);
}

static int run_open_file(Errand *errand, AmContentResult *result, AmError *error) {
    result->fd = am_content_open_file(errand->uri, errand->flags, error);
    return result->fd;
}

int am_resolver_open_file(AmResolver *resolver, const char *uri, int flags, const AmCompletion *then) {
    const bool read = (flags & O_ACCMODE) == O_RDONLY;

    return resolver_submit(resolver, &(Arguments){.run = run_open_file, .read = read, .uri = uri, .flags = flags},
                           then);
}

static int run_insert(Errand *errand, AmContentResult *result, AmError *error) {
    return am_content_insert(errand->uri, errand->bundles.items[0], &result->uri, error);
}

int am_resolver_insert(AmResolver *resolver, const char *uri, const AmBundle *values, const AmCompletion *then) {
    return resolver_submit(resolver, &(Arguments){.run = run_insert, .uri = uri, .bundles = &values, .n_bundles = 1},
                           then);
}

static int run_bulk_insert(Errand *errand, UNUSED AmContentResult *result, AmError *error) {
    return am_content_bulk_insert(errand->uri, (const AmBundle *const *)errand->bundles.items, errand->bundles.count,
                                  error);
}

int am_resolver_bulk_insert(AmResolver *resolver, const char *uri, const AmBundle *const *rows, size_t count,
                            const AmCompletion *then) {
    const Arguments arguments = {.run = run_bulk_insert, .uri = uri, .bundles = rows, .n_bundles = count};

    return !rows && count > 0 ? -EINVAL : resolver_submit(resolver, &arguments, then);
}

static int run_update(Errand *errand, AmContentResult *result, AmError *error) {
    return am_content_update(errand->uri, errand->bundles.items[0], errand->texts[0], errand_list(errand, 0),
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

static int run_delete(Errand *errand, AmContentResult *result, AmError *error) {
    return am_content_delete(errand->uri, errand->texts[0], errand_list(errand, 0), &result->count, error);
}

int am_resolver_delete(AmResolver *resolver, const char *uri, const char *selection, const char *const *selection_args,
                       const AmCompletion *then) {
    const Arguments arguments = {.run = run_delete, .uri = uri, .texts = {selection}, .lists = {selection_args}};

    return resolver_submit(resolver, &arguments, then);
}

static int run_call(Errand *errand, AmContentResult *result, AmError *error) {
    return am_content_call(errand->uri, errand->texts[0], errand->texts[1], errand->bundles.items[0], &result->bundle,
                           error);
}

int am_resolver_call(AmResolver *resolver, const char *uri, const char *method, const char *argument,
                     const AmBundle *extras, const AmCompletion *then) {
    const Arguments arguments = {
        .run = run_call, .uri = uri, .texts = {method, argument}, .bundles = &extras, .n_bundles = 1};

    return resolver_submit(resolver, &arguments, then);
}

static int run_apply_batch(UNUSED Errand *errand, AmContentResult *result, AmError *error) {
    return am_content_apply_batch(result->batch, error);
}

int am_resolver_apply_batch(AmResolver *resolver, const AmBatch *batch, const AmCompletion *then) {
    return resolver_submit(resolver, &(Arguments){.run = run_apply_batch, .batch = batch}, then);
}
