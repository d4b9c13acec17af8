#pragma once

/* Rows have one form in every kind of cursor and in windows, so that they pass from one to the next as plain bytes:
 *
 *     row      uint32 size of the cells, the cells; those missing at the end are null
 *     cell     uint8 AmCellType, then by type:
 *     integer  int64          real  double          text  uint32 length, bytes, NUL          blob  uint32 size, bytes
 *
 * Numbers are in the machine's byte order, and nothing is aligned. */

#include <libapp/cursor.h>

#define ROW_HEAD_SIZE sizeof(uint32_t)

typedef struct Bytes {
    const uint8_t *start;
    size_t size;
} Bytes;

/* Writes rows one behind the other. Starts zeroed, but for the number of columns. */
struct AmRow {
    size_t n_columns;
    uint8_t *bytes;
    size_t size, capacity;
    size_t head;    /* where the row that is being written starts */
    size_t n_cells; /* in that row */
    int result;     /* the first failure, after which nothing is written */
    bool closed;    /* the bytes are being read, and must not move */
};

typedef struct Cell {
    AmCellType type;
    union {
        int64_t integer;
        double real;
        Bytes bytes; /* without a text's NUL */
    };
} Cell;

/* Starts a row, for am_row_add_null() and its kin. */
void row_begin(AmRow *row);
/* Adds a whole row, with a cell for each column, which is quicker. */
int row_encode(AmRow *row, const Cell *cells);
/* Ends the writing. Fails if any of it did. */
int row_close(AmRow *row, Bytes *ret, AmError *error);
/* Forgets the rows, and opens for writing again. */
void row_reset(AmRow *row);
void row_deinit(AmRow *row);

/* These trust nothing, and the first two fail with -EBADMSG. */

/* The first row of `rows`, with its head. */
static inline int row_first(Bytes rows, Bytes *ret) {
    uint32_t size;

    if (rows.size < ROW_HEAD_SIZE)
        return -EBADMSG;
    memcpy(&size, rows.start, sizeof(size));
    if (size > rows.size - ROW_HEAD_SIZE)
        return -EBADMSG;
    *ret = (Bytes){rows.start, ROW_HEAD_SIZE + size};
    return 0;
}

/* Returns the number of cells in a row from row_first(). They point into it. */
int row_decode(Bytes row, Cell *cells, size_t n_columns);
/* As many whole rows from the start of `rows` as fit into `max_size` bytes. */
Bytes row_span(Bytes rows, size_t max_size);
