/* A header names its own types before it includes others, and needs no more of theirs than those names. So headers may
 * include each other in a circle, as .aidl files may. They do so in angle brackets: in quotes, "b/X.h" within a/Y.h
 * would find the a.b.X beside it before b.X.
 *
 * What a person reads comes first: the declarations, with their doc comments. The asynchronous forms follow, and the
 * definitions of the short names are last. */

#include "amidl/c-syntax.h"
#include "amidl/comment.h"
#include "amidl/emit.h"
#include "amidl/names.h"
#include "amidl/resolve.h"
#include "amidl/words.h"

/* A short name that is a macro already, of another header or of the user, is withdrawn: any use of it is an error. A
 * type's is a typedef, so that a later declaration of that name collides with it in place of being renamed. */
static void add_aliases(Text *text, Alias *aliases) {
    LIST_EACH(Alias, alias, aliases) {
        const char *brief = alias->brief;

        text_add(text, "#ifndef %s\n", brief);
        if (alias->is_typedef)
            text_add(text, "typedef %s %s;\n#define %s %s\n", alias->full, brief, brief, brief);
        else
            text_add(text, "AM_AIDL_CLAIM(%s);\n#define %s %s\n", brief, brief, alias->full);
        if (alias->cleanup)
            text_add(text, "#define %s%s %s%s\n", alias->cleanup, brief, alias->cleanup, alias->full);
        text_add(text, "#else\n#undef %s\n#define %s %s_is_ambiguous\n#endif\n", brief, brief, brief);
    }
}

static void add_guard(Text *text, const char *name, const char *part) {
    text_add(text, "\n#ifndef %s_%s\n#define %s_%s\n", name, part, name, part);
}

static void add_type_name(Text *text, const Decl *decl) {
    const char *full = decl->spelling.full;

    if (decl->kind == DECL_ENUM)
        c_add_line(text, "AM_AIDL_DECLARE_ENUM(%s, %s, am_aidl_%s_type);", full, decl->backing->owned,
                   words_to_snake(text->arena, decl->backing->word));
    else if (decl->c_header)
        c_add_line(text, "AM_AIDL_DECLARE(%s, %s);", full, decl->spelling.brief);
    else
        c_add_line(text, "AM_AIDL_DECLARE_STRUCT(%s);", full);
}

static void add_user_header(Text *text, const Decl *decl) {
    text_add(text,
             "#ifdef %s\n#error \"%s is the short name of another type; define AM_AIDL_NO_SHORT_NAMES\"\n#endif\n",
             decl->spelling.brief, decl->spelling.brief);
    text_add(text, "#include \"%s\"\n", decl->c_header);
}

/* Returns whether there were any. */
static bool add_constants(Compiler *compiler, Text *text, const Decl *decl) {
    const size_t size = text->size;

    if (decl->kind == DECL_INTERFACE)
        text_add(text, "#define %s %s /* %s */\n", decl->descriptor_alias->full, c_string(compiler, decl->descriptor),
                 decl->descriptor_alias->brief);
    LIST_EACH(Member, member, decl->members) {
        if (member->kind != MEMBER_CONSTANT && member->kind != MEMBER_ENUMERATOR)
            continue;
        comment_add(text, "", member->doc);
        text_add(text, "#define %s %s /* %s */\n", member->alias->full, c_constant(compiler, &member->value),
                 member->alias->brief);
    }
    return text->size > size;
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
        comment_add(text, indent, field->doc);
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
    c_add_line(text, "/* %s: %s%s %s(%s) */", method->alias->brief, method->oneway ? "oneway " : "",
               annotated_type(compiler, method->type), method->name, text_get(&arguments));
    comment_add(text, "", method->doc);
    c_add_line(text, "%s;", c_proxy_signature(compiler, method));
}

