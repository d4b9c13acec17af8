#pragma once

/* A Batch is a list of operations on one provider, which are sent together and run in order. All permissions are
 * checked first. The first failure ends it; whether the earlier operations are then undone is up to the provider. It is
 * for one thread at a time.
 *
 *     int list = am_batch_insert(batch, LISTS, values);
 *     am_batch_insert(batch, ITEMS, item);
 *     am_batch_value_from(batch, "list_id", list);
 *     r = am_content_apply_batch(batch, &error); */

#include <libapp/content.h>

AM_BEGIN_DECLS

typedef struct AmBatch AmBatch;

/* NULL when out of memory. */
AmBatch *am_batch_new(void);
void am_batch_free(AmBatch *batch);
AM_DEFINE_CLEANUP(AmBatch, am_batch_free);

/* Each adds an operation, and returns its index. After a failure of any function that builds the batch, applying it
 * fails in the same way, so their results need no check. */
int am_batch_insert(AmBatch *batch, const char *uri, const AmBundle *values);
int am_batch_update(AmBatch *batch, const char *uri, const AmBundle *values, const char *selection,
                    const char *const *selection_args);
int am_batch_delete(AmBatch *batch, const char *uri, const char *selection, const char *const *selection_args);
/* Only counts the rows. With am_batch_expect() it is Android's assertion. */
int am_batch_count(AmBatch *batch, const char *uri, const char *selection, const char *const *selection_args);

/* These three amend the last operation. With another number of rows, the batch fails with AM_EX_BATCH. */
int am_batch_expect(AmBatch *batch, int64_t count);
/* A column's value, or an argument of the selection from 0, becomes the result of the earlier operation `source`: the
 * id of the row that it inserted, or else its count. */
int am_batch_value_from(AmBatch *batch, const char *column, int source);
int am_batch_argument_from(AmBatch *batch, size_t argument, int source);

/* A write, as in content.h. */
int am_content_apply_batch(AmBatch *batch, AmError *error);

/* The results of the latest application, if that succeeded: an insert's row, and any operation's number of rows. NULL
 * and -1 where there is none. */
const AmUri *am_batch_get_uri(const AmBatch *batch, int index);
int64_t am_batch_get_count(const AmBatch *batch, int index);

AM_END_DECLS
