#include "amidl/c-syntax.h"
#include "amidl/emit.h"
#include "amidl/names.h"
#include "base/collections.h"

#define WEAK "__attribute__((weak)) "

static const char *field_flags(Compiler *compiler, const Type *type, Direction direction) {
    const char *flags =
        FORMAT(compiler, "%s%s%s%s", direction & DIRECTION_IN ? " | AM_AIDL_IN" : "",
               direction & DIRECTION_OUT ? " | AM_AIDL_OUT" : "", c_is_nullable(type) ? " | AM_AIDL_NULLABLE" : "",
               c_has_nullable_items(type) ? " | AM_AIDL_NULLABLE_ITEMS" : "");

    return *flags ? flags + strlen(" | ") : "0";
}

static const char *initializer(Compiler *compiler, const Type *type, const Constant *value) {
    Text items = {.arena = &compiler->arena};

    if (value->kind != CONSTANT_LIST)
        return FORMAT(compiler, "%s%s", value->kind == CONSTANT_STRING ? "(char *)" : "", c_constant(compiler, value));
    for (size_t i = 0; i < value->count; i++)
        text_add(&items, "%s%s", i > 0 ? ", " : "", initializer(compiler, type->item, &value->items[i]));
    if (c_decays(type))
        return FORMAT(compiler, "{%s}", text_get(&items));

    /* An empty array has items too, or it would be null. */
    const char *array = FORMAT(compiler, "(%s){%s}", c_declare(compiler, type->item, PASS_OWNED, "[]"),
                               value->count > 0   ? text_get(&items)
                               : type->item->item ? "{0}"
                                                  : "0");
    return type->kind == TYPE_FIXED ? array : FORMAT(compiler, "{%s, %zu}", array, value->count);
}

static const char *field_initial(Compiler *compiler, const Member *field) {
    if (!field->expression)
        return "NULL";

    const char *value = initializer(compiler, field->type, &field->value);
    return FORMAT(compiler, *value == '{' ? "&(%s)%s" : "&(%s){%s}", c_declare(compiler, field->type, PASS_OWNED, ""),
                  value);
}

static void add_functions(Compiler *compiler, Text *text, const Decl *decl) {
    LIST_EACH(Function, function, c_decl_functions(compiler, decl)) {
        text_add(text, "\n");
        c_add_line(text, "%s%s {", decl->instance_of ? WEAK : "", function->signature);
        text_add(text, "    %s;\n}\n", function->body);
    }
}

static void add_struct(Compiler *compiler, Text *text, const Decl *decl) {
    const char *full = decl->spelling.full;
    size_t count = 0;

    text_add(text, "\n%sconst AmAidlType %s_Type = {\n", decl->instance_of ? WEAK : "", full);
    text_add(text, "    .kind = AM_AIDL_%s,\n", decl->kind == DECL_UNION ? "UNION" : "PARCELABLE");
    text_add(text, "    .name = \"%s\",\n    .size = sizeof(%s),\n", decl->qualified_name, full);
    LIST_EACH(Member, field, decl->members) {
        if (field->kind != MEMBER_FIELD)
            continue;
        if (count++ == 0)
            text_add(text, "    .fields = (const AmAidlField[]){\n");
        text_add(text, "        {\"%s\", %s, %s, offsetof(%s, %s), %s},\n", field->name, c_table(compiler, field->type),
                 field_flags(compiler, field->type, DIRECTION_NONE), full, field->c_name,
                 field_initial(compiler, field));
    }
    text_add(text, "%s    .count = %zu,\n};\n", count > 0 ? "    },\n" : "", count);
    add_functions(compiler, text, decl);
}

static void add_opaque(Text *text, const Decl *decl) {
    const char *full = decl->spelling.full, *stem = decl->c_header ? decl->spelling.brief_stem : full;

    text_add(text, "\n");
    c_add_line(text, "AM_AIDL_DEFINE_FUNCTIONS(%s_Functions, %s, %s_write, %s_read, %s_copy, %s_free);", full, full,
               stem, stem, stem, stem);
    text_add(text, "\nconst AmAidlType %s_Type = {\n    .kind = AM_AIDL_OPAQUE,\n    .name = \"%s\",\n", full,
             decl->qualified_name);
    text_add(text, "    .functions = &%s_Functions,\n};\n", full);
}

