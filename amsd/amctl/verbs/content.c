#include <inttypes.h>
#include <libapp/content.h>

#include "amsd/amctl/command.h"
#include "amsd/amctl/content-read.h"
#include "amsd/amctl/content-watch.h"
#include "amsd/amctl/cursor-print.h"
#include "amsd/amctl/fields.h"
#include "amsd/amctl/value-json.h"
#include "amsd/amctl/value-parse.h"
#include "app/string-list.h"
#include "base/text.h"
#include "base/util.h"
#include "content/content-uri.h"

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

/* What the options say. */
typedef struct Request {
    const char *uri;
    AmBundle *values;
    const char *selection;
    Text *selection_args;
} Request;

static void request_deinit(Request *request) {
    am_bundle_free(request->values);
    free(request->selection_args);
}

static int request_init(Request *request, Command *command, AmError *error) {
    AM_AUTO(AmUri) uri = NULL;
    size_t n_arguments = 0;

    request->uri = command_value(command, "--uri");
    if (content_uri_parse(request->uri, &uri, error) < 0)
        return command_blame(command, error->result);
    request->selection = command_value(command, "--where");
    request->values = am_bundle_new();
    request->selection_args = calloc(command->n_options + 1, sizeof(*request->selection_args));
    if (!request->values || !request->selection_args)
        return -ENOMEM;

    for (const GivenOption *given = command->options; given < command->options + command->n_options; given++) {
        const int r = text_equal(given->name, "--bind") ? bind_value(request->values, given->values[0], error) : 0;

        if (r < 0)
            return command_blame(command, am_error_prefix(error, r, "--bind %s", given->values[0]));
        if (text_equal(given->name, "--where-arg"))
            request->selection_args[n_arguments++] = given->values[0];
    }
    return 0;
}

static char *trim_spaces(char *text) {
    char *end = text + strlen(text);

    while (end > text && end[-1] == ' ')
        *--end = '\0';
    return text + strspn(text, " ");
}

static Text *split_columns(char *text) {
    Text *columns = calloc(strlen(text) + 2, sizeof(*columns));

    for (size_t i = 0; columns && text; i++)
        columns[i] = trim_spaces(strsep(&text, ":,"));
    return columns;
}

static int run_query(Command *command, const Request *request, AmError *error) {
    AM_AUTO(char) projection = strdup(command_value(command, "--projection") ?: "");
    AM_AUTO(Text) columns = projection ? split_columns(projection) : NULL;
    AM_AUTO(AmCursor) cursor = NULL;

    if (!columns)
        return -ENOMEM;

    const AmQuery *query =
        AM_QUERY(.projection = command_has(command, "--projection") ? columns : NULL, .selection = request->selection,
                 .selection_args = request->selection_args, .sort_order = command_value(command, "--sort"));
    const int r = am_content_query(request->uri, query, &cursor, error);
    if (r < 0)
        return r;
    return command->json ? cursor_print_json(cursor, error) : cursor_print_table(cursor, error);
}

static int run_insert(Command *command, const Request *request, AmError *error) {
    AM_AUTO(AmUri) row = NULL;

    const int r = am_content_insert(request->uri, request->values, &row, error);
    if (r < 0)
        return r;

    if (command->json)
        return fields_print(FIELDS(FIELD_TEXT("uri", am_uri_to_string(row))), error);
    output_line("%s", am_uri_to_string(row));
    return 0;
}

static int print_count(const Command *command, const char *deed, int64_t count, AmError *error) {
    if (command->json)
        return fields_print(FIELDS(FIELD_INTEGER("count", count)), error);
    output_line("%s %" PRId64 " row%s", deed, count, text_plural(count));
    return 0;
}

static int run_update(Command *command, const Request *request, AmError *error) {
    int64_t count = 0;

    if (am_bundle_count(request->values) == 0)
        return command_misuse(command, error, "say what to change with --bind COL:TYPE:VALUE");

    const int r =
        am_content_update(request->uri, request->values, request->selection, request->selection_args, &count, error);
    return r < 0 ? r : print_count(command, "Updated", count, error);
}

static int run_delete(Command *command, const Request *request, AmError *error) {
    int64_t count = 0;
    const int r = am_content_delete(request->uri, request->selection, request->selection_args, &count, error);

    return r < 0 ? r : print_count(command, "Deleted", count, error);
}

