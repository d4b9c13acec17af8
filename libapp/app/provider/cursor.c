/* The cursors that clients have open, and the signals that cancel them. An open cursor holds no thread. */

#include "amsd/ICancellation.h"
#include "amsd/ICursor.h"
#include "app/provider/host.h"
#include "app/sync.h"
#include "base/collections.h"
#include "base/text.h"
#include "base/util.h"
#include "content/cursor-window.h"

/* For each package, or user outside any. A cursor may hold descriptors, which all clients need. */
#define MAX_OPEN_CURSORS 128

typedef struct OpenCursor {
    pthread_mutex_t mutex; /* a client may call from two threads at once */
    AmCursor *cursor;      /* NULL after the last row */
    const AmProvider *provider;
    AmUri *uri;
    AmCancellation *cancellation;
    uid_t uid;
    char *package;
    struct OpenCursor *prev, *next; /* while it has its cursor */
} OpenCursor;

static pthread_mutex_t list_mutex = PTHREAD_MUTEX_INITIALIZER;
static OpenCursor *open_cursors;

static int open_cursor_begin(OpenCursor *open, AmCursor **cursor, AmError *error) {
    SCOPED_LOCK(&list_mutex);
    size_t count = 0;

    for (const OpenCursor *other = open_cursors; other; other = other->next)
        count += other->uid == open->uid && text_equal(other->package, open->package);
    if (count >= MAX_OPEN_CURSORS)
        return am_error_set_errno(error, EDQUOT,
                                  "the caller is at its limit of %d unfinished cursors in the process of %s; free some",
                                  MAX_OPEN_CURSORS, open->provider->info->name);
    open->cursor = AM_TAKE(*cursor);
    DL_APPEND(open_cursors, open);
    return 0;
}

static void open_cursor_end(OpenCursor *open) {
    if (!open->cursor)
        return;
    pthread_mutex_lock(&list_mutex);
    DL_DELETE(open_cursors, open);
    pthread_mutex_unlock(&list_mutex);
    am_cursor_free(AM_TAKE(open->cursor));
}

static int open_cursor_next_window(void *self, CursorWindow **ret, AmError *error) {
    OpenCursor *open = self;

    int r = provider_admit(open->provider, open->uri, false, error);
    /* Waiting would let one client tie up every thread. */
    if (pthread_mutex_trylock(&open->mutex) != 0)
        return am_error_set(error, AM_EX_ILLEGAL_STATE, "the cursor is being moved by another thread");

    if (!open->cursor)
        r = am_error_set(error, AM_EX_ILLEGAL_STATE, "the cursor has no more rows");
    if (r >= 0)
        r = am_cancellation_check(open->cancellation, error);
    if (r >= 0)
        r = provider_leave(cursor_window_fill(open->cursor, CURSOR_WINDOW_INLINE_SIZE, ret, error), open->uri, error);
    if (r < 0 || cursor_window_is_last(*ret))
        open_cursor_end(open);
    pthread_mutex_unlock(&open->mutex);
    return r;
}

static void open_cursor_free(void *userdata) {
    OpenCursor *open = userdata;

    open_cursor_end(open);
    am_cancellation_unref(open->cancellation);
    am_uri_free(open->uri);
    free(open->package);
    free(open);
}

static int open_cursor_new(const AmProvider *provider, const AmUri *uri, AmCancellation *cancellation,
                           AmCursor **cursor, AmBinder **ret, AmError *error) {
    static const ICursorOps ops = {.next_window = open_cursor_next_window};
    OpenCursor *open = calloc(1, sizeof(*open));
    AM_AUTO(AmBinder) binder = open ? icursor_new(&ops, open) : NULL;

    if (!binder || am_binder_add_finalizer(binder, open_cursor_free, open) < 0) {
        free(open);
        return -ENOMEM;
    }
    *open = (OpenCursor){
        .mutex = PTHREAD_MUTEX_INITIALIZER,
        .provider = provider,
        .cancellation = am_cancellation_ref(cancellation),
        .uid = am_binder_calling_uid(),
    };

    const int r = am_uri_copy(uri, &open->uri) ?: text_replace(&open->package, am_binder_calling_package())
                                               ?: open_cursor_begin(open, cursor, error);
    if (r >= 0)
        *ret = AM_TAKE(binder);
    return r;
}

int provider_cursor_share(const AmProvider *provider, const AmUri *uri, AmCancellation *cancellation, AmCursor **cursor,
                          QueryResult **ret, AmError *error) {
    AM_AUTO(QueryResult) result = calloc(1, sizeof(*result));

    if (!result)
        return -ENOMEM;
    for (int i = 0; i < am_cursor_get_column_count(*cursor); i++) {
        char *name = strdup(am_cursor_get_column_name(*cursor, i));

        if (!name || am_string_array_append(&result->columns, name) < 0)
            return -ENOMEM;
    }

    int r = cursor_window_fill(*cursor, CURSOR_WINDOW_FIRST_SIZE, &result->window, error);
    if (r >= 0 && !cursor_window_is_last(result->window))
        r = open_cursor_new(provider, uri, cancellation, cursor, &result->rest, error);
    if (r >= 0)
        *ret = AM_TAKE(result);
    return r;
}

static int cancellation_on_cancel(void *self, UNUSED AmError *error) {
    am_cancellation_cancel(self);
    return 0;
}

static void cancellation_finalize(void *userdata) {
    am_cancellation_unref(userdata);
}

AmBinder *provider_cancellation_new(void) {
    static const ICancellationOps ops = {.cancel = cancellation_on_cancel};
    AM_AUTO(AmCancellation) cancellation = am_cancellation_new();
    AM_AUTO(AmBinder) binder = cancellation ? icancellation_new(&ops, cancellation) : NULL;

    if (!binder || am_binder_add_finalizer(binder, cancellation_finalize, cancellation) < 0)
        return NULL;
    cancellation = NULL;
    return AM_TAKE(binder);
}

AmCancellation *provider_cancellation_get(AmBinder *binder) {
    return binder ? icancellation_get_self(binder) : NULL;
}
