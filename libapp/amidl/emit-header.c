/* A header names its own types before it includes others, and needs no more of theirs than those names. So headers may
 * include each other in a circle, as .aidl files may. They do so in angle brackets: in quotes, "b/X.h" within a/Y.h
 * would find the a.b.X beside it before b.X. */

#include "amidl/c-syntax.h"
#include "amidl/emit.h"
#include "amidl/names.h"
#include "amidl/resolve.h"

#define BEGIN_C "#ifdef __cplusplus\nextern \"C\" {\n#endif\n"
#define END_C "\n#ifdef __cplusplus\n}\n#endif\n"

/* A short name that is a macro already, of another header or of the user, is withdrawn: any use of it is an error. */
static void add_aliases(Text *text, Alias *aliases) {
    LIST_EACH(Alias, alias, aliases) {
        const char *brief = alias->brief;

        text_add(text, "#ifndef %s\nAM_AIDL_CLAIM(%s);\n#define %s %s\n", brief, brief, brief, alias->full);
        if (alias->cleanup)
            text_add(text, "#define %s%s %s%s\n", alias->cleanup, brief, alias->cleanup, alias->full);
        text_add(text, "#else\n#undef %s\n#define %s %s_is_ambiguous\n#endif\n", brief, brief, brief);
    }
}

static void add_guarded_aliases(Text *text, Alias *aliases) {
    if (!aliases)
        return;
    text_add(text, "#ifndef AM_AIDL_NO_SHORT_NAMES\n");
    add_aliases(text, aliases);
    text_add(text, "#endif\n");
}

static void add_guard(Text *text, const char *name, const char *part) {
    text_add(text, "\n#ifndef %s_%s\n#define %s_%s\n", name, part, name, part);
}

static void add_container(Compiler *compiler, Text *text, const Type *type, const char *item_table) {
    const Spelling spelling = names_of_type(compiler, type);

    c_add_line(text, "AM_AIDL_DEFINE_%s(%s, %s, %s, %s);", type->kind == TYPE_MAP ? "MAP" : "ARRAY", spelling.full,
               spelling.full_stem, c_declare(compiler, type->item, PASS_OWNED, ""), item_table);
}

static void add_type_name(Compiler *compiler, Text *text, Decl *decl) {
    Type self = {.kind = TYPE_DECLARED, .decl = decl};
    const char *full = decl->spelling.full, *brief = decl->spelling.brief;

    if (decl->kind == DECL_ENUM) {
        text_add(text, "typedef %s %s;\n", decl->backing->owned, full);
    } else {
        if (decl->c_header)
            text_add(text, "typedef %s %s;\n", brief, full);
        else
            text_add(text, "typedef struct %s %s;\n", full, full);
        text_add(text, "extern const AmAidlType %s_Type;\n", full);
    }
    add_container(compiler, text, &(Type){.kind = TYPE_ARRAY, .item = &self}, c_table(compiler, &self));
}

static void add_user_header(Text *text, const Decl *decl) {
    text_add(text,
             "#ifdef %s\n#error \"%s is the short name of another type; define AM_AIDL_NO_SHORT_NAMES\"\n#endif\n",
             decl->spelling.brief, decl->spelling.brief);
    text_add(text, "#include \"%s\"\n", decl->c_header);
}

static void add_constants(Compiler *compiler, Text *text, const Decl *decl) {
    LIST_EACH(Member, member, decl->members)
        if (member->kind == MEMBER_CONSTANT || member->kind == MEMBER_ENUMERATOR)
            text_add(text, "#define %s %s\n", member->symbol, c_constant(compiler, &member->value));
}

static void add_struct(Compiler *compiler, Text *text, const Decl *decl) {
    const char *indent = decl->kind == DECL_UNION ? "        " : "    ";
    bool empty = true;

    text_add(text, "struct %s {\n", decl->spelling.full);
    if (decl->kind == DECL_UNION)
        text_add(text, "    %s tag;\n    union {\n", decl->tag->spelling.full);
    LIST_EACH(Member, field, decl->members) {
        if (field->kind != MEMBER_FIELD)
            continue;
        text_add(text, "%s%s;%s\n", indent, c_declare(compiler, field->type, PASS_OWNED, field->c_name),
                 field->type->nullable ? " /* @nullable */" : "");
        empty = false;
    }
    text_add(text, "%s};\n", decl->kind == DECL_UNION ? "    };\n" : empty ? "    char Unused;\n" : "");
}

static const char *annotated_type(Compiler *compiler, const Type *type) {
    return FORMAT(compiler, "%s%s", type->nullable ? "@nullable " : "", type_to_aidl(compiler, type));
}

static void add_method(Compiler *compiler, Text *text, const Member *method) {
    static const char *const directions[] = {
        [DIRECTION_IN] = "", [DIRECTION_OUT] = "out ", [DIRECTION_INOUT] = "inout "};
    Text arguments = {.arena = &compiler->arena};

    LIST_EACH(Member, argument, method->arguments)
        text_add(&arguments, "%s%s %s%s", directions[argument->direction], annotated_type(compiler, argument->type),
                 argument->name, argument->next ? ", " : "");
    text_add(text, "\n");
    c_add_line(text, "/* %s%s %s(%s) */", method->oneway ? "oneway " : "", annotated_type(compiler, method->type),
               method->name, text_get(&arguments));
    c_add_line(text, "%s;", c_proxy_signature(compiler, method));
    if (!method->oneway) {
        c_add_line(text, "%s;", c_async_signature(compiler, method));
        c_add_line(text, "%s;", c_reply_signature(compiler, method));
    }
}