static void add_enum(Compiler *compiler, Text *text, const Decl *decl) {
    Table seen = {0};

    text_add(text, "\nconst char *%s_to_string(%s value) {\n    switch (value) {\n", decl->spelling.full,
             decl->spelling.full);
    LIST_EACH(Member, member, decl->members)
        if (table_add(&compiler->arena, &seen, c_constant(compiler, &member->value), member))
            text_add(text, "    case %s:\n        return \"%s\";\n", member->alias->full, member->name);
    text_add(text, "    default:\n        return \"(unknown)\";\n    }\n}\n");
}

static size_t method_slot_count(const Member *method) {
    const Member *argument;
    size_t count;

    DL_COUNT(method->arguments, argument, count);
    return count + (method->type->kind != TYPE_VOID);
}

/* From slots to the arguments of a typed function, each behind ", ". */
static const char *unpack_slots(Compiler *compiler, const Member *method, Form form) {
    Text text = {.arena = &compiler->arena};

    LIST_EACH(Parameter, parameter, c_parameters(compiler, method, form)) {
        if (parameter->passing == PASS_OUT || c_decays(parameter->type))
            text_add(&text, ", slots[%zu]", parameter->slot);
        else
            text_add(&text, ", *(%s)slots[%zu]", c_declare(compiler, parameter->type, PASS_BORROWED, "*"),
                     parameter->slot);
    }
    return text_get(&text);
}

/* From the parameters of a typed function to slots. */
static const char *pack_slots(Compiler *compiler, const Member *method, Form form) {
    const size_t count = method_slot_count(method);
    const char **slots = arena_allocate(&compiler->arena, count * sizeof(*slots));
    Text text = {.arena = &compiler->arena};

    LIST_EACH(Parameter, parameter, c_parameters(compiler, method, form))
        slots[parameter->slot] = FORMAT(compiler, "%s%s",
                                        parameter->passing == PASS_OUT ? ""
                                        : c_decays(parameter->type)    ? "(void *)"
                                                                       : "&",
                                        parameter->name);
    for (size_t i = 0; i < count; i++)
        text_add(&text, "%s%s", i > 0 ? ", " : "", slots[i] ?: "NULL");
    return count > 0 ? FORMAT(compiler, "(void *[]){%s}", text.bytes) : "NULL";
}

static void add_method_entry(Compiler *compiler, Text *text, const Member *method) {
    const size_t count = method_slot_count(method);

    text_add(text, "    {\"%s\", %u, %s, %s", method->name, method->code, method->oneway ? "AM_AIDL_ONEWAY" : "0",
             count > 0 ? "(const AmAidlField[]){\n" : "NULL");
    LIST_EACH(Member, argument, method->arguments)
        text_add(text, "        {\"%s\", %s, %s, 0, NULL},\n", argument->name, c_table(compiler, argument->type),
                 field_flags(compiler, argument->type, argument->direction));
    if (method->type->kind != TYPE_VOID)
        text_add(text, "        {NULL, %s, %s, 0, NULL},\n", c_table(compiler, method->type),
                 field_flags(compiler, method->type, DIRECTION_OUT));
    text_add(text, "%s, %zu},\n", count > 0 ? "    }" : "", count);
}

static void add_dispatch(Compiler *compiler, Text *text, const Decl *decl) {
    const char *full = decl->spelling.full;

    text_add(text, "\n");
    c_add_line(
        text,
        "static int %s_Dispatch(const void *table, void *self, uint32_t code, void *const *slots, AmError *error) {",
        full);
    text_add(text, "    const %s_Ops *ops = table;\n\n    (void)ops, (void)self, (void)slots;\n    switch (code) {\n",
             full);
    LIST_EACH(Member, method, decl->members) {
        if (method->kind != MEMBER_METHOD)
            continue;
        /* The parentheses keep a function-like macro of the same name away. */
        text_add(text, "    case %u:\n        if (ops->%s)\n", method->code, method->c_name);
        c_add_line(text, "            return (ops->%s)(self%s, error);", method->c_name,
                   unpack_slots(compiler, method, FORM_CALL));
        text_add(text, "        break;\n");
    }
    text_add(text, "    }\n    return am_binder_unknown_code(code, error);\n}\n");
}

static void add_class(Compiler *compiler, Text *text, const Decl *decl) {
    text_add(text, "\nstatic const AmBinderClass %s_Class = {\n    .size = sizeof(AmBinderClass),\n",
             decl->spelling.full);
    text_add(text, "    .descriptor = %s,\n", decl->descriptor_alias->full);
    text_add(text, "    .on_transact = am_aidl_stub_transact,\n    .destroy = am_aidl_stub_free,\n    .description =");
    for (const char *line = emit_description(compiler, decl), *end; *line; line = end + (*end == '\n')) {
        end = strchrnul(line, '\n');
        text_add(text, "\n        %s", c_string(compiler, arena_copy(&compiler->arena, line, (size_t)(end - line))));
    }
    text_add(text, ",\n};\n");
}

