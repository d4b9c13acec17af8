#pragma once

/* A Cursor is the result of a query: named columns, and rows that are read once, from first to last. One thread uses
 * a cursor at a time.
 *
 *     while ((r = am_cursor_next(cursor, &error)) > 0)
 *         puts(am_cursor_get_text(cursor, title) ?: "untitled"); */

#include <libapp/error.h>

AM_BEGIN_DECLS

#define AM_CURSOR_MAX_COLUMNS 32767
#define AM_CURSOR_MAX_ROW_SIZE ((size_t)1 << 30)

typedef struct AmCursor AmCursor;
typedef struct AmRow AmRow;

/* Android's values. As in SQLite, a type belongs to a cell and not to its column. */
typedef enum AmCellType {
    AM_CELL_NULL = 0,
    AM_CELL_INTEGER = 1,
    AM_CELL_REAL = 2,
    AM_CELL_TEXT = 3,
    AM_CELL_BLOB = 4,
} AmCellType;

/* ---- Reading ---- */

void am_cursor_free(AmCursor *cursor);
AM_DEFINE_CLEANUP(AmCursor, am_cursor_free);

int am_cursor_get_column_count(const AmCursor *cursor);
/* NULL if there is no such column. */
const char *am_cursor_get_column_name(const AmCursor *cursor, int column);
/* The first column of that name, or else of that name in another ASCII case. -ENOENT if there is none. */
int am_cursor_get_column_index(const AmCursor *cursor, const char *name);

/* Moves to the next row; a new cursor stands before the first. Returns 1 on a row and 0 past the last. Once it has
 * ended or failed, it gives the same answer again. */
int am_cursor_next(AmCursor *cursor, AmError *error);

/* A cell of the current row. With no such row or column it reads as null, which is 0 or NULL. Integers, reals and text
 * are converted to each other; a blob is no number and no text. Pointers are valid until the cursor moves. */
AmCellType am_cursor_get_type(const AmCursor *cursor, int column);
int64_t am_cursor_get_int64(const AmCursor *cursor, int column);
double am_cursor_get_double(const AmCursor *cursor, int column);
const char *am_cursor_get_text(AmCursor *cursor, int column);
/* The bytes of a blob or of a text. An empty one is not NULL. */
const uint8_t *am_cursor_get_blob(const AmCursor *cursor, int column, size_t *ret_size);

/* ---- Making one ---- */

typedef struct AmCursorOps {
    size_t size;
    /* Adds the next row's cells to `row` and returns 1, or returns 0 at the end, or a negative errno. After either of
     * the latter it is not called again. Calls never overlap, but may come on different threads. For a
     * client in another process they run ahead of its moves. */
    int (*next)(void *userdata, AmRow *row, AmError *error);
    /* Optional. Runs when the cursor is freed. */
    AmDestroyFn destroy;
} AmCursorOps;

/* `AM_CURSOR_OPS(.next = next)` is a pointer to a table with its size filled in. */
#define AM_CURSOR_OPS(...) AM_SIZED(AmCursorOps, __VA_ARGS__)

/* A cursor that pulls each row from `ops` when it is needed. */
int am_cursor_new(const char *const *columns, size_t column_count, const AmCursorOps *ops, void *userdata,
                  AmCursor **ret);

/* A cursor that holds its rows in memory. They are added before the first am_cursor_next(). */
int am_cursor_new_matrix(const char *const *columns, size_t column_count, AmCursor **ret);
/* Starts a row of a matrix cursor. It belongs to the cursor, and is complete once another is started or the cursor is
 * read. NULL, which the functions below refuse, for another kind of cursor and for one that has been read. */
AmRow *am_cursor_add_row(AmCursor *cursor);

/* Each copies a value into the row's next cell. Cells that are left over are null, and so is a NULL text. They fail
 * with -ERANGE past the last column, -EMSGSIZE past AM_CURSOR_MAX_ROW_SIZE, or -ENOMEM. am_cursor_next() then fails in
 * the same way, so their results need no check. */
int am_row_add_null(AmRow *row);
int am_row_add_int64(AmRow *row, int64_t value);
int am_row_add_double(AmRow *row, double value);
int am_row_add_text(AmRow *row, const char *text);
/* For a text whose length is known. It need not end in a NUL. */
int am_row_add_text_sized(AmRow *row, const char *text, size_t length);
/* With a size of 0 it is an empty blob, whatever the pointer. */
int am_row_add_blob(AmRow *row, const uint8_t *bytes, size_t size);

AM_END_DECLS
