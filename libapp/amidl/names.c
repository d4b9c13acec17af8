#include "amidl/names.h"

#include <ctype.h>

#include "amidl/reserved.h"
#include "amidl/resolve.h"
#include "amidl/words.h"
#include "base/collections.h"
#include "base/text.h"

/* The names that generated functions give their own parameters. */
static const char own_parameters[] = "binder self ret error looper callback userdata destroy reply result";

typedef struct Namer {
    Compiler *compiler;
    Table taken; /* at file scope, full and short */
    Alias **aliases;
} Namer;

/* C keeps names that start with an underscore for itself. */
static const char *brief_make_legal(Compiler *compiler, const char *name) {
    if (*name == '_')
        name = FORMAT(compiler, "X%s", name);
    return reserved_globally(name) ? FORMAT(compiler, "%s_", name) : name;
}

static Alias *alias_add(Namer *namer, const char *brief, const char *full, const char *cleanup) {
    Alias *alias = ARENA_NEW(&namer->compiler->arena, Alias);

    *alias = (Alias){.brief = brief_make_legal(namer->compiler, brief), .full = full, .cleanup = cleanup};
    table_add(&namer->compiler->arena, &namer->taken, alias->brief, alias);
    table_add(&namer->compiler->arena, &namer->taken, full, alias);
    DL_APPEND(*namer->aliases, alias);
    return alias;
}

static void alias_functions(Namer *namer, Spelling spelling, const char *verbs) {
    Compiler *compiler = namer->compiler;

    for (int length; *verbs; verbs += length + (verbs[length] == ' ')) {
        length = (int)strcspn(verbs, " ");
        alias_add(namer, FORMAT(compiler, "%s_%.*s", spelling.brief_stem, length, verbs),
                  FORMAT(compiler, "%s_%.*s", spelling.full_stem, length, verbs), NULL);
    }
}

static const Alias *alias_member(Namer *namer, const char *brief_stem, const char *full_stem, const char *suffix) {
    for (Compiler *compiler = namer->compiler;; suffix = FORMAT(compiler, "%s_", suffix)) {
        const char *brief = brief_make_legal(compiler, FORMAT(compiler, "%s_%s", brief_stem, suffix));
        const char *full = FORMAT(compiler, "%s_%s", full_stem, suffix);

        if (!table_get(&namer->taken, brief) && !table_get(&namer->taken, full))
            return alias_add(namer, brief, full, NULL);
    }
}

static Spelling container_spelling(Compiler *compiler, Spelling item, TypeKind kind) {
    const char *word = kind == TYPE_MAP ? "Map" : "Array", *lower = kind == TYPE_MAP ? "map" : "array";

    return (Spelling){
        .full = FORMAT(compiler, "%s%s%s", item.full, text_equal(item.full, item.brief) ? "" : "_", word),
        .full_stem = FORMAT(compiler, "%s_%s", item.full_stem, lower),
        .brief = FORMAT(compiler, "%s%s", item.brief, word),
        .brief_stem = FORMAT(compiler, "%s_%s", item.brief_stem, lower),
    };
}

Spelling names_of_type(Compiler *compiler, const Type *type) {
    if (type->item)
        return container_spelling(compiler, names_of_type(compiler, type->item), type->kind);
    if (type->decl && type->decl->kind != DECL_INTERFACE)
        return type->decl->spelling;

    const char *name = FORMAT(compiler, "Am%s", type_builtin(type)->word),
               *stem = words_to_snake(&compiler->arena, name);
    return (Spelling){name, stem, name, stem};
}

static void alias_container(Namer *namer, Spelling spelling, TypeKind kind) {
    Compiler *compiler = namer->compiler;

    alias_add(namer, spelling.brief, spelling.full, "am_clear_")->is_typedef = true;
    if (kind == TYPE_MAP)
        alias_add(namer, FORMAT(compiler, "%sEntry", spelling.brief), FORMAT(compiler, "%sEntry", spelling.full), NULL)
            ->is_typedef = true;
    alias_functions(namer, spelling, kind == TYPE_MAP ? "clear put find" : "clear append");
}

Alias *names_of_container(Compiler *compiler, const Type *type) {
    const Spelling spelling = names_of_type(compiler, type);
    Alias *aliases = NULL;

    if (!text_equal(spelling.full, spelling.brief))
        alias_container(&(Namer){.compiler = compiler, .aliases = &aliases}, spelling, type->kind);
    return aliases;
}

