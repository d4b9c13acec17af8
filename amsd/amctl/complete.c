/* What fits a place comes from the verb's own table: the names that its synopsis and its options give to values. */

#include "amsd/amctl/complete.h"

#include <ctype.h>

#include "amsd/amctl/installed.h"
#include "amsd/amctl/output.h"
#include "base/text.h"
#include "base/util.h"

static void offer(const char *word, const char *typed) {
    if (text_skip_prefix(word, typed) && text_is_printable(word))
        output_line("%s", word);
}

static void offer_options(const Option *options, const char *typed) {
    for (; options && options->name; options++)
        offer(options->name, typed);
}

/* `value` is like "PACKAGE|COMPONENT" or "services|receivers", and is taken apart. */
static void offer_values(const Command *command, char *value, const char *typed) {
    AM_AUTO_CLEAR(AmStringArray) names = {0};

    output_line("%s", text_equal(value, "DIR") || text_equal(value, "FILE") ? "files"
                      : text_equal(value, "URI")                            ? "stems"
                                                                            : "words");
    if (!command->verb || command_apply_instance(command, NULL) < 0)
        return;
    for (const char *choice; (choice = strsep(&value, "|"));)
        if (text_equal(choice, "PACKAGE") && command->verb != &verb_new)
            installed_list_packages(&names);
        else if (text_equal(choice, "COMPONENT") || text_equal(choice, "INTENT"))
            installed_list_components(command->verb, &names);
        else if (text_equal(choice, "URI"))
            installed_list_uris(&names);
        else if (islower((unsigned char)*choice))
            offer(choice, typed);
    for (size_t i = 0; i < names.count; i++)
        offer(names.items[i], typed);
}

/* A synopsis names its operands first. NULL past the last. */
static char *synopsis_operand(const Verb *verb, size_t index) {
    const char *word = verb->synopsis;

    if (index >= verb->max_operands)
        return NULL;
    for (; index > 0 && word; index--)
        word = strchr(word + 1, ' ');
    if (!word)
        return NULL;
    word += strspn(word, " [");
    return strndup(word, strcspn(word, " ]"));
}

void complete_print(int argc, char **argv) {
    __attribute__((cleanup(command_deinit))) Command command = {0};
    const char *typed = "";

    if (argc > 1) {
        typed = argv[--argc];
        argv[argc] = NULL;
    }
    /* It is not whole yet, and what could be read of it is enough. */
    (void)command_parse(&command, argc, argv, NULL);
    const Verb *verb = command.verb;

    if (!command.missing_value && *typed == '-') {
        output_line("words");
        offer_options(verb ? verb->options : NULL, typed);
        offer_options(verb ? verb->intent_options : NULL, typed);
        offer_options(global_options, typed);
    } else if (!command.missing_value && !verb) {
        output_line("words");
        for (const Verb *const *each = verbs; *each; each++)
            offer((*each)->name, typed);
    } else {
        AM_AUTO(char) value =
            command.missing_value ? strdup(command.missing_value) : synopsis_operand(verb, command.n_operands);

        offer_values(&command, value, typed);
    }
}
