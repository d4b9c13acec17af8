#include "amidl/constant.h"

#include <float.h>
#include <math.h>

#include "amidl/resolve.h"
#include "amidl/words.h"
#include "base/collections.h"
#include "base/text.h"
#include "base/util.h"

/* Expressions within the expressions of the constants that they name. It bounds the stack. */
#define MAX_EVALUATION_DEPTH 1024

static const char *const kind_names[] = {
    [CONSTANT_BOOL] = "a boolean",     [CONSTANT_CHAR] = "a char",     [CONSTANT_INTEGER] = "an integer",
    [CONSTANT_REAL] = "a real number", [CONSTANT_STRING] = "a string", [CONSTANT_LIST] = "a list",
};

static Constant boolean(bool value) {
    return (Constant){.kind = CONSTANT_BOOL, .integer = value};
}

static bool fits(int64_t value, unsigned bits) {
    return bits == 64 || (value >= -(INT64_C(1) << (bits - 1)) && value < INT64_C(1) << (bits - 1));
}

static bool is_integral(Constant value) {
    return value.kind == CONSTANT_INTEGER || value.kind == CONSTANT_BOOL;
}

static bool is_numeric(Constant value) {
    return is_integral(value) || value.kind == CONSTANT_REAL;
}

static double to_real(Constant value) {
    return value.kind == CONSTANT_REAL ? value.real : (double)value.integer;
}

static Constant real(Compiler *compiler, Position position, double value, unsigned bits) {
    /* Up to half a unit above the largest float still rounds to it. */
    if (!isfinite(value) || (bits == 32 && fabs(value) >= FLT_MAX + 0x1p103))
        compiler_fail(compiler, position, "the value does not fit a %s", bits == 32 ? "float" : "double");
    return (Constant){.kind = CONSTANT_REAL, .bits = bits, .real = bits == 32 ? (float)value : value};
}

static Constant shift(Compiler *compiler, Position position, Constant a, bool left, int64_t count) {
    const unsigned bits = MAX(a.bits, 32);

    if (count < 0 || count >= bits)
        compiler_fail(compiler, position, "cannot shift %s by %jd",
                      bits == 32 ? "an int (write 1L for a long)" : "a long", (intmax_t)count);

    const uint64_t moved = (uint64_t)a.integer << count;
    const int64_t value = !left ? a.integer >> count : bits == 32 ? (int32_t)moved : (int64_t)moved;
    return (Constant){.kind = CONSTANT_INTEGER, .bits = bits, .integer = value};
}

static Constant integer_apply(Compiler *compiler, Position position, Constant a, char symbol, Constant b) {
    Constant result = {.kind = CONSTANT_INTEGER, .bits = MAX(MAX(a.bits, b.bits), 32)};
    const int64_t x = a.integer, y = b.integer;
    bool overflow = false;

    if ((symbol == '/' || symbol == '%') && y == 0)
        compiler_fail(compiler, position, "division by zero");
    switch (symbol) {
    case '+':
        overflow = __builtin_add_overflow(x, y, &result.integer);
        break;
    case '-':
        overflow = __builtin_sub_overflow(x, y, &result.integer);
        break;
    case '*':
        overflow = __builtin_mul_overflow(x, y, &result.integer);
        break;
    case '/':
        overflow = x == INT64_MIN && y == -1;
        result.integer = overflow ? 0 : x / y;
        break;
    case '%':
        result.integer = y == -1 ? 0 : x % y;
        break;
    default:
        result.integer = symbol == '&' ? x & y : symbol == '|' ? x | y : x ^ y;
    }
    if (overflow || !fits(result.integer, result.bits))
        compiler_fail(compiler, position, "the result overflows %s",
                      result.bits == 32 ? "an int; write L after an operand to make it a long" : "a long");
    return result;
}

static Constant compare(Constant a, const char *symbol, Constant b) {
    const int order = a.kind == CONSTANT_STRING ? strcmp(a.text, b.text)
                      : a.kind == CONSTANT_REAL || b.kind == CONSTANT_REAL
                          ? (to_real(a) > to_real(b)) - (to_real(a) < to_real(b))
                          : (a.integer > b.integer) - (a.integer < b.integer);

    return boolean(words_contain(order < 0 ? "< <= !=" : order > 0 ? "> >= !=" : "== <= >=", symbol));
}

