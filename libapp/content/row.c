#include "content/row.h"

#include "base/util.h"

#define MIN_CAPACITY ((size_t)256)

static int row_fail(AmRow *row, int result) {
    row->result = result;
    return result;
}

static int row_grow(AmRow *row, size_t size) {
    const size_t capacity = MAX(MAX(row->size + size, row->capacity * 2), MIN_CAPACITY);
    uint8_t *bytes = realloc(row->bytes, capacity);
    if (!bytes)
        return row_fail(row, -ENOMEM);
    row->bytes = bytes;
    row->capacity = capacity;
    return 0;
}

static inline int row_reserve(AmRow *row, size_t size) {
    return size <= row->capacity - row->size ? 0 : row_grow(row, size);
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

/* No more than a row's limit and a few bytes, so that a sum which is checked after each cell cannot overflow. */
static inline size_t cell_size(const Cell *cell) {
    switch (cell->type) {
    case AM_CELL_INTEGER:
    case AM_CELL_REAL:
        return 1 + sizeof(cell->integer);
    case AM_CELL_TEXT:
    case AM_CELL_BLOB:
        return 1 + sizeof(uint32_t) + MIN(cell->bytes.size, AM_CURSOR_MAX_ROW_SIZE) + (cell->type == AM_CELL_TEXT);
    default:
        return 1;
    }
}

/* Returns the end of what it wrote. */
static inline uint8_t *cell_encode(uint8_t *space, Cell cell) {
    *space++ = (uint8_t)cell.type;
    if (cell.type == AM_CELL_NULL)
        return space;
    if (cell.type == AM_CELL_INTEGER || cell.type == AM_CELL_REAL)
        return mempcpy(space, &cell.integer, sizeof(cell.integer));

    const uint32_t length = (uint32_t)cell.bytes.size;
    space = mempcpy(mempcpy(space, &length, sizeof(length)), cell.bytes.start, length);
    if (cell.type == AM_CELL_TEXT)
        *space++ = '\0';
    return space;
}

int row_encode(AmRow *row, const Cell *cells) {
    const size_t n_columns = row->n_columns;
    size_t size = ROW_HEAD_SIZE;

    assert(!row->closed);

    for (size_t i = 0; i < n_columns; i++) {
        size += cell_size(&cells[i]);
        if (size > AM_CURSOR_MAX_ROW_SIZE)
            return row_fail(row, -EMSGSIZE);
    }
    if (row->result < 0 || row_reserve(row, size) < 0)
        return row->result;

    row->head = row->size;
    row->size += size;
    row->n_cells = n_columns;
    row_write_head(row);

    uint8_t *space = row->bytes + row->head + ROW_HEAD_SIZE;
    for (size_t i = 0; i < n_columns; i++)
        space = cell_encode(space, cells[i]);
    return 0;
}

static inline int row_add_cell(AmRow *row, Cell cell) {
    const size_t size = cell_size(&cell);

    if (!row || row->closed)
        return -EINVAL;
    if (row->result < 0)
        return row->result;
    if (row->n_cells == row->n_columns)
        return row_fail(row, -ERANGE);
    if (size > AM_CURSOR_MAX_ROW_SIZE - (row->size - row->head))
        return row_fail(row, -EMSGSIZE);
    if (row_reserve(row, size) < 0)
        return -ENOMEM;

    cell_encode(row->bytes + row->size, cell);
    row->size += size;
    row->n_cells++;
    row_write_head(row);
    return 0;
}

int am_row_add_null(AmRow *row) {
    return row_add_cell(row, (Cell){.type = AM_CELL_NULL});
}

int am_row_add_int64(AmRow *row, int64_t value) {
    return row_add_cell(row, (Cell){.type = AM_CELL_INTEGER, .integer = value});
}

int am_row_add_double(AmRow *row, double value) {
    return row_add_cell(row, (Cell){.type = AM_CELL_REAL, .real = value});
}

static int row_add_run(AmRow *row, AmCellType type, const void *bytes, size_t size) {
    return bytes ? row_add_cell(row, (Cell){.type = type, .bytes = {bytes, size}}) : am_row_add_null(row);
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

Bytes row_span(Bytes rows, size_t max_size) {
    Bytes rest = {rows.start, MIN(rows.size, max_size)}, row;

    while (row_first(rest, &row) >= 0)
        bytes_take(&rest, row.size, &row);
    return (Bytes){rows.start, (size_t)(rest.start - rows.start)};
}
