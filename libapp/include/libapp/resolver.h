#pragma once

/* A Resolver runs the requests of content.h and batch.h on a thread of its own, one at a time and in order, and hands
 * each result to a looper. The thread exists only while there is work. Any thread may make requests. */

#include <libapp/batch.h>
#include <libapp/looper.h>

AM_BEGIN_DECLS

typedef struct AmResolver AmResolver;

/* What a request gave. The other fields are NULL, 0 or, for `fd`, -1. All of it is freed after the callback; to keep a
 * field, take it out with AM_TAKE(), or set `fd` to -1. Later releases may add fields. */
typedef struct AmContentResult {
    AmCursor *cursor; /* query */
    char *type;       /* get_type */
    int fd;           /* open_file */
    AmUri *uri;       /* insert */
    int64_t count;    /* update, delete */
    AmBundle *bundle; /* call */
    AmBatch *batch;   /* apply_batch: a copy, with the results */
} AmContentResult;

/* Exactly one of `result` and `error` is NULL. */
typedef void (*AmContentFn)(void *userdata, AmContentResult *result, const AmError *error);

/* Where a result goes. Each field may be NULL. */
typedef struct AmCompletion {
    size_t size;
    AmContentFn callback;
    void *userdata;
    AmDestroyFn destroy;
} AmCompletion;

/* `AM_THEN(on_rows, .userdata = self)` is a pointer to such a completion. */
#define AM_THEN(...) AM_SIZED(AmCompletion, .callback = __VA_ARGS__)

/* A NULL `looper` is the calling thread's: -EBADFD if it has none. */
int am_resolver_new(AmLooper *looper, AmResolver **ret, AmError *error);
/* Never waits. Writes that have been asked for still run, and reads that have not begun are dropped. On the looper's
 * thread, no callback begins after this returns. Its own callback may call it. */
void am_resolver_free(AmResolver *resolver);
AM_DEFINE_CLEANUP(AmResolver, am_resolver_free);

/* Each copies its arguments and the thread's deadline, and returns at once. `then` may be NULL. They fail only with
 * -ENOMEM, with -EAGAIN where no thread can be made, and for a NULL resolver or a struct that is refused; any other
 * failure goes to the callback. */
int am_resolver_query(AmResolver *resolver, const char *uri, const AmQuery *query, const AmCompletion *then);
int am_resolver_get_type(AmResolver *resolver, const char *uri, const AmCompletion *then);
int am_resolver_open_file(AmResolver *resolver, const char *uri, int flags, const AmCompletion *then);
int am_resolver_insert(AmResolver *resolver, const char *uri, const AmBundle *values, const AmCompletion *then);
int am_resolver_bulk_insert(AmResolver *resolver, const char *uri, const AmBundle *const *rows, size_t count,
                            const AmCompletion *then);
int am_resolver_update(AmResolver *resolver, const char *uri, const AmBundle *values, const char *selection,
                       const char *const *selection_args, const AmCompletion *then);
int am_resolver_delete(AmResolver *resolver, const char *uri, const char *selection, const char *const *selection_args,
                       const AmCompletion *then);
int am_resolver_call(AmResolver *resolver, const char *uri, const char *method, const char *argument,
                     const AmBundle *extras, const AmCompletion *then);
int am_resolver_apply_batch(AmResolver *resolver, const AmBatch *batch, const AmCompletion *then);

AM_END_DECLS