static void add_proxy(Compiler *compiler, Text *text, const Member *method, size_t index) {
    const char *target = FORMAT(compiler, "&%s_Interface, %zu", method->owner->spelling.full, index);

    text_add(text, "\n");
    c_add_line(text, "%s {", c_proxy_signature(compiler, method));
    c_add_line(text, "    return am_aidl_call(%s, binder, %s, error);", target,
               pack_slots(compiler, method, FORM_CALL));
    text_add(text, "}\n");
    if (method->oneway)
        return;

    const char *results = unpack_slots(compiler, method, FORM_RESPONSE);
    text_add(text, "\n");
    c_add_line(
        text,
        "static void %s_Complete(AmAidlCallback callback, void *userdata, void *const *slots, const AmError *error) {",
        method->alias->full);
    text_add(text, "%s", *results ? "" : "    (void)slots;\n");
    c_add_line(text, "    ((%s)callback)(userdata%s, error);", c_callback(compiler, method, ""), results);
    text_add(text, "}\n\n");
    c_add_line(text, "%s {", c_async_signature(compiler, method));
    c_add_line(text,
               "    return am_aidl_call_async(%s, binder, %s, looper, %s_Complete, (AmAidlCallback)callback, userdata, "
               "destroy, ret, error);",
               target, pack_slots(compiler, method, FORM_REQUEST), method->alias->full);
    text_add(text, "}\n\n");
    c_add_line(text, "%s {", c_reply_signature(compiler, method));
    c_add_line(text, "    return am_aidl_reply(%s, reply, %s);", target, pack_slots(compiler, method, FORM_RESPONSE));
    text_add(text, "}\n");
}

static void add_interface(Compiler *compiler, Text *text, const Decl *decl) {
    const char *full = decl->spelling.full;
    size_t count = 0, index = 0;

    LIST_EACH(Member, method, decl->members) {
        if (method->kind != MEMBER_METHOD)
            continue;
        if (count++ == 0)
            text_add(text, "\nstatic const AmAidlMethod %s_Methods[] = {\n", full);
        add_method_entry(compiler, text, method);
    }
    text_add(text, "%s", count > 0 ? "};\n" : "");
    add_dispatch(compiler, text, decl);
    add_class(compiler, text, decl);

    text_add(text, "\nstatic const AmAidlInterface %s_Interface = {\n    .size = sizeof(AmAidlInterface),\n", full);
    text_add(text, "    .binder_class = &%s_Class,\n", full);
    if (count > 0)
        text_add(text, "    .methods = %s_Methods,\n    .count = %zu,\n", full, count);
    text_add(text, "    .ops_size = sizeof(%s_Ops),\n    .dispatch = %s_Dispatch,\n};\n", full, full);
    add_functions(compiler, text, decl);
    LIST_EACH(Member, method, decl->members) {
        const ArenaMark mark = arena_mark(&compiler->arena);

        if (method->kind == MEMBER_METHOD)
            add_proxy(compiler, text, method, index++);
        arena_release(&compiler->arena, mark, text);
    }
}

void emit_source(const Unit *unit, Text *text) {
    Compiler *compiler = unit->compiler;

    unit_add_banner(unit, text);
    text_add(text, "#ifndef AM_AIDL_NO_SHORT_NAMES\n#define AM_AIDL_NO_SHORT_NAMES\n#endif\n");
    text_add(text, "#include <%s.h>\n", unit_path(compiler, unit->top));

    LIST_EACH(Use, use, unit->containers)
        if (use->type->item->item)
            text_add(text, "\n" WEAK "const AmAidlType *const %s_Item = %s;\n", names_of_type(compiler, use->type).full,
                     c_table(compiler, use->type->item));
    LIST_EACH(Use, use, unit->instances)
        add_struct(compiler, text, use->decl);

    UNIT_FOREACH(unit->top, decl) {
        if (decl->kind == DECL_INTERFACE)
            add_interface(compiler, text, decl);
        else if (decl->kind == DECL_ENUM)
            add_enum(compiler, text, decl);
        else if (decl->kind == DECL_OPAQUE)
            add_opaque(text, decl);
        else if (!decl->is_template)
            add_struct(compiler, text, decl);
    }
}
