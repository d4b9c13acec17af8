#include <libapp/content.h>

#include "amsd/amctl/command.h"
#include "amsd/amctl/cursor-print.h"
#include "amsd/amctl/record.h"
#include "amsd/amctl/value-parse.h"
#include "base/text.h"
#include "base/util.h"

typedef struct BindType {
    char letter;
    AmValueType type;
} BindType;

static const BindType bind_types[] = {
    {'b', AM_VALUE_BOOL},  {'s', AM_VALUE_STRING}, {'i', AM_VALUE_INT32}, {'l', AM_VALUE_INT64},
    {'f', AM_VALUE_FLOAT}, {'d', AM_VALUE_DOUBLE}, {'n', AM_VALUE_NULL},
};

static int bind_value(AmBundle *values, const char *binding, AmError *error) {
    const char *first = strchr(binding, ':');
    const char *second = first ? strchr(first + 1, ':') : NULL;

    if (!second || first == binding)
        return am_error_set_errno(error, EINVAL, "write it as COLUMN:TYPE:VALUE, such as title:s:Hello");

    AM_AUTO(char) column = strndup(binding, (size_t)(first - binding));
    if (!column)
        return -ENOMEM;
    if (am_bundle_contains(values, column))
        return am_error_set_errno(error, EINVAL, "%s has a value already", column);

    for (size_t i = 0; i < ARRAY_SIZE(bind_types); i++)
        if (second == first + 2 && first[1] == bind_types[i].letter)
            return value_parse_into(values, column, bind_types[i].type, NOTATION_DECIMAL, second + 1, error);
    return am_error_set_errno(error, EINVAL, "the type is one of s, b, i, l, f, d and n, not '%.*s'",
                              (int)(second - first - 1), first + 1);
}

static int run_insert(Command *command, const char *uri, AmError *error) {
    AM_AUTO(AmBundle) values = am_bundle_new();
    AM_AUTO(AmUri) row = NULL;

    if (!values)
        return -ENOMEM;
    for (const GivenOption *given = command->options; given < command->options + command->n_options; given++) {
        const int r = text_equal(given->name, "--bind") ? bind_value(values, given->values[0], error) : 0;

        if (r < 0)
            return command_blame(command, am_error_prefix(error, r, "--bind %s", given->values[0]));
    }

    const int r = am_content_insert(uri, values, &row, error);
    if (r < 0)
        return r;

    if (command->json)
        return record_print(RECORD(FIELD_TEXT("uri", am_uri_to_string(row))), error);
    output_line("%s", am_uri_to_string(row));
    return 0;
}

/* A list that ends with NULL, and borrows its strings. */
typedef const char *Word;
AM_DEFINE_CLEANUP(Word, free);

static Word *split_columns(char *text) {
    Word *columns = calloc(strlen(text) + 2, sizeof(*columns));

    for (size_t i = 0; columns && text; i++)
        columns[i] = strsep(&text, ":,");
    return columns;
}

static Word *collect_where_arguments(const Command *command) {
    Word *arguments = calloc(command->n_options + 1, sizeof(*arguments));

    for (size_t i = 0, count = 0; arguments && i < command->n_options; i++)
        if (text_equal(command->options[i].name, "--where-arg"))
            arguments[count++] = command->options[i].values[0];
    return arguments;
}

static int run_query(Command *command, const char *uri, AmError *error) {
    AM_AUTO(char) projection = strdup(command_value(command, "--projection") ?: "");
    AM_AUTO(Word) columns = projection ? split_columns(projection) : NULL;
    AM_AUTO(Word) arguments = collect_where_arguments(command);
    AM_AUTO(AmCursor) cursor = NULL;

    if (!columns || !arguments)
        return -ENOMEM;

    const AmQuery *query = AM_QUERY(.projection = command_has(command, "--projection") ? columns : NULL,
                                    .selection = command_value(command, "--where"), .selection_args = arguments,
                                    .sort_order = command_value(command, "--sort"));
    const int r = am_content_query(uri, query, &cursor, error);
    if (r < 0)
        return r;
    return command->json ? cursor_print_json(cursor, error) : cursor_print_table(cursor, error);
}

typedef enum Operation {
    OPERATION_QUERY,
    OPERATION_INSERT,
} Operation;

static const char *const operation_names[] = {[OPERATION_QUERY] = "query", [OPERATION_INSERT] = "insert", NULL};

static bool operation_takes(Operation operation, const char *option) {
    return text_equal(option, "--uri") || text_equal(option, "--bind") == (operation == OPERATION_INSERT);
}

static int run_content(Command *command, AmError *error) {
    const char *uri = command_value(command, "--uri");

    const int operation = command_choose(command, "operation", command->operands[0], operation_names, error);
    if (operation < 0)
        return operation;
    if (!uri)
        return command_misuse(command, error, "name the provider with --uri content://AUTHORITY/PATH");
    for (size_t i = 0; i < command->n_options; i++)
        if (!operation_takes((Operation)operation, command->options[i].name))
            return command_misuse(command, error, "content %s has no use for %s", operation_names[operation],
                                  command->options[i].name);

    return operation == OPERATION_QUERY ? run_query(command, uri, error) : run_insert(command, uri, error);
}

const Verb verb_content = {
    .name = "content",
    .synopsis = "query|insert --uri URI [OPTION...]",
    .summary = "Read or add a provider's rows",
    .details = "TYPE is s (string), b (boolean), i (int), l (long), f (float), d (double) or n (null).\n"
               "VALUE is all that follows the second colon.",
    .example = "content insert --uri content://org.example.notes/notes --bind 'title:s:Call at 10:30'",
    .options =
        (const Option[]){
            {"--uri", {"URI"}, "content://AUTHORITY/PATH"},
            {"--bind", {"COL:TYPE:VALUE"}, "insert: a column's value; may be repeated"},
            {"--projection", {"COL,..."}, "query: the columns to print"},
            {"--where", {"CONDITION"}, "query: which rows, as after SQL's WHERE"},
            {"--where-arg", {"VALUE"}, "query: the value of the next ? in the condition"},
            {"--sort", {"ORDER"}, "query: as after SQL's ORDER BY"},
            {0},
        },
    .min_operands = 1,
    .max_operands = 1,
    .run = run_content,
};
