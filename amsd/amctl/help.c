#include "amsd/amctl/help.h"

#include <stdio.h>

#include "amsd/amctl/command.h"
#include "amsd/amctl/output.h"
#include "base/util.h"

#define HELP_WIDTH 80
#define OPTION_COLUMN 26
#define VERB_COLUMN 17

/* From `column` on, to the end of a line. Further lines start at `indent`. */
static void help_print_wrapped(const char *text, int column, int indent) {
    for (bool first = true; *text; first = false) {
        const int length = (int)strcspn(text, " ");

        if (!first && column + 1 + length > HELP_WIDTH)
            column = printf("\n%*s", indent, "") - 1;
        else if (!first)
            column += printf(" ");
        column += printf("%.*s", length, text);
        text += length + (text[length] == ' ');
    }
    printf("\n");
}

static void help_print_title(const char *title) {
    printf("\n");
    output_style(stdout, STYLE_HEADING);
    printf("%s:", title);
    output_style(stdout, STYLE_PLAIN);
    printf("\n");
}

static void help_print_options(const char *title, const Option *options) {
    if (!options)
        return;

    help_print_title(title);
    for (; options->name; options++) {
        int width = options->short_name ? printf("  %s, %s", options->short_name, options->name)
                                        : printf("  %s", options->name);

        for (size_t i = 0; i < OPTION_MAX_VALUES && options->values[i]; i++)
            width += printf(" %s", options->values[i]);
        width += printf("%*s", MAX(OPTION_COLUMN - width, 2), "");
        help_print_wrapped(options->help, width, OPTION_COLUMN);
    }
}

void help_print_overview(void) {
    printf("Usage: amctl [OPTION...] VERB [ARGUMENT...]\n\n"
           "Installs, starts, calls and watches the apps that amsd manages.\n");
    help_print_title("Verbs");
    for (const Verb *const *verb = verbs; *verb; verb++)
        help_print_wrapped((*verb)->summary, printf("  %-*s", VERB_COLUMN - 2, (*verb)->name), VERB_COLUMN);
    help_print_options("Options, before or after the verb", global_options);
    printf("\nThe exit status is 0 for success, 1 for failure and 2 for wrong usage.\n"
           "'amctl VERB --help' explains a verb.\n");
}

void help_print_verb(const Verb *verb) {
    printf("Usage: amctl %s%s%s\n\n%s.\n", verb->name, *verb->synopsis ? " " : "", verb->synopsis, verb->summary);
    if (verb->details)
        help_print_wrapped(verb->details, printf("\n") - 1, 0);
    if (verb->alias)
        printf("\nIt may be spelled %s, as on Android.\n", verb->alias);
    help_print_options("Options", verb->options);
    help_print_options("INTENT", verb->intent_options);
    help_print_options("Options of every verb", global_options);
    help_print_title("Examples");
    for (const char *line = verb->examples, *end; *line; line = end + (*end == '\n')) {
        end = strchrnul(line, '\n');
        printf("  amctl %.*s\n", (int)(end - line), line);
    }
}
