#include "binder/parcel.h"
#include "content/cursor-window.h"
#include "content/row.h"
#include "samples.h"

/* The head of a row, an integer cell, and a blob cell with no bytes. */
#define ROW_OVERHEAD ((size_t)(4 + 9 + 5))

static const char *const columns[] = {"_id", "body"};

/* Both ends of a query, with a parcel between them. */
typedef struct Query {
    int64_t n_rows;
    size_t row_size;
    int64_t large_row; /* if not 0, this one is three windows large */
    bool fails;        /* in place of the end */

    AmCursor *provider;
    int64_t produced;
    size_t n_windows, n_blobs;
    int64_t most_ahead; /* of the client */
} Query;

static size_t body_size(const Query *query, int64_t id) {
    return id == query->large_row ? 3 * CURSOR_WINDOW_MAX_SIZE : query->row_size - ROW_OVERHEAD;
}

static int query_next(void *userdata, AmRow *row, AmError *error) {
    static uint8_t body[3 * CURSOR_WINDOW_MAX_SIZE];
    Query *query = userdata;

    if (query->produced == query->n_rows)
        return query->fails ? am_error_set(error, AM_EX_ILLEGAL_STATE, "the table is gone") : 0;

    const int64_t id = ++query->produced;
    body[body_size(query, id) - 1] = (uint8_t)id;
    am_row_add_int64(row, id);
    am_row_add_blob(row, body, body_size(query, id));
    return 1;
}

static int query_fetch(void *userdata, CursorWindow **ret, AmError *error) {
    Query *query = userdata;
    AM_AUTO(CursorWindow) window = NULL;
    AM_AUTO(AmParcel) parcel = am_parcel_new();

    const int r = cursor_window_fill(query->provider, CURSOR_WINDOW_MAX_SIZE, &window, error);
    if (r < 0)
        return r;
    cr_assert_eq(cursor_window_write(parcel, window), 0);
    query->n_windows++;
    query->n_blobs += parcel_has_attachments(parcel);
    return cursor_window_read(parcel, ret);
}

static void query_close(void *query) {
    am_cursor_free(AM_TAKE(((Query *)query)->provider));
}

/* Checks every row on the client's side, and returns how the cursor ended. */
static int query_run(Query *query, AmError *error) {
    const AmCursorOps ops = {.size = sizeof(ops), .next = query_next};
    CursorWindow *first;
    AmCursor *client;
    int64_t count = 0, wrong = 0;
    int r;

    cr_assert_eq(am_cursor_new(columns, 2, &ops, query, &query->provider), 0);
    cr_assert_eq(query_fetch(query, &first, NULL), 0);
    cr_assert_eq(cursor_new_windowed(columns, 2, first, query_fetch, query, query_close, &client), 0);
    cursor_window_free(first);

    while ((r = am_cursor_next(client, error)) > 0) {
        size_t size;
        const uint8_t *body = am_cursor_get_blob(client, 1, &size);

        count++;
        wrong += am_cursor_get_int64(client, 0) != count || size != body_size(query, count) ||
                 body[size - 1] != (uint8_t)count;
        query->most_ahead = MAX(query->most_ahead, query->produced - count);
    }
    am_cursor_free(client);
    cr_assert_null(query->provider);
    cr_assert_eq(count, query->n_rows);
    cr_assert_eq(wrong, 0);
    return r;
}

static void assert_windows(int64_t n_rows, size_t row_size, size_t n_windows, size_t n_blobs) {
    Query query = {.n_rows = n_rows, .row_size = row_size};

    cr_assert_eq(query_run(&query, NULL), 0);
    cr_assert_eq(query.n_windows, n_windows, "%zu windows for rows of %zu", query.n_windows, row_size);
    cr_assert_eq(query.n_blobs, n_blobs, "%zu blobs for rows of %zu", query.n_blobs, row_size);
}

