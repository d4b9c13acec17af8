#include "amidl/generic.h"

#include "amidl/resolve.h"
#include "base/collections.h"
#include "base/text.h"

/* A template may use itself with larger arguments, without end. */
#define MAX_INSTANCES 1000
#define MAX_INSTANCE_NAME 1024

static const char *type_identity(Compiler *compiler, const Type *type) {
    if (type->item)
        return FORMAT(compiler, type->kind == TYPE_MAP ? "Map<String,%s>" : "%s[]",
                      type_identity(compiler, type->item));
    if (type->decl && type->decl->kind != DECL_INTERFACE)
        return type->decl->qualified_name;
    return type_builtin(type)->wire_name ?: type_builtin(type)->name;
}

static Decl *instance_get(Compiler *compiler, const Type *use) {
    Text name = {.arena = &compiler->arena};

    text_add(&name, "%s", use->decl->qualified_name);
    LIST_EACH(Type, argument, use->arguments)
        text_add(&name, "%c%s", argument == use->arguments ? '<' : ',', type_identity(compiler, argument));
    text_add(&name, ">");

    Decl *instance = table_get(&compiler->instances, name.bytes);
    if (instance)
        return instance;
    if (++compiler->n_instances > MAX_INSTANCES || name.size > MAX_INSTANCE_NAME)
        compiler_fail(compiler, use->position,
                      "'%s' expands past the limit of %d generic types with names of %d characters", use->name,
                      MAX_INSTANCES, MAX_INSTANCE_NAME);

    instance = ARENA_NEW(&compiler->arena, Decl);
    *instance = (Decl){
        .kind = use->decl->kind,
        .position = use->decl->position,
        .name = use->decl->name,
        .qualified_name = name.bytes,
        .doc = use->decl->doc,
        .tag = use->decl->tag,
        .instance_of = use->decl,
        .bindings = use->arguments,
    };
    table_add(&compiler->arena, &compiler->instances, name.bytes, instance);
    DL_APPEND(compiler->instance_list, instance);
    return instance;
}

/* A copy of `type` in which the parameters are those of `instance`, if any, and each template is an instance. */
static Type *type_substitute(Compiler *compiler, const Type *type, const Decl *instance) {
    Type *copy = ARENA_NEW(&compiler->arena, Type);

    if (type->kind == TYPE_PARAMETER) {
        const Type *bound = instance->bindings;
        for (const Type *each = instance->instance_of->parameters; !text_equal(each->name, type->name);
             each = each->next)
            bound = bound->next;
        *copy = *bound;
        copy->nullable = type->nullable;
        return copy;
    }

    *copy = *type;
    if (type->item)
        copy->item = type_substitute(compiler, type->item, instance);
    if (type->decl && type->decl->is_template) {
        copy->arguments = NULL;
        LIST_EACH(Type, argument, type->arguments) {
            Type *bound = type_substitute(compiler, argument, instance);
            DL_APPEND(copy->arguments, bound);
        }
        copy->decl = instance_get(compiler, copy);
    }
    return copy;
}

static void members_substitute(Compiler *compiler, Member *members) {
    LIST_EACH(Member, member, members) {
        if (member->type)
            member->type = type_substitute(compiler, member->type, NULL);
        members_substitute(compiler, member->arguments);
    }
}

static void instance_fill(Compiler *compiler, Decl *instance) {
    LIST_EACH(Member, member, instance->instance_of->members) {
        if (member->kind != MEMBER_FIELD)
            continue;
        Member *field = ARENA_NEW(&compiler->arena, Member);
        *field = *member;
        field->base = member;
        field->owner = instance;
        field->type = type_substitute(compiler, member->type, instance);
        DL_APPEND(instance->members, field);
    }
}

void generic_instantiate_all(Compiler *compiler) {
    LIST_EACH(Source, source, compiler->sources)
        LIST_EACH(Decl, top, source->decls)
            UNIT_FOREACH(top, decl)
                members_substitute(compiler, decl->is_template ? NULL : decl->members);

    /* The list grows at its end. */
    LIST_EACH(Decl, instance, compiler->instance_list)
        instance_fill(compiler, instance);
}
