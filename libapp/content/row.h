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

void row_begin(AmRow *row);
/* Ends the writing. Fails if any of it did. */
int row_close(AmRow *row, Bytes *ret, AmError *error);
/* Forgets the rows, and opens for writing again. */
void row_reset(AmRow *row);
void row_deinit(AmRow *row);

typedef struct Cell {
    AmCellType type;
    union {
        int64_t integer;
        double real;
        Bytes bytes; /* without a text's NUL */
    };
} Cell;

/* These two trust nothing, and fail with -EBADMSG. */

/* The first row of `rows`, with its head. */
int row_first(Bytes rows, Bytes *ret);
/* Returns the number of cells in a row from row_first(). They point into it. */
int row_decode(Bytes row, Cell *cells, size_t n_columns);
