#include "amidl/resolve.h"

#include "amidl/builtin.h"
#include "amidl/constant.h"
#include "amidl/load.h"
#include "base/collections.h"
#include "base/text.h"

#define MAX_FIXED_ITEMS (1 << 24)

/* What a name means: one of the two, or neither. */
typedef struct Meaning {
    const Builtin *builtin;
    Decl *decl;
} Meaning;

static Meaning find_qualified(Compiler *compiler, const Source *source, const char *name) {
    const Builtin *builtin = strchr(name, '.') ? builtin_find(name) : NULL;

    return (Meaning){.builtin = builtin, .decl = builtin ? NULL : load_decl(compiler, source, name)};
}

/* As in Java: enclosing types, imports, the package, the built-in types, and last a name in full. */
static Meaning find_type(Compiler *compiler, const Decl *scope, const char *name) {
    const Source *source = scope->position.source;
    const char *rest = strchrnul(name, '.');
    const char *head = arena_copy(&compiler->arena, name, (size_t)(rest - name));
    const Builtin *builtin = builtin_find(name);

    if (builtin && builtin->class == BUILTIN_PRIMITIVE)
        return (Meaning){.builtin = builtin};
    for (const Decl *outer = scope; outer; outer = outer->parent) {
        const Decl *found = table_get(&compiler->decls, FORMAT(compiler, "%s.%s", outer->qualified_name, head));

        if (found || text_equal(outer->name, head))
            return find_qualified(compiler, source, FORMAT(compiler, "%s%s", (found ?: outer)->qualified_name, rest));
    }

    const Import *import = table_get(&source->imports_by_name, head);
    if (import && !text_equal(import->name, head))
        return find_qualified(compiler, source, FORMAT(compiler, "%s%s", import->name, rest));

    const Meaning sibling =
        find_qualified(compiler, source, *source->package ? FORMAT(compiler, "%s.%s", source->package, name) : name);
    if (sibling.builtin || sibling.decl)
        return sibling;
    if (builtin)
        return (Meaning){.builtin = builtin};
    return find_qualified(compiler, source, name);
}

Member *resolve_constant(Compiler *compiler, Decl *scope, const char *name) {
    const char *dot = strrchr(name, '.');

    if (dot)
        scope = find_type(compiler, scope, arena_copy(&compiler->arena, name, (size_t)(dot - name))).decl;
    for (; scope; scope = dot ? NULL : scope->parent) {
        Member *member = table_get(&scope->members_by_name, dot ? dot + 1 : name);
        if (member && (member->kind == MEMBER_CONSTANT || member->kind == MEMBER_ENUMERATOR))
            return member;
    }
    return NULL;
}

static void bind_builtin(Compiler *compiler, Type *type, const Builtin *builtin, size_t n_arguments) {
    const bool list = text_equal(builtin->name, "List"), map = text_equal(builtin->name, "Map");

    if (n_arguments == 0) {
        type->kind = TYPE_BUILTIN;
        type->builtin = builtin;
    } else if (list && n_arguments == 1) {
        type->kind = TYPE_ARRAY;
        type->item = type->arguments;
    } else if (map && n_arguments == 2) {
        if (type->arguments->kind != TYPE_NAME && type->arguments->builtin != builtin_find("String"))
            compiler_error(compiler, type->arguments->position, "the keys of a Map must be String");
        type->kind = TYPE_MAP;
        type->item = type->arguments->next;
    } else {
        compiler_error(compiler, type->position, "'%s' takes %s", type->name,
                       list  ? "one type argument"
                       : map ? "two type arguments"
                             : "no type arguments");
    }
    if (type->item)
        type->arguments = NULL;
}

