#include "amidl/check.h"

#include "amidl/resolve.h"

/* Android keeps the hundred codes above this for methods of its own. */
#define MAX_TRANSACTION_ID 16777114

typedef enum Place {
    PLACE_FIELD,
    PLACE_RESULT,
    PLACE_ARGUMENT,
    PLACE_FIXED_ITEM,
    PLACE_ITEM,
} Place;

static BuiltinClass type_class(const Type *type) {
    const Builtin *builtin = type_builtin(type);

    return builtin ? builtin->class : BUILTIN_DIRECTED;
}

static void check_type(Compiler *compiler, const Type *type, Place place) {
    if (type->kind == TYPE_VOID && (place != PLACE_RESULT || type->nullable))
        compiler_error(compiler, type->position, "void can only be the whole result of a method");
    else if (type->nullable && type_class(type) == BUILTIN_PRIMITIVE)
        compiler_error(compiler, type->position, "%s cannot be null; remove @nullable", type->name);
    else if (type_class(type) == BUILTIN_HOLDER && place != PLACE_FIELD)
        compiler_error(compiler, type->position, "ParcelableHolder can only be a field of a parcelable");
    else if (type->kind == TYPE_FIXED && place == PLACE_ITEM)
        compiler_error(compiler, type->position,
                       "a fixed-size array cannot be an item or a type argument; wrap it in a parcelable");

    if (type->item)
        check_type(compiler, type->item, type->kind == TYPE_FIXED ? PLACE_FIXED_ITEM : PLACE_ITEM);
    LIST_EACH(Type, argument, type->arguments) {
        if (argument->nullable && type->decl->is_template)
            compiler_error(compiler, argument->position, "a type argument cannot be @nullable; mark the field of %s",
                           type->name);
        if (type->decl->is_template)
            check_type(compiler, argument, PLACE_ITEM);
    }
}

static void check_argument(Compiler *compiler, const Member *method, Member *argument) {
    const BuiltinClass class = type_class(argument->type);
    const char *type = type_to_aidl(compiler, argument->type);
    const char *direction = argument->direction == DIRECTION_OUT ? "out" : "inout";

    check_type(compiler, argument->type, PLACE_ARGUMENT);
    if (argument->direction == DIRECTION_NONE && class == BUILTIN_DIRECTED && argument->type->kind != TYPE_VOID)
        compiler_error(compiler, argument->type->position,
                       "argument '%s' needs a direction: write in, out or inout before %s", argument->name, type);
    else if ((argument->direction & DIRECTION_OUT) && (class == BUILTIN_PRIMITIVE || class == BUILTIN_INPUT))
        compiler_error(compiler, argument->type->position,
                       "argument '%s' cannot be '%s %s': that type can only be in, so return it or use an array",
                       argument->name, direction, type);
    else if ((argument->direction & DIRECTION_OUT) && method->oneway)
        compiler_error(compiler, argument->position, "oneway method '%s' has no reply, so argument '%s' cannot be %s",
                       method->name, argument->name, direction);

    if (argument->direction == DIRECTION_NONE)
        argument->direction = DIRECTION_IN;
}

static void check_method(Compiler *compiler, const Member *method) {
    Table names = {0};

    check_type(compiler, method->type, PLACE_RESULT);
    if (method->oneway && method->type->kind != TYPE_VOID)
        compiler_error(compiler, method->position, "oneway method '%s' cannot return a result; make it void",
                       method->name);
    LIST_EACH(Member, argument, method->arguments) {
        if (!table_add(&compiler->arena, &names, argument->name, argument))
            compiler_error(compiler, argument->position, "method '%s' has two arguments called '%s'", method->name,
                           argument->name);
        check_argument(compiler, method, argument);
    }
}

static void assign_codes(Compiler *compiler, const Decl *interface) {
    const Member *first = NULL;
    Table taken = {0};
    uint32_t index = 0;

    LIST_EACH(Member, method, interface->members) {
        if (method->kind != MEMBER_METHOD)
            continue;
        first = first ?: method;
        if (!first->expression != !method->expression) {
            compiler_error(compiler, method->position,
                           "mixed transaction ids: '%s' has one and '%s' has none; give one to every method or to none",
                           (method->expression ? method : first)->name, (method->expression ? first : method)->name);
            return;
        }
        if (!method->expression) {
            method->code = 1 + index++;
            continue;
        }

        const Position position = method->expression->position;
        const int64_t id = method->value.integer;
        const char *key = FORMAT(compiler, "%jd", (intmax_t)id);
        if (method->value.kind != CONSTANT_INTEGER || id < 0 || id > MAX_TRANSACTION_ID)
            compiler_error(compiler, position, "a transaction id is an integer from 0 to %d", MAX_TRANSACTION_ID);
        else if (!table_add(&compiler->arena, &taken, key, method->name))
            compiler_error(compiler, position, "duplicate transaction id %s: '%s' has it already", key,
                           (const char *)table_get(&taken, key));
        method->code = 1 + (uint32_t)id;
    }
}

static void check_decl(Compiler *compiler, const Decl *decl) {
    Table parameters = {0};

    LIST_EACH(Type, parameter, decl->parameters)
        if (!table_add(&compiler->arena, &parameters, parameter->name, parameter))
            compiler_error(compiler, parameter->position, "'%s' has two type parameters called '%s'", decl->name,
                           parameter->name);
    LIST_EACH(Member, member, decl->members) {
        if (member->kind == MEMBER_METHOD)
            check_method(compiler, member);
        else if (member->type)
            check_type(compiler, member->type, PLACE_FIELD);
    }
    if (decl->kind == DECL_INTERFACE)
        assign_codes(compiler, decl);
    if (decl->kind == DECL_UNION && !decl->tag->members)
        compiler_error(compiler, decl->position, "union '%s' needs at least one field", decl->name);
}

void check_source(Compiler *compiler, const Source *source) {
    LIST_EACH(Decl, top, source->decls)
        UNIT_FOREACH(top, decl)
            check_decl(compiler, decl);
}