static void add_ops(Compiler *compiler, Text *text, const Decl *decl) {
    bool empty = true;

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

    if (decl->is_template || decl->c_header)
        text_add(text, "\n/* ---- %s ---- */\n\n", decl->qualified_name);
    else
        text_add(text, "\n/* ---- %s, for short %s and %s_*() ---- */\n\n", decl->qualified_name, decl->aliases->brief,
                 decl->spelling.brief_stem);
    comment_add(text, "", decl->doc);
    if (decl->doc.text && (decl->kind == DECL_ENUM || decl->kind == DECL_INTERFACE))
        text_add(text, "\n");
    if (add_constants(compiler, text, decl))
        text_add(text, "\n");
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

static void add_async_forms(Compiler *compiler, Text *text, const Decl *decl) {
    bool first = true;

    LIST_EACH(Member, method, decl->members) {
        if (method->kind != MEMBER_METHOD || method->oneway)
            continue;
        if (first)
            text_add(text, "\n/* ---- %s: asynchronous calls and deferred replies ---- */\n", decl->qualified_name);
        first = false;

        const ArenaMark mark = arena_mark(&compiler->arena);
        text_add(text, "\n");
        c_add_line(text, "%s;", c_async_signature(compiler, method));
        c_add_line(text, "%s;", c_reply_signature(compiler, method));
        arena_release(&compiler->arena, mark, text);
    }
}

/* The unit's own declarations hold these by value, or point to them. */
static void add_shared_names(const Unit *unit, Text *text) {
    Compiler *compiler = unit->compiler;

    LIST_EACH(Use, use, unit->instances) {
        add_guard(text, use->decl->spelling.full, "Named");
        add_type_name(text, use->decl);
        text_add(text, "#endif\n");
    }
    LIST_EACH(Use, use, unit->containers) {
        const Spelling spelling = names_of_type(compiler, use->type);
        const Type *item = use->type->item;

        add_guard(text, spelling.full, "Defined");
        if (item->item)
            text_add(text, "extern const AmAidlType *const %s_Item;\n", spelling.full);
        c_add_line(text, "AM_AIDL_DEFINE_%s(%s, %s, %s, %s);", use->type->kind == TYPE_MAP ? "MAP" : "ARRAY",
                   spelling.full, spelling.full_stem, c_declare(compiler, item, PASS_OWNED, ""),
                   item->item ? FORMAT(compiler, "%s_Item", spelling.full) : c_table(compiler, item));
        text_add(text, "#endif\n");
    }
}

static void add_shared_aliases(Text *text, const char *full, Alias *aliases) {
    if (!aliases)
        return;
    add_guard(text, full, "Shortened");
    add_aliases(text, aliases);
    text_add(text, "#endif\n");
}

static void add_short_names(const Unit *unit, Text *text) {
    Compiler *compiler = unit->compiler;

    text_add(text,
             "\n/* ---- The rest only defines the short names. One that two headers offer is withdrawn. ---- */\n\n");
    text_add(text, "#ifndef AM_AIDL_NO_SHORT_NAMES\n");
    UNIT_FOREACH(unit->top, decl)
        add_aliases(text, decl->aliases);
    LIST_EACH(Use, use, unit->containers)
        add_shared_aliases(text, names_of_type(compiler, use->type).full, names_of_container(compiler, use->type));
    LIST_EACH(Use, use, unit->instances)
        add_shared_aliases(text, use->decl->spelling.full, use->decl->aliases);
    text_add(text, "#endif\n");
}

void emit_header(const Unit *unit, Text *text) {
    Compiler *compiler = unit->compiler;
    const char *full = unit->top->spelling.full;

    unit_add_banner(unit, text);
    text_add(text, "#ifndef %s_Included\n#define %s_Included\n\n#include <libapp/aidl.h>\n", full, full);
    UNIT_FOREACH(unit->top, decl)
        if (decl->c_header)
            add_user_header(text, decl);

    Text names = {.arena = &compiler->arena};
    UNIT_FOREACH(unit->top, decl)
        if (decl->kind != DECL_INTERFACE && !decl->is_template)
            add_type_name(&names, decl);
    if (unit->includes && names.size > 0)
        text_add(text, "\nAM_AIDL_BEGIN\n%sAM_AIDL_END\n", names.bytes);
    LIST_EACH(Use, use, unit->includes)
        text_add(text, "%s#include <%s.h>\n", use == unit->includes ? "\n" : "", unit_path(compiler, use->decl));
    text_add(text, "\nAM_AIDL_BEGIN\n%s", unit->includes ? "" : text_get(&names));
    add_shared_names(unit, text);

    UNIT_FOREACH(unit->top, decl)
        add_decl(compiler, text, decl);
    LIST_EACH(Use, use, unit->instances) {
        add_guard(text, use->decl->spelling.full, "Defined");
        add_decl(compiler, text, use->decl);
        text_add(text, "#endif\n");
    }
    UNIT_FOREACH(unit->top, decl)
        add_async_forms(compiler, text, decl);
    add_short_names(unit, text);
    text_add(text, "\nAM_AIDL_END\n\n#endif\n");
}