static Constant binary_apply(Compiler *compiler, Position position, Constant a, const char *symbol, Constant b) {
    const bool strings = a.kind == CONSTANT_STRING && b.kind == CONSTANT_STRING;
    const bool numbers = is_numeric(a) && is_numeric(b);

    if ((strings || numbers) && words_contain("== != < <= > >=", symbol))
        return compare(a, symbol, b);
    if (strings && *symbol == '+') {
        if (strlen(a.text) + strlen(b.text) > AIDL_MAX_FILE_SIZE)
            compiler_fail(compiler, position, "the string is past the limit of %zu MiB", AIDL_MAX_FILE_SIZE >> 20);
        return (Constant){.kind = CONSTANT_STRING, .text = FORMAT(compiler, "%s%s", a.text, b.text)};
    }
    if (is_integral(a) && is_integral(b)) {
        if (words_contain("&& ||", symbol))
            return boolean(*symbol == '&' ? a.integer && b.integer : a.integer || b.integer);
        if (words_contain("<< >>", symbol))
            return shift(compiler, position, a, *symbol == '<', b.integer);
        return integer_apply(compiler, position, a, *symbol, b);
    }
    if (!numbers || !words_contain("+ - * /", symbol))
        compiler_fail(compiler, position, "'%s' does not apply to %s and %s", symbol, kind_names[a.kind],
                      kind_names[b.kind]);

    const double x = to_real(a), y = to_real(b);
    const unsigned bits = MAX(a.kind == CONSTANT_REAL ? a.bits : 0, b.kind == CONSTANT_REAL ? b.bits : 0);
    if (*symbol == '/' && y == 0)
        compiler_fail(compiler, position, "division by zero");
    return real(compiler, position,
                *symbol == '+'   ? x + y
                : *symbol == '-' ? x - y
                : *symbol == '*' ? x * y
                                 : x / y,
                bits);
}

static Constant unary_apply(Compiler *compiler, const Expression *expression, Constant value) {
    const char symbol = *expression->text;
    const Constant zero = {.kind = CONSTANT_INTEGER}, ones = {.kind = CONSTANT_INTEGER, .integer = -1};

    if (value.kind == CONSTANT_REAL && (symbol == '+' || symbol == '-'))
        return real(compiler, expression->position, symbol == '-' ? -value.real : value.real, value.bits);
    if (!is_integral(value))
        compiler_fail(compiler, expression->position, "'%c' does not apply to %s", symbol, kind_names[value.kind]);
    if (symbol == '!')
        return boolean(!value.integer);
    /* The one literal that exists only behind a minus. */
    if (symbol == '-' && expression->operands->kind == EXPRESSION_LITERAL && value.integer == INT64_MIN)
        return value;
    if (symbol == '~')
        return integer_apply(compiler, expression->position, ones, '^', value);
    return integer_apply(compiler, expression->position, zero, symbol, value);
}

static Constant list_evaluate(Compiler *compiler, Decl *scope, const Expression *list) {
    const Expression *each;
    size_t count, i = 0;

    DL_COUNT(list->operands, each, count);
    Constant *items = arena_allocate(&compiler->arena, count * sizeof(*items));
    DL_FOREACH(list->operands, each)
        items[i++] = constant_evaluate(compiler, scope, each);
    return (Constant){.kind = CONSTANT_LIST, .items = items, .count = count};
}

static Constant evaluate(Compiler *compiler, Decl *scope, const Expression *expression) {
    switch (expression->kind) {
    case EXPRESSION_NAME: {
        Member *member = resolve_constant(compiler, scope, expression->text);
        if (!member)
            compiler_fail(compiler, expression->position,
                          "unknown constant '%s'; one of another type is written Type.NAME", expression->text);
        return *constant_of_member(compiler, member);
    }
    case EXPRESSION_UNARY:
        return unary_apply(compiler, expression, constant_evaluate(compiler, scope, expression->operands));
    case EXPRESSION_CHAIN: {
        Constant value = constant_evaluate(compiler, scope, expression->operands);
        LIST_EACH(Expression, operand, expression->operands->next)
            value = binary_apply(compiler, operand->position, value, operand->joined_by,
                                 constant_evaluate(compiler, scope, operand));
        return value;
    }
    case EXPRESSION_LIST:
        return list_evaluate(compiler, scope, expression);
    default:
        return expression->literal;
    }
}

