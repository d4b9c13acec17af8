#pragma once

/* Both read the cursor to its end, and print as they go. A blob is printed in hexadecimal. */

#include <libapp/cursor.h>

int cursor_print_table(AmCursor *cursor, AmError *error);
/* A list with an object for each row. */
int cursor_print_json(AmCursor *cursor, AmError *error);
