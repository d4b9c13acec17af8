/* The input is a number of columns, the size of a window, and a provider's windows. A second cursor reads them too, and
 * passes its rows on in windows of that size, as a provider does with another's cursor. Both must give the same. */

#include "base/text.h"
#include "content/cursor-window.h"
#include "tests/fuzz/parcels.h"

static const char *const columns[] = {"a", "b", "c", "d", "e", "f"};

typedef struct Relay {
    AmCursor *cursor;
    size_t window_size;
} Relay;

static int fetch_from_parcel(void *userdata, CursorWindow **ret, UNUSED AmError *error) {
    return TRY_READ(cursor_window_read, (AmParcel *)userdata, ret) ? 0 : -EBADMSG;
}

static int fetch_from_relay(void *userdata, CursorWindow **ret, AmError *error) {
    const Relay *relay = userdata;
    AM_AUTO(CursorWindow) window = NULL;

    const int r = cursor_window_fill(relay->cursor, relay->window_size, &window, error);
    if (r >= 0)
        CHECK_ROUND_TRIP(cursor_window, window, ret);
    return r;
}

static AmCursor *cursor_open(size_t n_columns, CursorFetchFn fetch, void *userdata) {
    AM_AUTO(CursorWindow) first = NULL;
    AmCursor *cursor = NULL;

    if (fetch(userdata, &first, NULL) >= 0)
        CHECK(cursor_new_windowed(columns, n_columns, first, fetch, userdata, NULL, &cursor) == (first ? 0 : -EBADMSG));
    return cursor;
}

static void check_cell(AmCursor *cursor, AmCursor *relayed, int column) {
    const AmCellType type = am_cursor_get_type(cursor, column);
    const char *text = am_cursor_get_text(cursor, column);
    const double real = am_cursor_get_double(cursor, column);
    size_t size, relayed_size;
    const uint8_t *bytes = am_cursor_get_blob(cursor, column, &size);
    const uint8_t *relayed_bytes = am_cursor_get_blob(relayed, column, &relayed_size);

    CHECK(type <= AM_CELL_BLOB && (type == AM_CELL_NULL || column < am_cursor_get_column_count(cursor)));
    CHECK(type != AM_CELL_TEXT || text[size] == '\0');
    CHECK(type != AM_CELL_INTEGER || strtoll(text, NULL, 10) == am_cursor_get_int64(cursor, column));
    CHECK(type != AM_CELL_REAL || __builtin_isnan(real) || strtod(text, NULL) == real);

    CHECK(am_cursor_get_type(relayed, column) == type && text_equal(am_cursor_get_text(relayed, column), text));
    CHECK(am_cursor_get_int64(relayed, column) == am_cursor_get_int64(cursor, column));
    CHECK(relayed_size == size && (!bytes || memcmp(bytes, relayed_bytes, size) == 0));
}

void target_run(Input input) {
    const size_t n_columns = input_word(&input) % (ARRAY_SIZE(columns) + 1);
    const size_t window_size = input_word(&input) % CURSOR_WINDOW_MAX_SIZE;
    AM_AUTO(AmParcel) parcel = input_to_parcel(input);
    AM_AUTO(AmParcel) same = input_to_parcel(input);
    AM_AUTO(AmCursor) cursor = cursor_open(n_columns, fetch_from_parcel, parcel);
    AM_AUTO(AmCursor) source = cursor_open(n_columns, fetch_from_parcel, same);
    Relay relay = {source, window_size};
    AM_AUTO(AmCursor) relayed = source ? cursor_open(n_columns, fetch_from_relay, &relay) : NULL;
    AM_AUTO_ERROR(error);
    int r;

    if (!cursor)
        return;
    while ((r = am_cursor_next(cursor, &error)) > 0) {
        CHECK(am_cursor_next(relayed, NULL) == 1);
        for (int column = -1; column <= (int)n_columns; column++)
            check_cell(cursor, relayed, column);
    }
    CHECK(r == 0 || (r == -EBADMSG && am_error_is_set(&error)));
    CHECK(am_cursor_next(cursor, NULL) == r && (relayed ? am_cursor_next(relayed, NULL) : -EBADMSG) == r);
}

static void seed_add_rows(size_t n_rows, size_t window_size) {
    AM_AUTO(AmParcel) parcel = am_parcel_new();
    AM_AUTO(AmCursor) cursor = NULL;

    CHECK(am_cursor_new_matrix(columns, 5, &cursor) == 0);
    for (size_t i = 0; i < n_rows; i++) {
        AmRow *row = am_cursor_add_row(cursor);

        am_row_add_int64(row, -7);
        am_row_add_null(row);
        am_row_add_double(row, 0.1);
        am_row_add_text(row, "1e3");
        am_row_add_blob(row, (const uint8_t *)"a\0b", i);
    }
    am_parcel_write_int32(parcel, 5);
    am_parcel_write_int32(parcel, 100);
    for (bool last = false; !last;) {
        AM_AUTO(CursorWindow) window = NULL;

        CHECK(cursor_window_fill(cursor, window_size, &window, NULL) == 0 && cursor_window_write(parcel, window) == 0);
        last = cursor_window_is_last(window);
    }
    seed_add_parcel(parcel);
}

void target_seed(void) {
    static const uint8_t in_blob[] = "\1\0\0\0\0\1\0\0"
                                     "\1\0\0\0\14\0\0\0\1\0\0\0@@s\3\14\0\0\0"
                                     "\10\0\0\0\3\2\0\0\0hi\0";

    seed_add_rows(0, 100);
    seed_add_rows(3, 1);
    seed_add_rows(3, 1000);
    seed_add(in_blob, sizeof(in_blob) - 1);
}
