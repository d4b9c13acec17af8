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

/* Leaves the current row, and returns as am_cursor_next() does. `ret` is the next row whatever its size, and with it
 * those that are at hand as far as `max_size` bytes hold them all. They stay the next until they are skipped. */
int cursor_peek_rows(AmCursor *cursor, size_t max_size, Bytes *ret, AmError *error);
void cursor_skip_rows(AmCursor *cursor, Bytes rows);
/* Makes every later move fail, where rows were taken and then lost. `what` went wrong. Returns `result`. */
int cursor_fail(AmCursor *cursor, int result, const char *what, AmError *error);
