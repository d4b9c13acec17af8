/* The reading side, which is the same for every kind of cursor. */

#include "content/cursor.h"

#include <inttypes.h>
#include <libapp/value.h>
#include <locale.h>
#include <math.h>
#include <stdio.h>

typedef struct NumberText {
    char text[32];
} NumberText;

struct AmCursor {
    CursorSource *source;
    AmValue *names;
    Bytes rows; /* what is left of the source's last run */
    bool ended;
    AmError failure;
    NumberText *number_texts; /* one for each column; they lie behind the cells */
    int n_columns;
    int n_cells; /* 0 off a row */
    Cell cells[];
};

int cursor_new(const char *const *columns, size_t column_count, CursorSource *source, AmCursor **ret) {
    if (!ret || column_count > AM_CURSOR_MAX_COLUMNS)
        return -EINVAL;
    for (size_t i = 0; i < column_count; i++) {
        if (!columns || !columns[i])
            return -EINVAL;
    }

    AM_AUTO(AmValue) names = am_value_new_string_array(columns, column_count);
    AmCursor *cursor = names ? malloc(sizeof(*cursor) + column_count * (sizeof(Cell) + sizeof(NumberText))) : NULL;
    if (!cursor)
        return -ENOMEM;
    *cursor = (AmCursor){.source = source, .names = AM_TAKE(names), .n_columns = (int)column_count};
    cursor->number_texts = (NumberText *)&cursor->cells[column_count];
    *ret = cursor;
    return 0;
}

void am_cursor_free(AmCursor *cursor) {
    if (!cursor)
        return;
    cursor->source->free(cursor->source);
    am_value_free(cursor->names);
    am_error_clear(&cursor->failure);
    free(cursor);
}

CursorSource *cursor_get_source(const AmCursor *cursor) {
    return cursor->source;
}

int am_cursor_get_column_count(const AmCursor *cursor) {
    return cursor ? cursor->n_columns : 0;
}

const char *am_cursor_get_column_name(const AmCursor *cursor, int column) {
    if (column < 0 || column >= am_cursor_get_column_count(cursor))
        return NULL;
    return am_value_get_string_array(cursor->names, NULL)[column];
}

/* Names and numbers read the same whatever locale the program has chosen. glibc's "C" locale is static, so this
 * neither fails nor needs freeing. */
static locale_t c_locale(void) {
    return newlocale(LC_ALL_MASK, "C", (locale_t)0);
}

int am_cursor_get_column_index(const AmCursor *cursor, const char *name) {
    int similar = -ENOENT;

    if (!cursor || !name)
        return -EINVAL;
    for (int column = 0; column < cursor->n_columns; column++) {
        const char *candidate = am_cursor_get_column_name(cursor, column);

        if (strcmp(candidate, name) == 0)
            return column;
        if (similar < 0 && strcasecmp_l(candidate, name, c_locale()) == 0)
            similar = column;
    }
    return similar;
}

int cursor_fail(AmCursor *cursor, int result, const char *what, AmError *error) {
    am_error_set_errno(&cursor->failure, result, "%s: %m", what);
    return am_error_copy(error, &cursor->failure);
}

static void cursor_refill(AmCursor *cursor) {
    const int r = cursor->source->refill(cursor->source, &cursor->rows, &cursor->failure);

    cursor->ended = r == 0;
    if (r < 0 && cursor->failure.result == 0)
        cursor_fail(cursor, r, "cannot get the cursor's next row", NULL);
    else if (r >= 0 && cursor->failure.result < 0)
        am_error_clear(&cursor->failure);
}

/* For when no whole row is at hand, or the cursor has failed. */
static int cursor_seek_row(AmCursor *cursor, Bytes *ret, AmError *error) {
    while (cursor->rows.size == 0 && !cursor->ended && cursor->failure.result == 0)
        cursor_refill(cursor);
    if (cursor->failure.result < 0)
        return am_error_copy(error, &cursor->failure);
    if (cursor->ended)
        return 0;

    const int r = row_first(cursor->rows, ret);
    return r < 0 ? cursor_fail(cursor, r, "the provider sent a row that is cut short", error) : 1;
}

static inline int cursor_peek_row(AmCursor *cursor, Bytes *ret, AmError *error) {
    cursor->n_cells = 0;
    if (cursor->failure.result == 0 && !cursor->ended && row_first(cursor->rows, ret) >= 0)
        return 1;
    return cursor_seek_row(cursor, ret, error);
}