Test(cursor_window, a_small_result_travels_in_the_parcel) {
    assert_windows(0, 32, 1, 0);
    assert_windows(1, CURSOR_WINDOW_INLINE_SIZE - 1, 1, 0);
    assert_windows(2, CURSOR_WINDOW_INLINE_SIZE / 2, 1, 0);
    assert_windows(1, CURSOR_WINDOW_INLINE_SIZE + 1, 1, 1);
}

Test(cursor_window, c16_rows_cross_in_shared_windows_of_2_mib) {
    assert_windows(2047, 1024, 1, 1);
    assert_windows(2048, 1024, 1, 1);
    assert_windows(2049, 1024, 2, 1);
}

Test(cursor_window, a_row_larger_than_a_window_gets_one_of_its_own) {
    Query query = {.n_rows = 5, .row_size = 32, .large_row = 3};

    cr_assert_eq(query_run(&query, NULL), 0);
    cr_assert_eq(query.n_windows, 3);
}

typedef struct Slicer {
    AmCursor *cursor;
    size_t window_size, n_windows;
} Slicer;

static int slicer_fetch(void *userdata, CursorWindow **ret, AmError *error) {
    Slicer *slicer = userdata;

    slicer->n_windows++;
    return cursor_window_fill(slicer->cursor, slicer->window_size, ret, error);
}

Test(cursor_window, rows_that_are_all_at_hand_are_divided_only_between_rows) {
    const size_t n_rows = 12, row_size = 4 + 9;

    for (size_t size = 1; size <= (n_rows + 1) * row_size; size++) {
        AM_AUTO(AmCursor) matrix = NULL;
        AM_AUTO(AmCursor) client = NULL;
        AM_AUTO(CursorWindow) first = NULL;

        cr_assert_eq(am_cursor_new_matrix(columns, 1, &matrix), 0);
        for (size_t i = 0; i < n_rows; i++)
            am_row_add_int64(am_cursor_add_row(matrix), (int64_t)i);

        Slicer slicer = {matrix, size, 0};
        cr_assert_eq(slicer_fetch(&slicer, &first, NULL), 0);
        cr_assert_eq(cursor_new_windowed(columns, 1, first, slicer_fetch, &slicer, NULL, &client), 0);
        for (size_t i = 0; i < n_rows; i++)
            cr_assert(am_cursor_next(client, NULL) == 1 && am_cursor_get_int64(client, 0) == (int64_t)i);
        cr_assert_eq(am_cursor_next(client, NULL), 0);
        cr_assert_eq(slicer.n_windows, howmany(n_rows, MAX(size / row_size, 1)), "windows of %zu bytes", size);
    }
}

Test(cursor_window, a_row_that_is_added_whole_has_the_same_bytes_and_the_same_limit) {
    Cell cells[] = {
        {AM_CELL_INTEGER, .integer = -7},
        {AM_CELL_NULL, .integer = 0},
        {AM_CELL_REAL, .real = 0.1},
        {AM_CELL_TEXT, .bytes = {(const uint8_t *)"abc", 2}},
        {AM_CELL_BLOB, .bytes = {(const uint8_t *)"a\0b", 3}},
    };
    AmRow whole = {.n_columns = ARRAY_SIZE(cells)}, piecemeal = whole;

    for (int i = 0; i < 20; i++) {
        cr_assert_eq(row_encode(&whole, cells), 0);
        row_begin(&piecemeal);
        am_row_add_int64(&piecemeal, -7);
        am_row_add_null(&piecemeal);
        am_row_add_double(&piecemeal, 0.1);
        am_row_add_text(&piecemeal, "ab");
        am_row_add_blob(&piecemeal, (const uint8_t *)"a\0b", 3);
    }
    cr_assert(whole.size == piecemeal.size && memcmp(whole.bytes, piecemeal.bytes, whole.size) == 0);

    cells[4].bytes.size = SIZE_MAX;
    cr_assert_eq(row_encode(&whole, cells), -EMSGSIZE);
    row_begin(&piecemeal);
    cr_assert_eq(am_row_add_blob(&piecemeal, cells[4].bytes.start, SIZE_MAX), -EMSGSIZE);
    row_deinit(&whole);
    row_deinit(&piecemeal);
}