static bool has_upper_case(const char *name) {
    return strpbrk(name, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") != NULL;
}

/* A dot becomes "_" and an underscore "_1", which keeps different names different since none starts with a digit. */
static const char *mangle(Compiler *compiler, const char *name) {
    Text text = {.arena = &compiler->arena};

    for (; *name; name++)
        text_add(&text, "%c%s", *name == '.' ? '_' : *name, *name == '_' ? "1" : "");
    return text_get(&text);
}

static const char *decl_full_name(Compiler *compiler, const Decl *decl) {
    if (decl->parent)
        return FORMAT(compiler, "%s__%s", decl->parent->spelling.full, mangle(compiler, decl->name));

    /* The name must not look like a parameter, nor start as those of libc's macros and of libapp do. */
    const char *name = mangle(compiler, decl->qualified_name);
    const bool plain = islower((uint8_t)*decl->package) && has_upper_case(decl->name) && !text_skip_prefix(name, "am_");
    return plain ? name : FORMAT(compiler, "Aidl_%s", name);
}

static void decl_spell(Compiler *compiler, Decl *decl) {
    const char *name = decl->c_type ?: decl->name, *full = decl_full_name(compiler, decl);
    const bool leading_i = decl->kind == DECL_INTERFACE && name[0] == 'I' && isupper((uint8_t)name[1]);
    const char *stem =
        FORMAT(compiler, "%s%s", leading_i ? "i" : "", words_to_snake(&compiler->arena, name + leading_i));

    if (decl->parent && !decl->c_type && !decl->c_header) {
        name = FORMAT(compiler, "%s%s", decl->parent->spelling.brief, name);
        stem = FORMAT(compiler, "%s_%s", decl->parent->spelling.brief_stem, stem);
    }
    decl->spelling = (Spelling){full, full, name, stem};
}

static void alias_type(Namer *namer, const Decl *decl) {
    const char *brief = decl->spelling.brief;

    /* A lower-case type could be any of libc's functions, or a field in the next header. */
    Alias *alias = alias_add(namer, has_upper_case(brief) ? brief : FORMAT(namer->compiler, "%s_Type", brief),
                             decl->spelling.full, decl->kind == DECL_ENUM ? NULL : "am_cleanup_");

    /* The user defines the struct of a forward declaration by its short name, which only a macro allows. */
    alias->is_typedef = decl->kind != DECL_OPAQUE;
}

static void decl_name_itself(Namer *namer, Decl *decl) {
    static const char *const verbs[] = {
        [DECL_INTERFACE] = "new get_self",
        [DECL_PARCELABLE] = "new free copy write read to_holder from_holder",
        [DECL_UNION] = "new free copy write read to_holder from_holder set_tag",
        [DECL_ENUM] = "to_string",
        [DECL_OPAQUE] = "free copy write read",
    };
    Compiler *compiler = namer->compiler;
    const Spelling spelling = decl->spelling;

    if (decl->is_template)
        return;
    if (decl->kind == DECL_INTERFACE) {
        alias_add(namer, FORMAT(compiler, "%sOps", spelling.brief), FORMAT(compiler, "%s_Ops", spelling.full), NULL)
            ->is_typedef = true;
        decl->descriptor_alias =
            alias_member(namer, words_to_upper(&compiler->arena, spelling.brief_stem), spelling.full, "DESCRIPTOR");
    } else if (!decl->c_header) {
        alias_type(namer, decl);
    }
    if (!decl->c_header)
        alias_functions(namer, spelling, verbs[decl->kind]);
    if (decl->kind != DECL_INTERFACE)
        alias_container(namer, container_spelling(compiler, spelling, TYPE_ARRAY), TYPE_ARRAY);
}

static bool decl_is_tag(const Decl *decl) {
    return decl->parent && decl->parent->tag == decl;
}

/* The plain name would still compile, with the system's value. One warning speaks for the whole type. */
static void warn_of_reserved_constant(Compiler *compiler, const Decl *decl) {
    LIST_EACH(Member, member, decl->members) {
        if (!member->alias || member->kind == MEMBER_METHOD)
            continue;

        const char *brief = member->alias->brief;
        const size_t length = strlen(brief) - 1;
        if (brief[length] == '_' && reserved_globally(arena_copy(&compiler->arena, brief, length))) {
            compiler_warn(compiler, member->position,
                          "%.*s is kept for system headers; write %s in C, and see the header for the rest of '%s'",
                          (int)length, brief, brief, decl->name);
            return;
        }
    }
}

static void decl_name_symbols(Namer *namer, const Decl *decl) {
    Compiler *compiler = namer->compiler;
    const char *full = decl->spelling.full, *stem = decl->spelling.brief_stem;
    const char *upper_stem = words_to_upper(&compiler->arena, stem);

    LIST_EACH(Member, member, decl->members) {
        const char *snake = words_to_snake(&compiler->arena, member->name);

        if (member->kind == MEMBER_CONSTANT || member->kind == MEMBER_ENUMERATOR)
            member->alias = alias_member(namer, upper_stem, full,
                                         words_to_upper(&compiler->arena, decl_is_tag(decl) ? snake : member->name));
        if (member->kind == MEMBER_METHOD)
            member->alias = alias_member(namer, stem, full, snake);
        if (member->kind == MEMBER_METHOD && !member->oneway) {
            member->async_symbol = alias_member(namer, stem, full, FORMAT(compiler, "%s_async", snake))->full;
            member->reply_symbol = alias_member(namer, stem, full, FORMAT(compiler, "%s_reply", snake))->full;
        }
    }
    warn_of_reserved_constant(compiler, decl);
}

/* Names the fields of a struct, the members of a table of handlers, or the parameters of a function. */
static void name_locals(const Namer *namer, Member *members, const char *reserved) {
    Compiler *compiler = namer->compiler;
    Table taken = {0};

    LIST_EACH(Member, member, members) {
        if (member->kind == MEMBER_CONSTANT || member->kind == MEMBER_ENUMERATOR)
            continue;

        const char *name = words_to_snake(&compiler->arena, member->name);
        if (text_skip_prefix(name, "__"))
            name = FORMAT(compiler, "x%s", name);
        while (reserved_locally(name) || words_contain(reserved, name) || table_get(&namer->taken, name) ||
               !table_add(&compiler->arena, &taken, name, member))
            name = FORMAT(compiler, "%s_", name);
        member->c_name = name;
        name_locals(namer, member->arguments, own_parameters);
    }
}

void names_assign(Compiler *compiler, Decl *top) {
    Namer namer = {.compiler = compiler};

    UNIT_FOREACH(top, decl) {
        namer.aliases = &decl->aliases;
        decl_spell(compiler, decl);
        decl_name_itself(&namer, decl);
    }
    UNIT_FOREACH(top, decl) {
        namer.aliases = &decl->aliases;
        decl_name_symbols(&namer, decl);
    }
    UNIT_FOREACH(top, decl)
        name_locals(&namer, decl->members, decl->kind == DECL_UNION ? "tag" : "");
}

/* Pair<String, int> is PairOfStringInt32. */
void names_assign_instance(Compiler *compiler, Decl *instance) {
    Spelling spelling = instance->instance_of->spelling;

    LIST_EACH(Type, argument, instance->bindings) {
        const Spelling bound = names_of_type(compiler, argument);
        const bool first = argument == instance->bindings, builtin = text_equal(bound.full, bound.brief);

        spelling.full = FORMAT(compiler, "%s_%s_%s", spelling.full, first ? "Of" : "And", bound.full);
        spelling.brief =
            FORMAT(compiler, "%s%s%s", spelling.brief, first ? "Of" : "", bound.brief + (builtin ? strlen("Am") : 0));
        spelling.brief_stem = FORMAT(compiler, "%s_%s%s", spelling.brief_stem, first ? "of_" : "",
                                     bound.brief_stem + (builtin ? strlen("am_") : 0));
    }
    /* The end is marked, or an array of the instance would be spelled as the instance for an array is. */
    spelling.full = spelling.full_stem = FORMAT(compiler, "%s_End", spelling.full);
    instance->spelling = spelling;
    LIST_EACH(Member, field, instance->members)
        field->c_name = field->base->c_name;
    decl_name_itself(&(Namer){.compiler = compiler, .aliases = &instance->aliases}, instance);
}
