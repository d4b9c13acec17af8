#include "amsd/amctl/command.h"

#include <stdio.h>

#include "amsd/amctl/number.h"
#include "app/daemon-link.h"
#include "base/suggestion.h"
#include "base/text.h"
#include "base/util.h"

#define MAX_SECONDS 1e9

const Option global_options[] = {
    {"--root", {"DIR"}, .help = "use the self-contained instance in DIR, as AMS_ROOT=DIR does"},
    {"--system", {0}, .help = "use the system's instance (the default for root)"},
    {"--user", {0}, .help = "use this user's instance (the default for anyone else)"},
    {"--json", {0}, .help = "print the result as JSON"},
    {"--help", {0}, .help = "explain amctl, or the verb", .short_name = "-h"},
    {"--version", {0}, .help = "print the version"},
    {0},
};

int command_misuse(Command *command, AmError *error, const char *format, ...) {
    va_list arguments;
    char *message;

    va_start(arguments, format);
    if (vasprintf(&message, format, arguments) < 0)
        message = NULL;
    va_end(arguments);

    command->misused = true;
    const int r = am_error_set_errno(error, EINVAL, "%s", message ?: "wrong usage");
    free(message);
    return r;
}

static int command_misuse_word(Command *command, const char *what, const Suggestion *suggestion, AmError *error) {
    if (suggestion->best)
        return command_misuse(command, error, "there is no %s '%s'; did you mean '%s'?", what, suggestion->word,
                              suggestion->best);
    return command_misuse(command, error, "there is no %s '%s'", what, suggestion->word);
}

int command_blame(Command *command, int result) {
    command->misused = result != -ENOMEM;
    return result;
}

int command_choose(Command *command, const char *what, const char *word, const char *const *choices, AmError *error) {
    Suggestion suggestion = {.word = word};

    for (int i = 0; choices[i]; i++) {
        if (text_equal(choices[i], word))
            return i;
        suggestion_offer(&suggestion, choices[i]);
    }
    if (suggestion.best)
        return command_misuse_word(command, what, &suggestion, error);
    return command_misuse(command, error, "there is no %s '%s': amctl %s %s", what, word, command->verb->name,
                          command->verb->synopsis);
}

/* `word` is an option's name, or its name, "=" and a value. */
static const Option *option_find(const Option *options, const char *word, Suggestion *suggestion) {
    for (; options && options->name; options++) {
        const char *rest = text_skip_prefix(word, options->name);

        if ((rest && (!*rest || *rest == '=')) || text_equal(word, options->short_name))
            return options;
        suggestion_offer(suggestion, options->name);
    }
    return NULL;
}

static int command_choose_instance(Command *command, InstanceKind kind, const char *root, AmError *error) {
    if (command->instance_kind != INSTANCE_DEFAULT && command->instance_kind != kind)
        return command_misuse(command, error, "--root, --system and --user each name an instance; give only one");
    if (root && !*root)
        return command_misuse(command, error, "--root needs a folder, not an empty string");
    command->instance_kind = kind;
    command->root = root;
    return 0;
}

static int command_apply_global(Command *command, const GivenOption *given, AmError *error) {
    if (text_equal(given->name, "--root"))
        return command_choose_instance(command, INSTANCE_ROOT, given->values[0], error);
    if (text_equal(given->name, "--system"))
        return command_choose_instance(command, INSTANCE_SYSTEM, NULL, error);
    if (text_equal(given->name, "--user"))
        return command_choose_instance(command, INSTANCE_USER, NULL, error);
    command->json |= text_equal(given->name, "--json");
    command->help |= text_equal(given->name, "--help");
    command->version |= text_equal(given->name, "--version");
    return 0;
}

/* Returns how many of the words after the first it took as values. */
static int command_add_option(Command *command, char **words, AmError *error) {
    const char *word = words[0];
    Suggestion suggestion = {.word = word};
    const Option *global = option_find(global_options, word, &suggestion);
    const Option *own = command->verb ? option_find(command->verb->options, word, &suggestion) : NULL;
    const Option *option = global ?: own;

    if (!option && command->verb)
        option = option_find(command->verb->intent_options, word, &suggestion);
    if (!option)
        return command_misuse_word(command, "option", &suggestion, error);
    /* To heed only the last --where would delete rows that the user meant to spare. */
    if (own && own->values[0] && !own->repeats && command_has(command, own->name))
        return command_misuse(command, error, "%s can be given only once", own->name);

    GivenOption given = {.name = option->name};
    const char *equals = strchr(word, '=');
    int taken = 0;

    if (equals && !option->values[0])
        return command_misuse(command, error, "%s takes no value", option->name);
    for (size_t i = 0; i < OPTION_MAX_VALUES && option->values[i]; i++) {
        given.values[i] = i == 0 && equals ? equals + 1 : words[++taken];
        if (!given.values[i]) {
            command->missing_value = option->values[i];
            return command_misuse(command, error, "%s lacks its %s", option->name, option->values[i]);
        }
    }

    if (!global) {
        command->options[command->n_options++] = given;
        return taken;
    }
    const int r = command_apply_global(command, &given, error);
    return r < 0 ? r : taken;
}