Test(cursor_window, a_million_rows_stream_one_window_at_a_time, .timeout = 60) {
    Query query = {.n_rows = 1000000, .row_size = 32};

    cr_assert_eq(query_run(&query, NULL), 0);
    cr_assert_leq(query.most_ahead, (int64_t)(CURSOR_WINDOW_MAX_SIZE / 32));
}

Test(cursor_window, a_failure_arrives_after_the_rows_before_it) {
    Query query = {.n_rows = 10, .row_size = 32, .fails = true};
    AM_AUTO_ERROR(error);

    cr_assert_eq(query_run(&query, &error), -EBADFD);
    cr_assert_str_eq(am_error_message(&error), "the table is gone");
}

static int fetch_nothing(UNUSED void *unused, CursorWindow **ret, UNUSED AmError *error) {
    *ret = NULL;
    return 0;
}

/* Reads a window and touches every cell. Returns how the cursor ended. */
static int read_rows(AmParcel *parcel) {
    AM_AUTO(CursorWindow) window = NULL;
    AM_AUTO(AmCursor) cursor = NULL;

    int r = cursor_window_read(parcel, &window);
    if (r < 0)
        return r;
    am_parcel_rewind(parcel);

    r = cursor_new_windowed(columns, 2, window, fetch_nothing, NULL, NULL, &cursor);
    while (r >= 0 && (r = am_cursor_next(cursor, NULL)) > 0) {
        for (int column = 0; column < 2; column++)
            cr_assert_lt(strlen(am_cursor_get_text(cursor, column) ?: ""), am_parcel_size(parcel));
    }
    return r;
}

Test(cursor_window, a_damaged_parcel_is_refused_or_read_safely) {
    AM_AUTO(AmCursor) cursor = NULL;
    AM_AUTO(CursorWindow) window = NULL;
    AM_AUTO(AmParcel) parcel = am_parcel_new();

    cr_assert_eq(am_cursor_new_matrix(columns, 2, &cursor), 0);
    for (size_t i = 0; i < 8; i++) {
        AmRow *row = am_cursor_add_row(cursor);

        am_row_add_double(row, 0.5);
        am_row_add_text_sized(row, "abcdefgh", i);
    }
    cr_assert_eq(cursor_window_fill(cursor, CURSOR_WINDOW_MAX_SIZE, &window, NULL), 0);
    cursor_window_write(parcel, window);
    assert_survives_damage(parcel, read_rows);
}

Test(cursor_window, forged_windows_are_refused) {
    AM_AUTO(AmParcel) two_nulls = PARCEL_OF(1, 20, true, 0, 6, 2, 0);
    AM_AUTO(AmParcel) three_nulls = PARCEL_OF(1, 20, true, 0, 7, 3, 0);
    AM_AUTO(AmParcel) empty_but_not_last = PARCEL_OF(1, 12, false, 0, 0);
    AM_AUTO(CursorWindow) none = NULL;

    cr_assert_eq(read_rows(two_nulls), 0);
    cr_assert_eq(read_rows(three_nulls), -EBADMSG);
    cr_assert_eq(cursor_window_read(empty_but_not_last, &none), -EBADMSG);
}

Test(cursor_window, rows_that_pass_the_end_of_their_blob_are_refused) {
    for (int32_t size = 8; size <= 12; size += 4) {
        AM_AUTO(AmParcel) parcel = PARCEL_OF(1);
        AM_AUTO(AmBlob) blob = NULL;
        uint8_t *bytes;

        cr_assert_eq(am_blob_new(8, &blob, &bytes), 0);
        am_blob_seal(blob);
        am_parcel_begin_section(parcel);
        am_parcel_write_bool(parcel, true);
        am_parcel_write_blob(parcel, blob);
        am_parcel_write_int32(parcel, size);
        am_parcel_end_section(parcel);
        cr_assert_eq(read_rows(parcel), size == 8 ? 0 : -EBADMSG);
    }
}
