#include "amsd/amctl/help.h"

#include <stdio.h>

#include "amsd/amctl/command.h"
#include "amsd/amctl/output.h"
#include "base/util.h"

#define HELP_COLUMN 26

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
        int width = printf("  %s", options->name);

        for (size_t i = 0; i < OPTION_MAX_VALUES && options->values[i]; i++)
            width += printf(" %s", options->values[i]);
        printf("%*s%s\n", MAX(HELP_COLUMN - width, 2), "", options->help);
    }
}

void help_print_overview(void) {
    printf("Usage: amctl [OPTION...] VERB [ARGUMENT...]\n\n"
           "Installs, starts, calls and watches the apps that amsd manages.\n");
    help_print_title("Verbs");
    for (const Verb *const *verb = verbs; *verb; verb++)
        printf("  %-*s%s\n", HELP_COLUMN - 2, (*verb)->name, (*verb)->summary);
    help_print_options("Options, before or after the verb", global_options);
    printf("\nThe exit status is 0 for success, 1 for failure and 2 for wrong usage.\n"
           "'amctl VERB --help' explains a verb.\n");
}

void help_print_verb(const Verb *verb) {
    printf("Usage: amctl %s%s%s\n\n%s.\n", verb->name, *verb->synopsis ? " " : "", verb->synopsis, verb->summary);
    if (verb->details)
        printf("\n%s\n", verb->details);
    if (verb->alias)
        printf("\nIt may be spelled %s, as on Android.\n", verb->alias);
    help_print_options("Options", verb->options);
    help_print_options("INTENT", verb->intent_options);
    help_print_options("Options of every verb", global_options);
    help_print_title("Example");
    printf("  amctl %s\n", verb->example);
}
