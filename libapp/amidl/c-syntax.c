#include "amidl/c-syntax.h"

#include "amidl/names.h"
#include "amidl/resolve.h"
#include "amidl/words.h"
#include "base/collections.h"
#include "base/text.h"

#define LINE_WIDTH 120

static const char *type_name(Compiler *compiler, const Type *type, bool borrowed) {
    const Builtin *builtin = type_builtin(type);

    if (builtin && !(type->decl && type->decl->kind == DECL_ENUM))
        return borrowed ? builtin->borrowed : builtin->owned;

    const char *name = names_of_type(compiler, type).full;
    return type->item || builtin ? name : FORMAT(compiler, "%s%s *", borrowed ? "const " : "", name);
}

static bool is_pointer(const char *type) {
    return type[strlen(type) - 1] == '*';
}

bool c_decays(const Type *type) {
    return type->kind == TYPE_FIXED && !type->nullable;
}

const char *c_declare(Compiler *compiler, const Type *type, Passing passing, const char *name) {
    if (passing == PASS_OUT && !c_decays(type))
        name = FORMAT(compiler, "*%s", name);
    if (type->kind != TYPE_FIXED) {
        const char *base = type_name(compiler, type, passing == PASS_BORROWED);
        return FORMAT(compiler, "%s%s%s", base, is_pointer(base) || !*name ? "" : " ", name);
    }

    if (type->nullable) {
        type = type->item;
        name = FORMAT(compiler, type->kind == TYPE_FIXED ? "(*%s)" : "*%s", name);
    }
    for (; type->kind == TYPE_FIXED; type = type->item)
        name = FORMAT(compiler, "%s[%jd]", name, (intmax_t)type->length);

    const char *base = type_name(compiler, type, false), *qualifier = passing == PASS_BORROWED ? "const " : "";
    return is_pointer(base) ? FORMAT(compiler, "%s%s%s", base, qualifier, name)
                            : FORMAT(compiler, "%s%s %s", qualifier, base, name);
}

const char *c_table(Compiler *compiler, const Type *type) {
    const Builtin *builtin = type_builtin(type);

    if (builtin)
        return FORMAT(compiler, "&am_aidl_%s_type", words_to_snake(&compiler->arena, builtin->word));
    if (type->decl)
        return FORMAT(compiler, "&%s_Type", type->decl->spelling.full);
    if (type->kind == TYPE_FIXED)
        return FORMAT(compiler, "AM_AIDL_FIXED_%s(%s, %jd)", type->nullable ? "POINTER_TO" : "OF",
                      c_table(compiler, type->item), (intmax_t)type->length);
    return FORMAT(compiler, "AM_AIDL_%s_OF(%s)", type->kind == TYPE_MAP ? "MAP" : "ARRAY",
                  c_table(compiler, type->item));
}

bool c_is_nullable(const Type *type) {
    return type->nullable || (type->builtin && type->builtin->class == BUILTIN_HOLDER);
}

bool c_has_nullable_items(const Type *type) {
    for (const Type *each = type->item ? type : NULL; each; each = each->item)
        if (each->nullable)
            return true;
    return false;
}

const char *c_string(Compiler *compiler, const char *text) {
    Text literal = {.arena = &compiler->arena};

    text_add(&literal, "\"");
    for (const uint8_t *c = (const uint8_t *)text; *c; c++) {
        if (*c < ' ' || *c > '~') {
            text_add(&literal, "\\%03o", *c);
            continue;
        }
        if (strchr("\"\\?", *c))
            text_append(&literal, "\\", 1);
        text_append(&literal, (const char *)c, 1);
    }
    text_add(&literal, "\"");
    return literal.bytes;
}

const char *c_real(Compiler *compiler, const Constant *value) {
    char digits[32];

    text_format_real(digits, value->real, value->bits == 32);
    return FORMAT(compiler, "%s", digits);
}

const char *c_constant(Compiler *compiler, const Constant *value) {
    const char *text;

    if (value->kind == CONSTANT_STRING)
        return c_string(compiler, value->text);
    if (value->kind == CONSTANT_BOOL)
        return value->integer ? "true" : "false";
    if (value->kind == CONSTANT_REAL)
        text = FORMAT(compiler, "%s%s", c_real(compiler, value), value->bits == 32 ? "f" : "");
    else if (value->bits >= 32 && value->integer == (value->bits == 64 ? INT64_MIN : INT32_MIN))
        text = FORMAT(compiler, "INT%u_MIN", value->bits);
    else
        text = FORMAT(compiler, value->bits == 64 ? "INT64_C(%jd)" : "%jd", (intmax_t)value->integer);
    return strchr(text, '-') ? FORMAT(compiler, "(%s)", text) : text;
}

static Parameter *parameter_new(Compiler *compiler, Parameter value) {
    Parameter *parameter = ARENA_NEW(&compiler->arena, Parameter);

    *parameter = value;
    return parameter;
}

Parameter *c_parameters(Compiler *compiler, const Member *method, Form form) {
    const Direction wanted = form == FORM_CALL ? DIRECTION_INOUT : form == FORM_REQUEST ? DIRECTION_IN : DIRECTION_OUT;
    Parameter *list = NULL, *added;
    size_t slot = 0;

    for (const Member *argument = method->arguments; argument; argument = argument->next, slot++) {
        const Passing passing = form == FORM_CALL && (argument->direction & DIRECTION_OUT) ? PASS_OUT : PASS_BORROWED;

        if (!(argument->direction & wanted))
            continue;
        added = parameter_new(compiler, (Parameter){.name = argument->c_name, argument->type, passing, slot});
        DL_APPEND(list, added);
    }
    if (method->type->kind != TYPE_VOID && form != FORM_REQUEST) {
        added = parameter_new(compiler, form == FORM_CALL
                                            ? (Parameter){.name = "ret", method->type, PASS_OUT, slot}
                                            : (Parameter){.name = "result", method->type, PASS_BORROWED, slot});
        DL_APPEND(list, added);
    }
    return list;
}

