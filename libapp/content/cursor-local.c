/* The cursors that a provider makes: one that pulls a row at a time, and a matrix that has them all. */

#include "base/sized.h"
#include "base/util.h"
#include "content/cursor.h"

typedef struct LocalSource {
    CursorSource source;
    AmRow row;
    AmCursorOps ops; /* zeroed for a matrix */
    void *userdata;
} LocalSource;

static int pull_refill(CursorSource *source, Bytes *ret, AmError *error) {
    LocalSource *local = CONTAINER_OF(source, LocalSource, source);

    row_reset(&local->row);
    row_begin(&local->row);

    const int r = local->ops.next(local->userdata, &local->row, error);
    if (r <= 0 && local->row.result == 0)
        return r;
    return row_close(&local->row, ret, error) ?: 1;
}

static int matrix_refill(CursorSource *source, Bytes *ret, AmError *error) {
    LocalSource *local = CONTAINER_OF(source, LocalSource, source);

    if (local->row.closed)
        return 0;
    return row_close(&local->row, ret, error) ?: 1;
}

static void local_free(CursorSource *source) {
    LocalSource *local = CONTAINER_OF(source, LocalSource, source);

    if (local->ops.destroy)
        local->ops.destroy(local->userdata);
    row_deinit(&local->row);
    free(local);
}

static int cursor_new_local(const char *const *columns, size_t column_count, const AmCursorOps *ops, void *userdata,
                            AmCursor **ret) {
    LocalSource *local = malloc(sizeof(*local));

    if (!local)
        return -ENOMEM;
    *local = (LocalSource){
        .source = {.refill = ops ? pull_refill : matrix_refill, .free = local_free},
        .row.n_columns = column_count,
        .ops = ops ? *ops : (AmCursorOps){0},
        .userdata = userdata,
    };

    const int r = cursor_new(columns, column_count, &local->source, ret);
    if (r < 0)
        free(local);
    return r;
}

int am_cursor_new(const char *const *columns, size_t column_count, const AmCursorOps *ops, void *userdata,
                  AmCursor **ret) {
    AmCursorOps whole;

    const int r = SIZED_COPY(&whole, ops, "AM_CURSOR_OPS()", NULL);
    if (r < 0)
        return r;
    return whole.next ? cursor_new_local(columns, column_count, &whole, userdata, ret) : -EINVAL;
}

int am_cursor_new_matrix(const char *const *columns, size_t column_count, AmCursor **ret) {
    return cursor_new_local(columns, column_count, NULL, NULL, ret);
}

AmRow *am_cursor_add_row(AmCursor *cursor) {
    if (!cursor || cursor_get_source(cursor)->refill != matrix_refill)
        return NULL;

    LocalSource *local = CONTAINER_OF(cursor_get_source(cursor), LocalSource, source);
    if (local->row.closed)
        return NULL;
    row_begin(&local->row);
    return &local->row;
}
