#pragma once

/* Both read the cursor to its end, and print as they go. A blob is printed in hexadecimal. */

#include <libapp/cursor.h>

int cursor_print_table(AmCursor *cursor, AmError *error);
/* A list with an object for each row. */
int cursor_print_json(AmCursor *cursor, AmError *error);

/* A blob in hexadecimal, or a text in which a NUL, which would end it early, is written as \x00. NULL when out of
 * memory. */
char *bytes_spell(const uint8_t *bytes, size_t size, bool blob);
