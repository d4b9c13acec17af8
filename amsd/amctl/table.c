#include "amsd/amctl/table.h"

#include <locale.h>
#include <stdio.h>
#include <wchar.h>

#include "amsd/amctl/output.h"
#include "base/text.h"
#include "base/util.h"

#define PAGE_ROWS 1000
#define PAGE_BYTES ((size_t)4 << 20)
#define COLUMN_GAP 2
/* A longer cell pushes the rest of its own row aside, and no other. */
#define MAX_COLUMN_WIDTH 60

struct Table {
    size_t n_columns;
    size_t *widths;
    char **cells; /* escaped */
    size_t n_cells;
    size_t n_bytes;
    locale_t utf8; /* 0 where the machine has no such locale */
    bool out_of_memory;
    bool headed; /* the first row has been printed */
};

Table *table_new(size_t n_columns) {
    AM_AUTO(Table) table = calloc(1, sizeof(*table));

    assert(n_columns > 0);
    if (!table)
        return NULL;
    table->n_columns = n_columns;
    table->widths = calloc(n_columns, sizeof(*table->widths));
    table->cells = calloc(n_columns * PAGE_ROWS, sizeof(*table->cells));
    table->utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0);
    return table->widths && table->cells ? AM_TAKE(table) : NULL;
}

static void table_drop_cells(Table *table) {
    while (table->n_cells > 0)
        free(table->cells[--table->n_cells]);
    table->n_bytes = 0;
}

void table_free(Table *table) {
    if (!table)
        return;
    table_drop_cells(table);
    if (table->utf8)
        freelocale(table->utf8);
    free(table->cells);
    free(table->widths);
    free(table);
}

/* How many of a terminal's columns the text takes up. */
static size_t table_measure(const Table *table, const char *text) {
    locale_t saved = uselocale(table->utf8);
    size_t width = 0;

    for (const char *end = text + strlen(text); text < end;) {
        const size_t length = text_utf8_length(text, (size_t)(end - text)) ?: 1;
        wchar_t character;
        const int columns = mbrtowc(&character, text, length, &(mbstate_t){0}) == length ? wcwidth(character) : -1;

        width += columns < 0 ? 1 : (size_t)columns;
        text += length;
    }
    uselocale(saved);
    return width;
}

static void table_print_row(Table *table, char *const *row) {
    AM_AUTO(char) line = NULL;
    size_t size;
    FILE *out = open_memstream(&line, &size);
    size_t last = table->n_columns - 1;

    while (last > 0 && !*row[last])
        last--;
    if (!out) {
        table->out_of_memory = true;
        return;
    }
    for (size_t column = 0; column < last; column++) {
        const size_t width = MIN(table_measure(table, row[column]), table->widths[column]);

        fprintf(out, "%s%*s", row[column], (int)(table->widths[column] - width + COLUMN_GAP), "");
    }

    const bool failed = ferror(out);
    if (fclose(out) != 0 || failed || !line)
        table->out_of_memory = true;
    else
        output_line("%s%s", line, row[last]);
}

static void table_print_page(Table *table) {
    for (size_t first = 0; first + table->n_columns <= table->n_cells; first += table->n_columns) {
        if (!table->headed)
            output_style(stdout, STYLE_HEADING);
        table_print_row(table, &table->cells[first]);
        if (!table->headed)
            output_style(stdout, STYLE_PLAIN);
        table->headed = true;
    }
    table_drop_cells(table);
}

void table_add(Table *table, const char *format, ...) {
    va_list arguments;

    if (table->out_of_memory)
        return;

    va_start(arguments, format);
    char *cell = output_escape(format, arguments);
    va_end(arguments);
    if (!cell) {
        table->out_of_memory = true;
        return;
    }

    size_t *widest = &table->widths[table->n_cells % table->n_columns];
    const size_t width = table_measure(table, cell);
    *widest = MIN(MAX(*widest, width), MAX_COLUMN_WIDTH);
    table->cells[table->n_cells++] = cell;
    table->n_bytes += strlen(cell);

    if (table->n_cells % table->n_columns == 0 &&
        (table->n_cells == table->n_columns * PAGE_ROWS || table->n_bytes >= PAGE_BYTES))
        table_print_page(table);
}

int table_end(Table *table) {
    table_print_page(table);
    return table->out_of_memory ? -ENOMEM : 0;
}
