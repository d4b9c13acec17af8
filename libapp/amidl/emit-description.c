/* The format is set out in docs/formats.md. It is written without a JSON library so that a cross build needs none for
 * the machine that builds; all that it holds besides identifiers and numbers is the UTF-8 of string defaults. */

#include "amidl/c-syntax.h"
#include "amidl/emit.h"
#include "base/collections.h"

typedef struct Describer {
    Compiler *compiler;
    Text text;
    Table seen;
    Use *reached;
} Describer;

static void add_value(Describer *describer, const Constant *value) {
    Text *text = &describer->text;

    if (value->kind == CONSTANT_LIST) {
        text_add(text, "[");
        for (size_t i = 0; i < value->count; i++) {
            text_add(text, "%s", i > 0 ? "," : "");
            add_value(describer, &value->items[i]);
        }
        text_add(text, "]");
    } else if (value->kind == CONSTANT_STRING) {
        text_add(text, "\"");
        for (const uint8_t *c = (const uint8_t *)value->text; *c; c++)
            text_add(text, *c < ' ' || *c == '"' || *c == '\\' ? "\\u%04x" : "%c", *c);
        text_add(text, "\"");
    } else if (value->kind == CONSTANT_REAL) {
        text_add(text, "%s", c_real(describer->compiler, value));
    } else if (value->kind == CONSTANT_BOOL) {
        text_add(text, "%s", value->integer ? "true" : "false");
    } else {
        text_add(text, "%jd", (intmax_t)value->integer);
    }
}

static void add_type(Describer *describer, const Type *type) {
    Arena *arena = &describer->compiler->arena;
    Text *text = &describer->text;

    if (type->item) {
        text_add(text, "{\"%s\":", type->kind == TYPE_MAP ? "map" : "array");
        add_type(describer, type->item);
        if (type->kind == TYPE_FIXED)
            text_add(text, ",\"length\":%jd", (intmax_t)type->length);
        text_add(text, "}");
    } else if (type->builtin) {
        text_add(text, "\"%s\"", type->builtin->wire_name ?: type->builtin->name);
    } else {
        text_add(text, "\"%s\"", type->decl->qualified_name);
        if (table_add(arena, &describer->seen, type->decl->qualified_name, type->decl)) {
            Use *use = ARENA_NEW(arena, Use);
            use->decl = type->decl;
            DL_APPEND(describer->reached, use);
        }
    }
}

/* A field, an argument, or for a method its result. */
static void add_field(Describer *describer, const Member *member) {
    Text *text = &describer->text;

    text_add(text, "{");
    if (member->kind != MEMBER_METHOD)
        text_add(text, "\"name\":\"%s\",", member->name);
    text_add(text, "\"type\":");
    add_type(describer, member->type);
    if (member->direction & DIRECTION_OUT)
        text_add(text, ",\"direction\":\"%s\"", member->direction == DIRECTION_OUT ? "out" : "inout");
    text_add(text, "%s%s", c_is_nullable(member->type) ? ",\"nullable\":true" : "",
             c_has_nullable_items(member->type) ? ",\"nullable_items\":true" : "");
    if (member->kind == MEMBER_FIELD && member->expression) {
        text_add(text, ",\"default\":");
        add_value(describer, &member->value);
    }
    text_add(text, "}");
}

static void add_method(Describer *describer, const Member *method);

static void add_members(Describer *describer, Member *members, MemberKind kind) {
    Text *text = &describer->text;
    const char *separator = "";

    LIST_EACH(Member, member, members) {
        if (member->kind != kind)
            continue;
        text_add(text, "%s", separator);
        separator = ",";
        if (kind == MEMBER_METHOD)
            add_method(describer, member);
        else if (kind == MEMBER_ENUMERATOR)
            text_add(text, "\"%s\":%jd", member->name, (intmax_t)member->value.integer);
        else
            add_field(describer, member);
    }
}

static void add_method(Describer *describer, const Member *method) {
    Text *text = &describer->text;

    text_add(text, "\n{\"name\":\"%s\",\"code\":%u,%s\"arguments\":[", method->name, method->code,
             method->oneway ? "\"oneway\":true," : "");
    add_members(describer, method->arguments, MEMBER_ARGUMENT);
    text_add(text, "]");
    if (method->type->kind != TYPE_VOID) {
        text_add(text, ",\"result\":");
        add_field(describer, method);
    }
    text_add(text, "}");
}

static void add_decl(Describer *describer, const Decl *decl) {
    static const char *const kinds[] = {
        [DECL_INTERFACE] = "interface", [DECL_PARCELABLE] = "parcelable", [DECL_UNION] = "union",
        [DECL_ENUM] = "enum",           [DECL_OPAQUE] = "opaque",
    };
    Text *text = &describer->text;

    text_add(text, "\n\"%s\":{\"kind\":\"%s\"", decl->qualified_name, kinds[decl->kind]);
    if (decl->kind == DECL_ENUM) {
        text_add(text, ",\"backing\":\"%s\",\"values\":{", decl->backing->name);
        add_members(describer, decl->members, MEMBER_ENUMERATOR);
        text_add(text, "}");
    } else if (decl->kind == DECL_PARCELABLE || decl->kind == DECL_UNION) {
        text_add(text, ",\"fields\":[");
        add_members(describer, decl->members, MEMBER_FIELD);
        text_add(text, "]");
    }
    text_add(text, "}");
}

const char *emit_description(Compiler *compiler, const Decl *interface) {
    Describer describer = {.compiler = compiler, .text = {.arena = &compiler->arena}};

    text_add(&describer.text, "{\"version\":1,\"methods\":[");
    add_members(&describer, interface->members, MEMBER_METHOD);
    text_add(&describer.text, "],\"types\":{");
    /* The list grows at its end. */
    LIST_EACH(Use, use, describer.reached) {
        text_add(&describer.text, "%s", use == describer.reached ? "" : ",");
        add_decl(&describer, use->decl);
    }
    text_add(&describer.text, "}}");
    return describer.text.bytes;
}
