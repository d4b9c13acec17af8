#pragma once

/* All that amctl prints passes through here, so that no text from an app or a file can act on the terminal or break
 * the JSON. A failed write, or a lack of memory, is remembered until output_flush(). */

#include <stdio.h>

#include "amsd/amctl/json.h"

typedef enum Style {
    STYLE_PLAIN,
    STYLE_HEADING,
    STYLE_WARNING,
    STYLE_ERROR,
} Style;

/* Whether the stream is a terminal that understands escape sequences. */
bool output_is_terminal(FILE *stream);
/* For what follows. It does nothing except on a terminal, and nothing with NO_COLOR. */
void output_style(FILE *stream, Style style);

/* A new string that is safe to print, or NULL when out of memory. */
char *output_escape(const char *format, va_list arguments) AM_PRINTF(1, 0);
/* One line on standard output, with control characters escaped. */
void output_line(const char *format, ...) AM_PRINTF(1, 2);
/* Has output_line() cut each line to so many characters, or none with 0. */
void output_set_width(size_t width);
/* As output_line(), on standard error. */
void output_diagnostic(const char *format, ...) AM_PRINTF(1, 2);
/* A diagnostic "LABEL: TEXT", with the label in that style. */
void output_labelled(Style style, const char *label, const char *text);
/* One line of JSON; NULL is null. Bytes that are not UTF-8 become U+FFFD. */
void output_json(json_object *value);

/* A JSON list that is printed as it grows, so that it need not fit in memory. It starts zeroed. */
typedef struct OutputList {
    bool begun;
} OutputList;

void output_list_add(OutputList *list, json_object *item);
void output_list_end(OutputList *list);

/* Fails if anything so far could not be printed. */
int output_flush(AmError *error);

/* Sends what follows to a file, whose path it borrows. Returns a descriptor for output_restore(), which is the
 * caller's. */
int output_divert(const char *path, AmError *error);
int output_restore(int saved, AmError *error);