static void bind_name(Compiler *compiler, Decl *scope, Type *type) {
    size_t n_arguments, n_parameters;
    Type *each;

    DL_COUNT(type->arguments, each, n_arguments);
    if (n_arguments == 0 && text_equal(type->name, "void")) {
        type->kind = TYPE_VOID;
        return;
    }
    LIST_EACH(Type, parameter, n_arguments == 0 ? scope->parameters : NULL) {
        if (text_equal(parameter->name, type->name)) {
            type->kind = TYPE_PARAMETER;
            scope->is_template = true;
            return;
        }
    }

    const Meaning meaning = find_type(compiler, scope, type->name);
    if (meaning.builtin) {
        bind_builtin(compiler, type, meaning.builtin, n_arguments);
    } else if (meaning.decl) {
        DL_COUNT(meaning.decl->parameters, each, n_parameters);
        if (n_arguments != n_parameters)
            compiler_error(compiler, type->position, "'%s' takes %zu type argument%s, not %zu", type->name,
                           n_parameters, text_plural(n_parameters), n_arguments);
        type->kind = TYPE_DECLARED;
        type->decl = meaning.decl;
    } else if (text_equal(type->name, "short")) {
        compiler_error(compiler, type->position, "unknown type 'short'; AIDL has no such type, so use int");
    } else {
        compiler_error(compiler, type->position, "unknown type '%s'; import it, and name its tree's root with -I",
                       type->name);
    }
}

static void bind_length(Compiler *compiler, Decl *scope, Type *type) {
    const Constant length = constant_evaluate(compiler, scope, type->length_expression);
    int64_t total = length.integer;

    for (const Type *inner = type->item; inner->kind == TYPE_FIXED && total > 0 && total <= MAX_FIXED_ITEMS;
         inner = inner->item)
        total *= inner->length;
    if (length.kind != CONSTANT_INTEGER || total < 1 || total > MAX_FIXED_ITEMS)
        compiler_fail(compiler, type->length_expression->position, "a fixed-size array has from 1 to %d items",
                      MAX_FIXED_ITEMS);
    type->length = length.integer;
}

void resolve_type(Compiler *compiler, Decl *scope, Type *type) {
    if (type->visited)
        return;
    type->visited = true;

    LIST_EACH(Type, argument, type->arguments)
        resolve_type(compiler, scope, argument);
    if (type->item)
        resolve_type(compiler, scope, type->item);
    if (type->kind == TYPE_NAME)
        bind_name(compiler, scope, type);
    else if (type->kind == TYPE_FIXED)
        bind_length(compiler, scope, type);
}

static void resolve_member(Compiler *compiler, Member *member) {
    if (member->type)
        resolve_type(compiler, member->owner, member->type);
    LIST_EACH(Member, argument, member->arguments)
        resolve_type(compiler, member->owner, argument->type);
    if (compiler->n_errors == 0 && (member->expression || member->kind == MEMBER_ENUMERATOR))
        constant_of_member(compiler, member);
}

void resolve_source(Compiler *compiler, Source *source) {
    bool imports_met = true;

    LIST_EACH(Import, import, source->imports) {
        if (builtin_find(import->name) || load_decl(compiler, source, import->name))
            continue;
        compiler_error(compiler, import->position,
                       "cannot find the import '%s': no -I folder has a %s.aidl that declares it", import->name,
                       load_name_to_path(compiler, import->name));
        imports_met = false;
    }
    LIST_EACH(Decl, top, imports_met ? source->decls : NULL)
        UNIT_FOREACH(top, decl)
            LIST_EACH(Member, member, decl->members)
                resolve_member(compiler, member);
}

const char *type_to_aidl(Compiler *compiler, const Type *type) {
    Text text = {.arena = &compiler->arena};
    const Type *base = type;

    if (type->item && type->name)
        return FORMAT(compiler, type->kind == TYPE_MAP ? "Map<String, %s>" : "List<%s>",
                      type_to_aidl(compiler, type->item));
    if (type->item) {
        for (; base->item && !base->name; base = base->item)
            text_add(&text, "[%s]", base->kind == TYPE_FIXED ? FORMAT(compiler, "%jd", (intmax_t)base->length) : "");
        return FORMAT(compiler, "%s%s", type_to_aidl(compiler, base), text_get(&text));
    }

    text_add(&text, "%s", type->name);
    LIST_EACH(Type, argument, type->arguments)
        text_add(&text, "%s%s%s", argument == type->arguments ? "<" : "", type_to_aidl(compiler, argument),
                 argument->next ? ", " : ">");
    return text.bytes;
}

const Builtin *type_builtin(const Type *type) {
    if (type->kind != TYPE_DECLARED)
        return type->builtin;
    return type->decl->kind == DECL_INTERFACE ? builtin_find("IBinder") : type->decl->backing;
}