int cursor_peek_rows(AmCursor *cursor, size_t max_size, Bytes *ret, AmError *error) {
    const int r = cursor_peek_row(cursor, ret, error);

    if (r > 0 && ret->size < max_size)
        *ret = row_span(cursor->rows, max_size);
    return r;
}

void cursor_skip_rows(AmCursor *cursor, Bytes rows) {
    cursor->rows = (Bytes){rows.start + rows.size, cursor->rows.size - rows.size};
}

int am_cursor_next(AmCursor *cursor, AmError *error) {
    Bytes row = {0};

    if (!cursor)
        return am_error_set(error, AM_EX_NULL_POINTER, "no cursor to move");

    int r = cursor_peek_row(cursor, &row, error);
    if (r <= 0)
        return r;
    cursor_skip_rows(cursor, row);

    r = row_decode(row, cursor->cells, (size_t)cursor->n_columns);
    if (r < 0)
        return cursor_fail(cursor, r, "the provider sent a row that is not well formed", error);
    cursor->n_cells = r;
    return 1;
}

static const Cell *cursor_cell(const AmCursor *cursor, int column) {
    static const Cell null_cell = {.type = AM_CELL_NULL};

    return cursor && column >= 0 && column < cursor->n_cells ? &cursor->cells[column] : &null_cell;
}

AmCellType am_cursor_get_type(const AmCursor *cursor, int column) {
    return cursor_cell(cursor, column)->type;
}

static int64_t real_to_integer(double real) {
    if (isnan(real))
        return 0;
    if (real >= (double)INT64_MAX)
        return INT64_MAX;
    return real <= (double)INT64_MIN ? INT64_MIN : (int64_t)real;
}

int64_t am_cursor_get_int64(const AmCursor *cursor, int column) {
    const Cell *cell = cursor_cell(cursor, column);

    switch (cell->type) {
    case AM_CELL_INTEGER:
        return cell->integer;
    case AM_CELL_REAL:
        return real_to_integer(cell->real);
    case AM_CELL_TEXT:
        return strtoll_l((const char *)cell->bytes.start, NULL, 10, c_locale());
    default:
        return 0;
    }
}

double am_cursor_get_double(const AmCursor *cursor, int column) {
    const Cell *cell = cursor_cell(cursor, column);

    switch (cell->type) {
    case AM_CELL_INTEGER:
        return (double)cell->integer;
    case AM_CELL_REAL:
        return cell->real;
    case AM_CELL_TEXT:
        return strtod_l((const char *)cell->bytes.start, NULL, c_locale());
    default:
        return 0;
    }
}

/* With no more digits than it takes to read the same number back. */
static const char *real_to_text(double real, NumberText *number) {
    const locale_t previous = uselocale(c_locale());

    for (int digits = 15; digits <= 17; digits++) {
        snprintf(number->text, sizeof(number->text), "%.*g", digits, real);
        if (strtod(number->text, NULL) == real)
            break;
    }
    uselocale(previous);
    return number->text;
}

/* Apart, so that reading a text does not pay for this one's stack frame. */
__attribute__((noinline)) static const char *number_to_text(const Cell *cell, NumberText *number) {
    if (cell->type == AM_CELL_REAL)
        return real_to_text(cell->real, number);
    snprintf(number->text, sizeof(number->text), "%" PRId64, cell->integer);
    return number->text;
}

const char *am_cursor_get_text(AmCursor *cursor, int column) {
    const Cell *cell = cursor_cell(cursor, column);

    switch (cell->type) {
    case AM_CELL_INTEGER:
    case AM_CELL_REAL:
        return number_to_text(cell, &cursor->number_texts[column]);
    case AM_CELL_TEXT:
        return (const char *)cell->bytes.start;
    default:
        return NULL;
    }
}

const uint8_t *am_cursor_get_blob(const AmCursor *cursor, int column, size_t *ret_size) {
    const Cell *cell = cursor_cell(cursor, column);
    const Bytes bytes = cell->type == AM_CELL_TEXT || cell->type == AM_CELL_BLOB ? cell->bytes : (Bytes){0};

    if (ret_size)
        *ret_size = bytes.size;
    return bytes.start;
}