static int command_add_word(Command *command, const char *word, AmError *error) {
    Suggestion suggestion = {.word = word};

    if (command->verb) {
        command->operands[command->n_operands++] = word;
        return 0;
    }
    if (text_equal(word, "help")) {
        command->help = true;
        return 0;
    }
    command->verb = verb_find(word);
    if (command->verb)
        return 0;

    for (const Verb *const *verb = verbs; *verb; verb++)
        suggestion_offer(&suggestion, (*verb)->name);
    return command_misuse_word(command, "verb", &suggestion, error);
}

/* --json may stand anywhere, even among words that are otherwise passed on as they are. */
static bool command_takes_as_option(const Command *command, const char *word) {
    const size_t verbatim_after = command->verb ? command->verb->verbatim_after : 0;

    if (verbatim_after > 0 && command->n_operands >= verbatim_after)
        return text_equal(word, "--json");
    return word[0] == '-' && word[1];
}

static int command_check_operands(Command *command, AmError *error) {
    const Verb *verb = command->verb;

    if (!verb)
        return command_misuse(command, error, "name a verb");
    if (command->n_operands < verb->min_operands)
        return command_misuse(command, error, "an argument is missing: amctl %s %s", verb->name, verb->synopsis);
    if (command->n_operands > verb->max_operands)
        return command_misuse(command, error, "%s has no use for the argument '%s'", verb->name,
                              command->operands[verb->max_operands]);
    return 0;
}

int command_parse(Command *command, int argc, char **argv, AmError *error) {
    bool options_ended = false;

    command->operands = calloc((size_t)argc + 1, sizeof(*command->operands));
    command->options = calloc((size_t)argc + 1, sizeof(*command->options));
    if (!command->operands || !command->options)
        return am_error_set_errno(error, ENOMEM, "%m");

    for (int i = 1; i < argc; i++) {
        int r = 0;

        if (!options_ended && text_equal(argv[i], "--"))
            options_ended = true;
        else if (!options_ended && command_takes_as_option(command, argv[i]))
            r = command_add_option(command, &argv[i], error);
        else
            r = command_add_word(command, argv[i], error);
        if (r < 0)
            return r;
        i += r;
    }
    return command->help || command->version ? 0 : command_check_operands(command, error);
}

void command_deinit(Command *command) {
    free(command->operands);
    free(command->options);
}

int command_apply_instance(const Command *command, AmError *error) {
    Instance *instance = NULL;

    if (command->instance_kind == INSTANCE_DEFAULT)
        return 0;
    const int r = instance_new(command->instance_kind, command->root, &instance, error);
    if (r >= 0)
        daemon_link_choose(instance);
    return r;
}

static const GivenOption *command_find(const Command *command, const char *option) {
    for (size_t i = command->n_options; i > 0; i--)
        if (text_equal(command->options[i - 1].name, option))
            return &command->options[i - 1];
    return NULL;
}

bool command_has(const Command *command, const char *option) {
    return command_find(command, option) != NULL;
}

const char *command_value(const Command *command, const char *option) {
    const GivenOption *given = command_find(command, option);

    return given ? given->values[0] : NULL;
}

int command_get_seconds(Command *command, const char *option, uint64_t *value, AmError *error) {
    const char *text = command_value(command, option);
    double seconds = 0;

    if (!text)
        return 0;
    if (number_parse_double(text, &seconds, NULL) < 0 || !(seconds >= 0 && seconds <= MAX_SECONDS))
        return command_misuse(command, error, "%s: '%s' is not a number of seconds", option, text);
    *value = (uint64_t)(seconds * AM_SEC);
    return 0;
}

int command_get_integer(Command *command, const char *option, int64_t min, int64_t max, int64_t *value,
                        AmError *error) {
    const char *text = command_value(command, option);
    const int r = text ? number_parse_integer(text, NOTATION_DECIMAL, min, max, value, error) : 0;

    return r < 0 ? command_blame(command, am_error_prefix(error, r, "%s", option)) : 0;
}
