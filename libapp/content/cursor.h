#pragma once

/* Every kind of cursor is a source of runs of rows, in the form of row.h. */

#include "content/row.h"

typedef struct CursorSource CursorSource;

/* A member of each kind's own state. */
struct CursorSource {
    /* Returns 1 and some more rows, valid until it is called again, or 0 at the end. It is not called after 0 or a
     * failure. */
    int (*refill)(CursorSource *source, Bytes *ret, AmError *error);
    void (*free)(CursorSource *source);
};

/* The source is taken over only on success. -EINVAL for a column with no name, or too many. */
int cursor_new(const char *const *columns, size_t column_count, CursorSource *source, AmCursor **ret);
CursorSource *cursor_get_source(const AmCursor *cursor);

/* Leaves the current row, and returns as am_cursor_next() does. The row stays the next until it is skipped. */
int cursor_peek_row(AmCursor *cursor, Bytes *ret, AmError *error);
void cursor_skip_row(AmCursor *cursor, Bytes row);
/* Makes every later move fail, where rows were taken and then lost. `what` went wrong. Returns `result`. */
int cursor_fail(AmCursor *cursor, int result, const char *what, AmError *error);
