#include "amsd/amctl/cursor-print.h"

#include "amsd/amctl/output.h"
#include "amsd/amctl/table.h"
#include "base/text.h"

static char *put_hex(char *out, uint8_t byte) {
    static const char digits[] = "0123456789abcdef";

    *out++ = digits[byte >> 4];
    *out++ = digits[byte & 0xf];
    return out;
}

char *bytes_spell(const uint8_t *bytes, size_t size, bool blob) {
    char *text = calloc(size + 1, strlen("\\x00"));
    char *out = text;

    for (size_t i = 0; text && i < size; i++) {
        if (blob)
            out = put_hex(out, bytes[i]);
        else if (bytes[i] == 0)
            out = stpcpy(out, "\\x00");
        else
            *out++ = (char)bytes[i];
    }
    return text;
}

static char *cell_spell(const AmCursor *cursor, int column) {
    size_t size = 0;
    const uint8_t *bytes = am_cursor_get_blob(cursor, column, &size);

    return bytes_spell(bytes, size, am_cursor_get_type(cursor, column) == AM_CELL_BLOB);
}

static int add_cell_to_table(Table *table, AmCursor *cursor, int column) {
    const AmCellType type = am_cursor_get_type(cursor, column);

    if (type != AM_CELL_TEXT && type != AM_CELL_BLOB) {
        table_add(table, "%s", am_cursor_get_text(cursor, column) ?: "NULL");
        return 0;
    }

    AM_AUTO(char) text = cell_spell(cursor, column);
    if (!text)
        return -ENOMEM;
    table_add(table, type == AM_CELL_BLOB ? "x'%s'" : "%s", text);
    return 0;
}

int cursor_print_table(AmCursor *cursor, AmError *error) {
    const int n_columns = am_cursor_get_column_count(cursor);

    int r = am_cursor_next(cursor, error);
    if (r < 0)
        return r;
    if (r == 0 || n_columns == 0) {
        output_diagnostic("amctl: there are no rows");
        return 0;
    }

    AM_AUTO(Table) table = table_new((size_t)n_columns);
    if (!table)
        return -ENOMEM;
    for (int column = 0; column < n_columns; column++)
        table_add(table, "%s", am_cursor_get_column_name(cursor, column));

    for (; r > 0; r = am_cursor_next(cursor, error))
        for (int column = 0; column < n_columns; column++)
            if (add_cell_to_table(table, cursor, column) < 0)
                return -ENOMEM;
    return table_end(table) ?: r;
}

static json_object *text_cell_to_json(const AmCursor *cursor, int column) {
    size_t size = 0;
    const uint8_t *bytes = am_cursor_get_blob(cursor, column, &size);

    return json_object_new_string_len((const char *)bytes, (int)size);
}

static json_object *blob_cell_to_json(const AmCursor *cursor, int column) {
    AM_AUTO(char) text = cell_spell(cursor, column);

    return text ? json_object_new_string(text) : NULL;
}

static int add_cell_to_json(json_object *row, const AmCursor *cursor, int column) {
    const char *name = am_cursor_get_column_name(cursor, column);
    AM_AUTO(char) numbered = NULL;

    /* An object has each name once, and a cursor need not. */
    while (json_object_object_get_ex(row, name, NULL)) {
        AM_AUTO(char) taken = numbered;

        name = numbered = text_format("%s:%d", name, column + 1);
        if (!name)
            return -ENOMEM;
    }

    switch (am_cursor_get_type(cursor, column)) {
    case AM_CELL_INTEGER:
        return json_add_made(row, name, json_object_new_int64(am_cursor_get_int64(cursor, column)));
    case AM_CELL_REAL:
        return json_add_made(row, name, json_new_real(am_cursor_get_double(cursor, column), false));
    case AM_CELL_TEXT:
        return json_add_made(row, name, text_cell_to_json(cursor, column));
    case AM_CELL_BLOB:
        return json_add_made(row, name, blob_cell_to_json(cursor, column));
    case AM_CELL_NULL:
        break;
    }
    return json_add(row, name, NULL);
}

static int add_row_to_list(OutputList *list, const AmCursor *cursor) {
    AM_AUTO(json_object) row = json_object_new_object();

    if (!row)
        return -ENOMEM;
    for (int column = 0; column < am_cursor_get_column_count(cursor); column++)
        if (add_cell_to_json(row, cursor, column) < 0)
            return -ENOMEM;
    output_list_add(list, row);
    return 0;
}

/* After a failure the list is left open, so that no reader takes it for all the rows. */
int cursor_print_json(AmCursor *cursor, AmError *error) {
    OutputList list = {0};
    int r;

    while ((r = am_cursor_next(cursor, error)) > 0)
        if (add_row_to_list(&list, cursor) < 0)
            return -ENOMEM;
    if (r == 0)
        output_list_end(&list);
    return r;
}