const char *c_parameter_list(Compiler *compiler, const Member *method, Form form) {
    Text text = {.arena = &compiler->arena};

    LIST_EACH(Parameter, parameter, c_parameters(compiler, method, form))
        text_add(&text, ", %s", c_declare(compiler, parameter->type, parameter->passing, parameter->name));
    return text_get(&text);
}

const char *c_proxy_signature(Compiler *compiler, const Member *method) {
    return FORMAT(compiler, "int %s(AmBinder *binder%s, AmError *error)", method->alias->full,
                  c_parameter_list(compiler, method, FORM_CALL));
}

const char *c_callback(Compiler *compiler, const Member *method, const char *name) {
    return FORMAT(compiler, "void (*%s)(void *userdata%s, const AmError *error)", name,
                  c_parameter_list(compiler, method, FORM_RESPONSE));
}

const char *c_async_signature(Compiler *compiler, const Member *method) {
    return FORMAT(compiler,
                  "int %s(AmBinder *binder%s, AmLooper *looper, %s, void *userdata, AmDestroyFn destroy, AmCall **ret, "
                  "AmError *error)",
                  method->async_symbol, c_parameter_list(compiler, method, FORM_REQUEST),
                  c_callback(compiler, method, "callback"));
}

const char *c_reply_signature(Compiler *compiler, const Member *method) {
    return FORMAT(compiler, "int %s(AmReply *reply%s)", method->reply_symbol,
                  c_parameter_list(compiler, method, FORM_RESPONSE));
}

/* In the patterns, $ is the type's full name and # that of its tag. */
static const char *expand(Compiler *compiler, const Decl *decl, const char *pattern) {
    Text text = {.arena = &compiler->arena};

    for (; *pattern; pattern++) {
        if (*pattern == '$' || *pattern == '#')
            text_add(&text, "%s", (*pattern == '$' ? decl : decl->tag)->spelling.full);
        else
            text_append(&text, pattern, 1);
    }
    return text_get(&text);
}

Function *c_decl_functions(Compiler *compiler, const Decl *decl) {
    enum {
        INTERFACE = 1 << DECL_INTERFACE,
        UNION = 1 << DECL_UNION,
        STRUCT = 1 << DECL_PARCELABLE | UNION,
        ANY = STRUCT | 1 << DECL_OPAQUE
    };
    static const struct {
        unsigned kinds;
        const char *signature, *body;
    } patterns[] = {
        {INTERFACE, "AmBinder *$_new(const $_Ops *ops, void *self)",
         "return am_aidl_stub_new(&$_Interface, ops, self)"},
        {INTERFACE, "void *$_get_self(const AmBinder *binder)", "return am_aidl_stub_get_self(&$_Interface, binder)"},
        {STRUCT, "$ *$_new(void)", "return am_aidl_new(&$_Type)"},
        {ANY, "void $_free($ *value)", "am_aidl_free(&$_Type, value)"},
        {ANY, "int $_copy(const $ *value, $ **ret)", "return am_aidl_copy(&$_Type, value, ret)"},
        {ANY, "int $_write(AmParcel *parcel, const $ *value)", "return am_aidl_write(&$_Type, parcel, value)"},
        {ANY, "int $_read(AmParcel *parcel, $ **ret)", "return am_aidl_read(&$_Type, parcel, ret)"},
        {STRUCT, "int $_to_holder(const $ *value, AmParcelableHolder **ret)",
         "return am_aidl_to_holder(&$_Type, value, ret)"},
        {STRUCT, "int $_from_holder(const AmParcelableHolder *holder, $ **ret)",
         "return am_aidl_from_holder(&$_Type, holder, ret)"},
        {UNION, "int $_set_tag($ *value, # tag)", "return am_aidl_set_tag(&$_Type, value, tag)"},
    };
    Function *functions = NULL;

    for (size_t i = 0; i < sizeof(patterns) / sizeof(patterns[0]); i++) {
        if (!(patterns[i].kinds & 1U << decl->kind))
            continue;
        Function *function = ARENA_NEW(&compiler->arena, Function);
        function->signature = expand(compiler, decl, patterns[i].signature);
        function->body = expand(compiler, decl, patterns[i].body);
        DL_APPEND(functions, function);
    }
    return functions;
}

void c_add_line(Text *text, const char *format, ...) {
    Text line = {.arena = text->arena};
    va_list arguments;

    va_start(arguments, format);
    text_add_list(&line, format, arguments);
    va_end(arguments);

    const int indent = (int)strspn(line.bytes, " ") + 8;
    size_t column = 0;
    for (const char *piece = line.bytes; *piece;) {
        const size_t length = 1 + strcspn(piece + 1, ",");
        const size_t span = length + (piece[length] == ',');

        if (column > 0 && column + span > LINE_WIDTH) {
            text_add(text, "\n%*s", indent - 1, "");
            column = (size_t)indent - 1;
        }
        text_append(text, piece, span);
        column += span;
        piece += span;
    }
    text_add(text, "\n");
}
