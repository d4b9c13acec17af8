#include "amsd/amctl/call-invoke.h"

#include <stdio.h>

#include "amsd/amctl/call-value.h"
#include "amsd/amctl/fields.h"
#include "base/suggestion.h"
#include "base/text.h"
#include "base/util.h"

#define RESULT_KEY "return"

/* One method's arguments and result in memory. */
typedef struct Invocation {
    const AmAidlMethod *method;
    CallValues values;
    uint8_t *frame;
    void *slots[];
} Invocation;

static void invocation_free(Invocation *invocation) {
    for (size_t i = 0; invocation->frame && i < invocation->method->count; i++)
        slot_clear(invocation->method->arguments[i].type, invocation->slots[i], false);
    free(invocation->frame);
    free(invocation);
}

AM_DEFINE_CLEANUP(Invocation, invocation_free);

static Invocation *invocation_new(const Schema *schema, const AmAidlMethod *method) {
    AM_AUTO(Invocation) invocation = malloc(sizeof(*invocation) + method->count * sizeof(void *));

    if (!invocation)
        return NULL;
    *invocation = (Invocation){method, {.schema = schema}, malloc(schema_frame_size(method) + 1)};
    if (!invocation->frame)
        return NULL;
    for (size_t i = 0; i < method->count; i++) {
        invocation->slots[i] = invocation->frame + method->arguments[i].offset;
        slot_init(method->arguments[i].type, invocation->slots[i]);
    }
    return AM_TAKE(invocation);
}

static int report_unknown_method(const Schema *schema, const char *name, AmError *error) {
    const AmAidlInterface *interface = &schema->interface;
    Suggestion suggestion = {.word = name};
    char names[512] = "none";
    size_t used = 0;

    for (size_t i = 0; i < interface->count; i++) {
        suggestion_offer(&suggestion, interface->methods[i].name);
        if (used < sizeof(names))
            used += (size_t)snprintf(names + used, sizeof(names) - used, "%s%s", i > 0 ? ", " : "",
                                     interface->methods[i].name);
    }
    if (suggestion.best)
        return am_error_set_errno(error, ENOSYS, "%s has no method '%s'; did you mean '%s'?", schema->descriptor, name,
                                  suggestion.best);
    return am_error_set_errno(error, ENOSYS, "%s has no method '%s'; it has %s%s", schema->descriptor, name, names,
                              used >= sizeof(names) ? "..." : "");
}

static int invocation_fill(Invocation *invocation, size_t n_args, char *const *args, AmError *error) {
    const AmAidlMethod *method = invocation->method;
    size_t wanted = 0;

    for (size_t i = 0; i < method->count; i++)
        if ((method->arguments[i].flags & AM_AIDL_IN) && wanted++ == n_args)
            return am_error_set_errno(error, EINVAL, "argument '%s' is missing", method->arguments[i].name);
    if (n_args > wanted)
        return am_error_set_errno(error, EINVAL, "expected %zu argument%s, not %zu", wanted, text_plural(wanted),
                                  n_args);

    for (size_t i = 0; i < method->count; i++) {
        const AmAidlField *argument = &method->arguments[i];
        const int r = argument->flags & AM_AIDL_IN
                          ? call_value_from_word(&invocation->values, argument, *args++, invocation->slots[i], error)
                          : 0;
        if (r < 0)
            return am_error_prefix(error, r, "argument '%s'", argument->name);
    }
    return 0;
}

static int invocation_get_result(Invocation *invocation, json_object **ret) {
    AM_AUTO(json_object) outputs = json_object_new_object();
    const AmAidlMethod *method = invocation->method;
    bool has_out_arguments = false;

    for (size_t i = 0; i < method->count; i++) {
        const AmAidlField *argument = &method->arguments[i];

        if (!(argument->flags & AM_AIDL_OUT))
            continue;
        has_out_arguments |= argument->name != NULL;
        const int r = call_value_add_json(&invocation->values, argument->type, argument->flags, invocation->slots[i],
                                          outputs, argument->name ?: RESULT_KEY);
        if (r < 0)
            return r;
    }
    *ret = json_object_get(has_out_arguments ? outputs : json_object_object_get(outputs, RESULT_KEY));
    return 0;
}

int call_invoke(AmBinder *binder, const char *method, size_t n_args, char *const *args, json_object **ret_result,
                AmError *error) {
    AM_AUTO(Schema) schema = NULL;
    AM_AUTO_ERROR(cause);
    size_t index = 0;

    int r = schema_load(binder, &schema, error);
    if (r < 0)
        return r;
    while (index < schema->interface.count && !text_equal(schema->interface.methods[index].name, method))
        index++;
    if (index == schema->interface.count)
        return report_unknown_method(schema, method, error);

    AM_AUTO(Invocation) invocation = invocation_new(schema, &schema->interface.methods[index]);
    if (!invocation)
        return am_error_set_errno(error, ENOMEM, "%m");
    r = invocation_fill(invocation, n_args, args, &cause);
    if (r < 0) {
        AM_AUTO(char) signature = schema_signature(invocation->method);
        return am_error_set_errno(error, r, "%s; the method is %s", am_error_message(&cause), signature ?: method);
    }

    r = am_aidl_call(&schema->interface, index, binder, invocation->slots, error);
    if (r < 0)
        return r;
    r = invocation_get_result(invocation, ret_result);
    if (r == -E2BIG)
        return am_error_set_errno(error, r, "%s ran, but its result is past amctl's limit of %zu values", method,
                                  CALL_MAX_VALUES);
    return r < 0 ? am_error_set_errno(error, r, "%s ran, but its result cannot be shown: %m", method) : 0;
}

int call_list_methods(AmBinder *binder, json_object **ret, AmError *error) {
    AM_AUTO(json_object) list = json_object_new_array();
    AM_AUTO(Schema) schema = NULL;

    int r = schema_load(binder, &schema, error);
    if (r < 0)
        return r;
    for (size_t i = 0; r >= 0 && i < schema->interface.count; i++) {
        const AmAidlMethod *method = &schema->interface.methods[i];
        AM_AUTO(char) signature = schema_signature(method);
        const Field *fields =
            FIELDS(FIELD_TEXT("name", method->name), FIELD_INTEGER("code", method->code),
                   FIELD_BOOL("oneway", method->flags & AM_AIDL_ONEWAY), FIELD_TEXT("signature", signature));

        r = signature ? json_add_made(list, NULL, fields_to_json(fields)) : -ENOMEM;
    }
    if (r >= 0)
        r = json_made(AM_TAKE(list), ret);
    return r < 0 ? am_error_set_errno(error, r, "%m") : 0;
}