Constant constant_evaluate(Compiler *compiler, Decl *scope, const Expression *expression) {
    if (++compiler->evaluation_depth > MAX_EVALUATION_DEPTH)
        compiler_fail(compiler, expression->position, "constants refer to each other past the limit of %d levels",
                      MAX_EVALUATION_DEPTH);

    const Constant value = evaluate(compiler, scope, expression);
    compiler->evaluation_depth--;
    return value;
}

static Constant convert_builtin(Compiler *compiler, const Member *member, Constant value, const Builtin *builtin) {
    const Position position = member->expression ? member->expression->position : member->position;

    if (builtin->constant == CONSTANT_REAL && is_numeric(value))
        return real(compiler, position, to_real(value), builtin->bits);
    if (builtin->constant == CONSTANT_BOOL && is_integral(value))
        return boolean(value.integer != 0);
    if (builtin->constant == CONSTANT_INTEGER && is_integral(value)) {
        if (!fits(value.integer, builtin->bits))
            compiler_fail(compiler, position, "the value %jd of '%s' does not fit the type %s%s",
                          (intmax_t)value.integer, member->name, builtin->name,
                          member->kind == MEMBER_ENUMERATOR ? "; widen the enum with @Backing(type=...)" : "");
        return (Constant){.kind = CONSTANT_INTEGER, .bits = builtin->bits, .integer = value.integer};
    }
    if (value.kind != builtin->constant)
        compiler_fail(compiler, position, "'%s' needs %s, not %s", member->name, kind_names[builtin->constant],
                      kind_names[value.kind]);
    return value;
}

static Constant convert(Compiler *compiler, const Member *member, Constant value, const Type *type) {
    const Position position = member->expression->position;

    if (type->builtin && type->builtin->constant != CONSTANT_NONE)
        return convert_builtin(compiler, member, value, type->builtin);
    if (type->decl && type->decl->kind == DECL_ENUM) {
        if (value.enumeration != type->decl)
            compiler_fail(compiler, position, "'%s' needs an enumerator, written %s.NAME", member->name, type->name);
        return value;
    }
    if (member->kind == MEMBER_CONSTANT || (type->kind != TYPE_ARRAY && type->kind != TYPE_FIXED))
        compiler_fail(compiler, position, "the type %s cannot have %s", type_to_aidl(compiler, type),
                      member->kind == MEMBER_CONSTANT ? "constants" : "a default");
    if (value.kind != CONSTANT_LIST)
        compiler_fail(compiler, position, "'%s' needs a list in braces, not %s", member->name, kind_names[value.kind]);
    if (type->kind == TYPE_FIXED && value.count != (size_t)type->length)
        compiler_fail(compiler, position, "'%s' needs %jd item%s, not %zu", member->name, (intmax_t)type->length,
                      text_plural(type->length), value.count);

    Constant *items = arena_allocate(&compiler->arena, value.count * sizeof(*items));
    for (size_t i = 0; i < value.count; i++)
        items[i] = convert(compiler, member, value.items[i], type->item);
    value.items = items;
    return value;
}

static Constant enumerator_evaluate(Compiler *compiler, const Member *member) {
    Constant value = {.kind = CONSTANT_INTEGER, .bits = 64, .integer = member->step};

    if (member->expression)
        value = constant_evaluate(compiler, member->owner, member->expression);
    else if (member->base)
        value = integer_apply(compiler, member->position, *constant_of_member(compiler, member->base), '+', value);
    value = convert_builtin(compiler, member, value, member->owner->backing);
    value.enumeration = member->owner;
    return value;
}

const Constant *constant_of_member(Compiler *compiler, Member *member) {
    if (member->value.kind != CONSTANT_NONE)
        return &member->value;
    if (member->evaluating)
        compiler_fail(compiler, member->position, "the value of '%s' depends on itself", member->name);
    member->evaluating = true;

    if (member->kind == MEMBER_ENUMERATOR) {
        member->value = enumerator_evaluate(compiler, member);
    } else if (member->kind == MEMBER_METHOD) {
        member->value = constant_evaluate(compiler, member->owner, member->expression);
    } else {
        /* Refused before it is resolved: the length in such a type would be one more way to recurse. */
        if (member->kind == MEMBER_CONSTANT && (member->type->item || member->type->arguments))
            compiler_fail(compiler, member->type->position, "a constant is a primitive, a String or an enum");
        resolve_type(compiler, member->owner, member->type);
        member->value =
            convert(compiler, member, constant_evaluate(compiler, member->owner, member->expression), member->type);
    }
    return &member->value;
}
