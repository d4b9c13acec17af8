#include "amsd/amctl/intent-options.h"

#include "amsd/amctl/value-parse.h"
#include "app/intent-type.h"
#include "base/text.h"
#include "base/util.h"

const Option intent_options[] = {
    {"-n", {"COMPONENT"}, .help = "the component, as PACKAGE/.Name; the -n may be left out"},
    {"-p", {"PACKAGE"}, .help = "only components of this package"},
    {"-a", {"ACTION"}, .help = "the action"},
    {"-d", {"URI"}, .help = "the data"},
    {"-t", {"TYPE"}, .help = "the MIME type"},
    {"-c", {"CATEGORY"}, .help = "a category; may be repeated"},
    {"-f", {"FLAGS"}, .help = "the flags, as a number"},
    {"--es", {"KEY", "VALUE"}, .help = "a string extra"},
    {"--ez", {"KEY", "VALUE"}, .help = "a boolean: true, t, false, f or a number"},
    {"--ei", {"KEY", "VALUE"}, .help = "a 32-bit integer: 15, 0xf or 017"},
    {"--el", {"KEY", "VALUE"}, .help = "a 64-bit integer, in decimal"},
    {"--ef", {"KEY", "VALUE"}, .help = "a float"},
    {"--eu", {"KEY", "VALUE"}, .help = "a URI"},
    {"--esa", {"KEY", "VALUES"}, .help = "strings, divided by commas; \\, is a comma"},
    {"--eia", {"KEY", "VALUES"}, .help = "32-bit integers, divided by commas"},
    {0},
};

typedef struct ExtraOption {
    const char *name;
    AmValueType type;
    Notation notation;
} ExtraOption;

static const ExtraOption extra_options[] = {
    {.name = "--es", .type = AM_VALUE_STRING},
    {.name = "--ez", .type = AM_VALUE_BOOL},
    {.name = "--ei", .type = AM_VALUE_INT32, .notation = NOTATION_PREFIXED},
    {.name = "--el", .type = AM_VALUE_INT64, .notation = NOTATION_DECIMAL},
    {.name = "--ef", .type = AM_VALUE_FLOAT},
    {.name = "--eu", .type = AM_VALUE_URI},
    {.name = "--esa", .type = AM_VALUE_STRING_ARRAY},
    {.name = "--eia", .type = AM_VALUE_INT32_ARRAY, .notation = NOTATION_PREFIXED},
};

static int set_component(AmIntent *intent, const char *text, AmError *error) {
    AM_AUTO(AmComponentName) component = NULL;
    const int r = am_component_name_parse(text, &component, error);

    return r < 0 ? r : am_intent_set_component(intent, component);
}

static int set_data(AmIntent *intent, const char *text) {
    AM_AUTO(AmUri) data = am_uri_parse(text);

    return data ? am_intent_set_data_and_type(intent, data, am_intent_get_type(intent)) : -ENOMEM;
}

/* A negative number is how Java writes the highest bit. */
static int add_flags(AmIntent *intent, const char *text, AmError *error) {
    int64_t flags = 0;
    const int r = number_parse_integer(text, NOTATION_PREFIXED, INT32_MIN, UINT32_MAX, &flags, error);

    am_intent_add_flags(intent, (uint32_t)flags);
    return r;
}

static int apply_field(AmIntent *intent, char letter, const char *value, AmError *error) {
    if (!*value)
        return am_error_set_errno(error, EINVAL, "the value is empty");

    switch (letter) {
    case 'n':
        return set_component(intent, value, error);
    case 'p':
        return am_intent_set_package(intent, value);
    case 'a':
        return am_intent_set_action(intent, value);
    case 'd':
        return set_data(intent, value);
    case 't':
        return am_intent_set_data_and_type(intent, am_intent_get_data(intent), value);
    case 'c':
        return am_intent_add_category(intent, value);
    default:
        assert(letter == 'f');
        return add_flags(intent, value, error);
    }
}

static int apply_option(AmIntent *intent, const GivenOption *given, AmError *error) {
    for (const ExtraOption *extra = extra_options; extra < extra_options + ARRAY_SIZE(extra_options); extra++) {
        if (!text_equal(extra->name, given->name))
            continue;

        const int r = value_parse_into(am_intent_edit_extras(intent), given->values[0], extra->type, extra->notation,
                                       given->values[1], error);
        return r < 0 ? am_error_prefix(error, r, "%s %s", given->name, given->values[0]) : 0;
    }

    const int r = apply_field(intent, given->name[1], given->values[0], error);
    return r < 0 ? am_error_prefix(error, r, "%s", given->name) : 0;
}

static int apply_target(AmIntent *intent, const Command *command, const char *target, AmError *error) {
    const char *option = strchr(target, ':') ? "-d" : strchr(target, '/') ? "-n" : "-p";

    if (command_has(command, option))
        return am_error_set_errno(error, EINVAL, "'%s' would replace the value of %s; give only one", target, option);
    return apply_field(intent, option[1], target, error);
}

static bool is_intent_option(const GivenOption *given) {
    for (const Option *option = intent_options; option->name; option++)
        if (text_equal(option->name, given->name))
            return true;
    return false;
}

static int fill_intent(AmIntent *intent, const Command *command, const char *target, AmError *error) {
    for (size_t i = 0; i < command->n_options; i++) {
        const int r = is_intent_option(&command->options[i]) ? apply_option(intent, &command->options[i], error) : 0;

        if (r < 0)
            return r;
    }

    const int r = target ? apply_target(intent, command, target, error) : 0;
    if (r < 0)
        return r;

    if (!am_intent_get_component(intent) && !am_intent_get_package(intent) && !am_intent_get_action(intent) &&
        !am_intent_get_data(intent) && !am_intent_get_type(intent) && am_intent_get_category_count(intent) == 0)
        return am_error_set_errno(error, EINVAL, "the intent names nothing; give -n PACKAGE/.Name or -a ACTION");
    return 0;
}

int intent_from_command(Command *command, const char *target, AmIntent **ret, AmError *error) {
    AM_AUTO(AmIntent) intent = am_intent_new(NULL);

    if (!intent)
        return -ENOMEM;

    int r = fill_intent(intent, command, target, error);
    if (r < 0)
        return command_blame(command, r);
    r = am_intent_check_size(intent, error);
    if (r < 0)
        return r;

    /* With --manifest there is no amsd to find a provider through. */
    AmIntent *typed = command_has(command, "--manifest") ? NULL : intent_resolve_type(intent);
    *ret = typed ?: AM_TAKE(intent);
    return 0;
}