static int run_call(Command *command, const Request *request, AmError *error) {
    const char *method = command_value(command, "--method");
    const AmBundle *extras = command_has(command, "--bind") ? request->values : NULL;
    AM_AUTO(AmBundle) result = NULL;
    AM_AUTO(json_object) json = NULL;

    if (!method)
        return command_misuse(command, error, "name the method with --method NAME");
    int r = am_content_call(request->uri, method, command_value(command, "--arg"), extras, &result, error);
    if (r >= 0)
        r = bundle_to_json(result, &json);
    if (r < 0)
        return r;

    if (command->json)
        return fields_print(FIELDS(FIELD_JSON("result", json)), error);
    if (result)
        output_json(json);
    return 0;
}

static int run_read(Command *command, const Request *request, AmError *error) {
    return content_read(request->uri, command->json, error);
}

static int run_watch(Command *command, const Request *request, AmError *error) {
    return content_watch(request->uri, command->json, error);
}

typedef struct Operation {
    const char *name;
    int (*run)(Command *command, const Request *request, AmError *error);
    const char *options[4]; /* beside --uri */
} Operation;

static const Operation operations[] = {
    {"query", run_query, {"--projection", "--where", "--where-arg", "--sort"}},
    {"insert", run_insert, {"--bind"}},
    {"update", run_update, {"--bind", "--where", "--where-arg"}},
    {"delete", run_delete, {"--where", "--where-arg"}},
    {"call", run_call, {"--method", "--arg", "--bind"}},
    {"read", run_read, {NULL}},
    {"watch", run_watch, {NULL}},
};

static bool operation_takes(const Operation *operation, const char *option) {
    for (size_t i = 0; i < ARRAY_SIZE(operation->options); i++)
        if (text_equal(operation->options[i], option))
            return true;
    return text_equal(option, "--uri");
}

static int run_content(Command *command, AmError *error) {
    __attribute__((cleanup(request_deinit))) Request request = {0};
    const char *names[ARRAY_SIZE(operations) + 1] = {0};

    for (size_t i = 0; i < ARRAY_SIZE(operations); i++)
        names[i] = operations[i].name;
    const int chosen = command_choose(command, "operation", command->operands[0], names, error);
    if (chosen < 0)
        return chosen;
    if (!command_has(command, "--uri"))
        return command_misuse(command, error, "name the provider with --uri content://AUTHORITY/PATH");
    for (size_t i = 0; i < command->n_options; i++)
        if (!operation_takes(&operations[chosen], command->options[i].name))
            return command_misuse(command, error, "content %s has no use for %s", names[chosen],
                                  command->options[i].name);

    const int r = request_init(&request, command, error);
    return r < 0 ? r : operations[chosen].run(command, &request, error);
}

const Verb verb_content = {
    .name = "content",
    .synopsis = "query|insert|update|delete|call|read|watch --uri URI [OPTION...]",
    .summary = "Read, change or watch a provider's content",
    .details = "TYPE is s (string), b (boolean), i (int), l (long), f (float), d (double) or n (null). "
               "VALUE is all that follows the second colon. "
               "read copies a file to standard output. watch prints each change at the URI, above it or below it.",
    .examples = "content insert --uri content://org.example.notes/notes --bind title:s:Milk\n"
                "content query --uri content://org.example.notes/notes --sort '_id DESC'\n"
                "content delete --uri content://org.example.notes/notes/1",
    .options =
        (const Option[]){
            {"--uri", {"URI"}, .help = "content://AUTHORITY/PATH"},
            {"--bind",
             {"COL:TYPE:VALUE"},
             "insert, update: a column's value; call: an extra; may be repeated",
             .repeats = true},
            {"--where", {"CONDITION"}, .help = "query, update, delete: which rows, as after SQL's WHERE"},
            {"--where-arg", {"VALUE"}, .help = "the value of the next ? in the condition", .repeats = true},
            {"--projection", {"COL,..."}, .help = "query: the columns to print"},
            {"--sort", {"ORDER"}, .help = "query: as after SQL's ORDER BY"},
            {"--method", {"NAME"}, .help = "call: the provider's method"},
            {"--arg", {"TEXT"}, .help = "call: its argument"},
            {0},
        },
    .min_operands = 1,
    .max_operands = 1,
    .run = run_content,
};
