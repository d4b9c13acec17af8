#pragma once

/* The client's side of content providers. A request names its provider by a URI, "content://authority/path"; the
 * provider's process is started if it must be, and then called directly. Any thread; each function waits, up to the
 * thread's deadline. An unknown authority is -ENOENT, and a refused permission -EPERM. */

#include <libapp/bundle.h>
#include <libapp/cursor.h>
#include <libapp/uri.h>

AM_BEGIN_DECLS

/* Each field may be NULL. The lists end with NULL. */
typedef struct AmQuery {
    size_t size;
    const char *const *projection;     /* the columns wanted */
    const char *selection;             /* which rows, as after SQL's WHERE */
    const char *const *selection_args; /* a value for each ? in the selection */
    const char *sort_order;            /* as after SQL's ORDER BY */
} AmQuery;

/* `AM_QUERY(.selection = "title = ?", .selection_args = AM_STRINGS(title))` is a pointer to such a query. */
#define AM_QUERY(...) (&(const AmQuery){.size = sizeof(AmQuery), __VA_ARGS__})
#define AM_STRINGS(...) ((const char *const[]){__VA_ARGS__, NULL})

/* With NULL for `query`, all rows and columns. If the provider dies before it answers, the query is tried once more. */
int am_content_query(const char *uri, const AmQuery *query, AmCursor **ret, AmError *error);
/* `ret`, which may be NULL, is the new row's URI. If the provider dies before it answers, this fails with -EPIPE, and
 * the row may or may not be there. */
int am_content_insert(const char *uri, const AmBundle *values, AmUri **ret, AmError *error);

AM_END_DECLS
