#pragma once

/* How a cursor's rows cross between processes. The provider fills one window after another from its cursor; the client
 * reads them through a cursor that fetches the next when it has used one up, so each side holds one at a time. */

#include <libapp/blob.h>
#include <libapp/cursor.h>

/* A small first window gets the first row to the client soon, and larger ones after it save round trips. */
#define CURSOR_WINDOW_FIRST_SIZE ((size_t)64 << 10)
/* Rows up to this size travel in the parcel, and more in a sealed blob. */
#define CURSOR_WINDOW_INLINE_SIZE ((size_t)256 << 10)
#define CURSOR_WINDOW_MAX_SIZE ((size_t)2 << 20)

/* Some rows, and whether they are the last. It never changes once it is filled. */
typedef struct CursorWindow CursorWindow;

/* Moves `cursor` over as many rows as fit into `max_size` bytes, and over one if that alone is larger. `max_size` is at
 * most CURSOR_WINDOW_MAX_SIZE. Where the cursor fails after some rows, the window holds those and the next fill fails.
 */
int cursor_window_fill(AmCursor *cursor, size_t max_size, CursorWindow **ret, AmError *error);
bool cursor_window_is_last(const CursorWindow *window);

/* For these, NULL is a value like any other. */
int cursor_window_write(AmParcel *parcel, const CursorWindow *window);
int cursor_window_read(AmParcel *parcel, CursorWindow **ret);
int cursor_window_copy(const CursorWindow *window, CursorWindow **ret);
void cursor_window_free(CursorWindow *window);
AM_DEFINE_CLEANUP(CursorWindow, cursor_window_free);

/* Gets the next window. It is not called after the last one, nor after it has failed. */
typedef int (*CursorFetchFn)(void *userdata, CursorWindow **ret, AmError *error);

/* The client's cursor. `first` is borrowed, and keeping it copies no rows. `fetch` may be NULL if `first` is the last.
 * `destroy` runs when the cursor is freed. Nothing is trusted: this function or am_cursor_next() fails with -EBADMSG on
 * columns or rows that are not well formed. */
int cursor_new_windowed(const char *const *columns, size_t column_count, const CursorWindow *first, CursorFetchFn fetch,
                        void *userdata, AmDestroyFn destroy, AmCursor **ret);
