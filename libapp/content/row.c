#include "content/row.h"

#include "base/util.h"

#define MIN_CAPACITY ((size_t)256)

static int row_fail(AmRow *row, int result) {
    row->result = result;
    return result;
}

static int row_reserve(AmRow *row, size_t size) {
    if (size <= row->capacity - row->size)
        return 0;

    const size_t capacity = MAX(MAX(row->size + size, row->capacity * 2), MIN_CAPACITY);
    uint8_t *bytes = realloc(row->bytes, capacity);
    if (!bytes)
        return row_fail(row, -ENOMEM);
    row->bytes = bytes;
    row->capacity = capacity;
    return 0;
}

static void row_write_head(AmRow *row) {
    const uint32_t size = (uint32_t)(row->size - row->head - ROW_HEAD_SIZE);

    memcpy(row->bytes + row->head, &size, sizeof(size));
}

void row_begin(AmRow *row) {
    assert(!row->closed);

    if (row->result < 0 || row_reserve(row, ROW_HEAD_SIZE) < 0)
        return;
    row->head = row->size;
    row->size += ROW_HEAD_SIZE;
    row->n_cells = 0;
    row_write_head(row);
}

int row_close(AmRow *row, Bytes *ret, AmError *error) {
    row->closed = true;

    if (row->result == -ERANGE)
        return am_error_set_errno(error, ERANGE, "a row has more cells than the cursor's %zu columns", row->n_columns);
    if (row->result == -EMSGSIZE)
        return am_error_set_errno(error, EMSGSIZE, "a row is past the limit of %zu GiB", AM_CURSOR_MAX_ROW_SIZE >> 30);
    if (row->result < 0)
        return am_error_set_errno(error, row->result, "cannot add a cell to a row: %m");
    *ret = (Bytes){row->bytes, row->size};
    return 0;
}

void row_reset(AmRow *row) {
    row->size = 0;
    row->closed = false;
}

void row_deinit(AmRow *row) {
    free(row->bytes);
}

/* Adds a cell with `size` bytes behind its type, which the caller fills. */
static inline int row_add_cell(AmRow *row, AmCellType type, size_t size, uint8_t **ret) {
    if (!row || row->closed)
        return -EINVAL;
    if (row->result < 0)
        return row->result;
    if (row->n_cells == row->n_columns)
        return row_fail(row, -ERANGE);
    if (size >= AM_CURSOR_MAX_ROW_SIZE - (row->size - row->head))
        return row_fail(row, -EMSGSIZE);
    if (row_reserve(row, 1 + size) < 0)
        return -ENOMEM;

    row->bytes[row->size] = (uint8_t)type;
    *ret = row->bytes + row->size + 1;
    row->size += 1 + size;
    row->n_cells++;
    row_write_head(row);
    return 0;
}

static inline int row_add_fixed(AmRow *row, AmCellType type, const void *value, size_t size) {
    uint8_t *space;

    const int r = row_add_cell(row, type, size, &space);
    if (r < 0)
        return r;
    memcpy(space, value, size);
    return 0;
}

static int row_add_run(AmRow *row, AmCellType type, const void *bytes, size_t size) {
    const uint32_t length = (uint32_t)MIN(size, AM_CURSOR_MAX_ROW_SIZE);
    uint8_t *space;

    if (!bytes)
        return am_row_add_null(row);

    const int r = row_add_cell(row, type, sizeof(length) + length + (type == AM_CELL_TEXT), &space);
    if (r < 0)
        return r;
    space = mempcpy(mempcpy(space, &length, sizeof(length)), bytes, length);
    if (type == AM_CELL_TEXT)
        *space = '\0';
    return 0;
}

int am_row_add_null(AmRow *row) {
    uint8_t *space;

    return row_add_cell(row, AM_CELL_NULL, 0, &space);
}

int am_row_add_int64(AmRow *row, int64_t value) {
    return row_add_fixed(row, AM_CELL_INTEGER, &value, sizeof(value));
}

int am_row_add_double(AmRow *row, double value) {
    return row_add_fixed(row, AM_CELL_REAL, &value, sizeof(value));
}

int am_row_add_text(AmRow *row, const char *text) {
    return row_add_run(row, AM_CELL_TEXT, text, text ? strlen(text) : 0);
}

int am_row_add_text_sized(AmRow *row, const char *text, size_t length) {
    return row_add_run(row, AM_CELL_TEXT, text, length);
}

int am_row_add_blob(AmRow *row, const uint8_t *bytes, size_t size) {
    return row_add_run(row, AM_CELL_BLOB, size > 0 ? bytes : (const uint8_t *)"", size);
}

static inline bool bytes_take(Bytes *rest, size_t size, Bytes *ret) {
    if (size > rest->size)
        return false;
    *ret = (Bytes){rest->start, size};
    *rest = (Bytes){rest->start + size, rest->size - size};
    return true;
}

static inline bool bytes_read(Bytes *rest, void *value, size_t size) {
    Bytes taken;

    if (!bytes_take(rest, size, &taken))
        return false;
    memcpy(value, taken.start, size);
    return true;
}

static inline bool bytes_take_run(Bytes *rest, Bytes *ret) {
    uint32_t size;

    return bytes_read(rest, &size, sizeof(size)) && bytes_take(rest, size, ret);
}

int row_first(Bytes rows, Bytes *ret) {
    Bytes rest = rows, cells;

    if (!bytes_take_run(&rest, &cells))
        return -EBADMSG;
    *ret = (Bytes){rows.start, ROW_HEAD_SIZE + cells.size};
    return 0;
}

static inline bool cell_decode(Bytes *rest, Cell *cell) {
    uint8_t type, terminator = 1;

    if (!bytes_read(rest, &type, sizeof(type)))
        return false;

    cell->type = (AmCellType)type;
    switch (cell->type) {
    case AM_CELL_NULL:
        return true;
    case AM_CELL_INTEGER:
        return bytes_read(rest, &cell->integer, sizeof(cell->integer));
    case AM_CELL_REAL:
        return bytes_read(rest, &cell->real, sizeof(cell->real));
    case AM_CELL_TEXT:
        return bytes_take_run(rest, &cell->bytes) && bytes_read(rest, &terminator, 1) && terminator == '\0';
    case AM_CELL_BLOB:
        return bytes_take_run(rest, &cell->bytes);
    }
    return false;
}

int row_decode(Bytes row, Cell *cells, size_t n_columns) {
    Bytes rest = {row.start + ROW_HEAD_SIZE, row.size - ROW_HEAD_SIZE};
    size_t count = 0;

    for (; rest.size > 0; count++) {
        if (count == n_columns || !cell_decode(&rest, &cells[count]))
            return -EBADMSG;
    }
    return (int)count;
}
