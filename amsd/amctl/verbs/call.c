#include "amsd/amctl/bind.h"
#include "amsd/amctl/call-invoke.h"
#include "amsd/amctl/fields.h"

static int list_methods(const Command *command, AmBinder *binder, AmError *error) {
    AM_AUTO(json_object) methods = NULL;

    const int r = call_list_methods(binder, &methods, error);
    if (r < 0)
        return r;

    if (command->json)
        output_json(methods);
    for (size_t i = 0; !command->json && i < json_object_array_length(methods); i++) {
        json_object *signature = json_object_object_get(json_object_array_get_idx(methods, i), "signature");

        output_line("%s", json_object_get_string(signature));
    }
    return 0;
}

static int explain_call_failure(const Command *command, int result, AmError *error) {
    const char *method = command->operands[1];

    if (result == -EPIPE)
        return am_error_set_errno(error, result,
                                  "%s died during %s, which may have taken effect; `amctl events --no-follow` says why",
                                  command->operands[0], method);
    if (error->exception == AM_EX_SERVICE_SPECIFIC)
        return am_error_prefix(error, result, "%s: %s %d", method, am_exception_name(error->exception),
                               error->service_code);
    if (error->exception != AM_EX_NONE)
        return am_error_prefix(error, result, "%s: %s", method, am_exception_name(error->exception));
    return result;
}

static int run_call(Command *command, AmError *error) {
    AM_AUTO(AmConnection) connection = NULL;
    AM_AUTO(AmBinder) binder = NULL;
    AM_AUTO(json_object) result = NULL;

    int r = bind_live_service(command, &connection, &binder, error);
    if (r < 0)
        return r;
    if (command->n_operands == 1)
        return list_methods(command, binder, error);

    r = call_invoke(binder, command->operands[1], command->n_operands - 2, (char *const *)&command->operands[2],
                    &result, error);
    if (r < 0)
        return explain_call_failure(command, r, error);

    if (command->json)
        return fields_print(FIELDS(FIELD_JSON("result", result)), error);
    if (json_object_is_type(result, json_type_string))
        output_line("%s", json_object_get_string(result));
    else if (result)
        output_json(result);
    return 0;
}

const Verb verb_call = {
    .name = "call",
    .synopsis = "COMPONENT [METHOD [ARG...]]",
    .summary = "Bind a service, call one of its methods, and unbind",
    .details =
        "With no METHOD, lists the methods. A string or a number is written as it is, and any other ARG as JSON. "
        "Every word after METHOD is an ARG, except --json; after -- that is one too.",
    .examples = "call org.example.echo/.EchoService\n"
                "call org.example.echo/.EchoService echo 'Hello, world'",
    .min_operands = 1,
    .max_operands = ANY_NUMBER,
    .verbatim_after = 2,
    .run = run_call,
};