static void add_ops(Compiler *compiler, Text *text, const Decl *decl) {
    bool empty = true;

    text_add(text, "#define %s %s\n\n", decl->descriptor_symbol, c_string(compiler, decl->descriptor));
    text_add(text, "typedef struct %s_Ops {\n", decl->spelling.full);
    LIST_EACH(Member, method, decl->members) {
        if (method->kind != MEMBER_METHOD)
            continue;
        c_add_line(text, "    int (*%s)(void *self%s, AmError *error);", method->c_name,
                   c_parameter_list(compiler, method, FORM_CALL));
        empty = false;
    }
    text_add(text, "%s} %s_Ops;\n", empty ? "    char Unused;\n" : "", decl->spelling.full);
}

static void add_decl(Compiler *compiler, Text *text, const Decl *decl) {
    const char *full = decl->spelling.full;

    add_constants(compiler, text, decl);
    if (decl->is_template || decl->c_header)
        return;
    if (decl->kind == DECL_ENUM)
        text_add(text, "const char *%s_to_string(%s value);\n", full, full);
    else if (decl->kind == DECL_INTERFACE)
        add_ops(compiler, text, decl);
    else if (decl->kind == DECL_OPAQUE)
        text_add(text, "/* Yours to define, with the struct, in a file that includes this header. */");
    else
        add_struct(compiler, text, decl);

    if (decl->kind != DECL_ENUM)
        text_add(text, "\n");
    LIST_EACH(Function, function, c_decl_functions(compiler, decl))
        c_add_line(text, "%s;", function->signature);
    if (decl->kind != DECL_ENUM && decl->kind != DECL_INTERFACE)
        c_add_line(text, "AM_DEFINE_CLEANUP(%s, %s_free);", full, full);
    LIST_EACH(Member, member, decl->members) {
        const ArenaMark mark = arena_mark(&compiler->arena);

        if (member->kind == MEMBER_METHOD)
            add_method(compiler, text, member);
        arena_release(&compiler->arena, mark, text);
    }
}

static void add_shared_types(const Unit *unit, Text *text) {
    Compiler *compiler = unit->compiler;

    LIST_EACH(Use, use, unit->instances) {
        add_guard(text, use->decl->spelling.full, "Named");
        add_type_name(compiler, text, use->decl);
        text_add(text, "#endif\n");
    }
    LIST_EACH(Use, use, unit->containers) {
        const char *full = names_of_type(compiler, use->type).full;
        const Type *item = use->type->item;

        add_guard(text, full, "Defined");
        if (item->item)
            text_add(text, "extern const AmAidlType *const %s_Item;\n", full);
        add_container(compiler, text, use->type,
                      item->item ? FORMAT(compiler, "%s_Item", full) : c_table(compiler, item));
        add_guarded_aliases(text, names_of_container(compiler, use->type));
        text_add(text, "#endif\n");
    }
    LIST_EACH(Use, use, unit->instances) {
        add_guard(text, use->decl->spelling.full, "Defined");
        add_decl(compiler, text, use->decl);
        add_guarded_aliases(text, use->decl->aliases);
        text_add(text, "#endif\n");
    }
}

void emit_header(const Unit *unit, Text *text) {
    Compiler *compiler = unit->compiler;
    const char *full = unit->top->spelling.full;

    unit_add_banner(unit, text);
    text_add(text, "#ifndef %s_Included\n#define %s_Included\n\n#include <libapp/aidl.h>\n", full, full);
    UNIT_FOREACH(unit->top, decl)
        if (decl->c_header)
            add_user_header(text, decl);

    text_add(text, "\n" BEGIN_C);
    UNIT_FOREACH(unit->top, decl) {
        if (decl->kind == DECL_INTERFACE || decl->is_template)
            continue;
        text_add(text, "\n");
        add_type_name(compiler, text, decl);
    }
    if (unit->includes) {
        text_add(text, END_C "\n");
        LIST_EACH(Use, use, unit->includes)
            text_add(text, "#include <%s.h>\n", unit_path(compiler, use->decl));
        text_add(text, "\n" BEGIN_C);
    }

    add_shared_types(unit, text);
    UNIT_FOREACH(unit->top, decl) {
        text_add(text, "\n/* ---- %s ---- */\n\n", decl->qualified_name);
        add_decl(compiler, text, decl);
    }

    text_add(text,
             "\n/* ---- Short names. One that two headers offer is withdrawn: use the full names then. ---- */\n\n");
    text_add(text, "#ifndef AM_AIDL_NO_SHORT_NAMES\n");
    UNIT_FOREACH(unit->top, decl)
        add_aliases(text, decl->aliases);
    text_add(text, "#endif\n" END_C "\n#endif\n");
}
