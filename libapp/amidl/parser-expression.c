#include "amidl/parser.h"
#include "base/collections.h"
#include "base/text.h"

typedef struct Operator {
    const char *text;
    unsigned precedence;
} Operator;

#define UNARY_PRECEDENCE 10

/* Longer ones first. */
static const Operator binary_operators[] = {
    {"||", 0}, {"&&", 1}, {"==", 5}, {"!=", 5}, {"<=", 6}, {">=", 6}, {"<<", 7}, {">>", 7}, {"|", 2},  {"^", 3},
    {"&", 4},  {"<", 6},  {">", 6},  {"+", 8},  {"-", 8},  {"*", 9},  {"/", 9},  {"%", 9},  {NULL, 0},
};

static Expression *expression_new(Lexer *lexer, ExpressionKind kind) {
    Expression *expression = ARENA_NEW(&lexer->compiler->arena, Expression);

    *expression = (Expression){.kind = kind, .position = lexer->token.position};
    return expression;
}

static void add_operand(Expression *expression, Expression *operand) {
    DL_APPEND(expression->operands, operand);
}

static const char *accept_operator(Lexer *lexer, unsigned precedence) {
    const Operator *found = binary_operators;

    while (found->text && !text_skip_prefix(lexer->token.text, found->text))
        found++;
    if (!found->text || found->precedence != precedence)
        return NULL;
    for (size_t i = 0; found->text[i]; i++)
        lexer_advance(lexer);
    return found->text;
}

static Expression *parse_operand(Lexer *lexer, unsigned depth) {
    lexer_check_depth(lexer, depth);
    if (lexer_accept(lexer, "(")) {
        Expression *inner = parse_expression(lexer, depth + 1);
        lexer_expect(lexer, ")");
        return inner;
    }

    Expression *expression = expression_new(lexer, EXPRESSION_LITERAL);
    if (lexer->token.kind == TOKEN_LITERAL) {
        expression->literal = lexer->token.literal;
        lexer_advance(lexer);
    } else if (lexer_is(lexer, "true") || lexer_is(lexer, "false")) {
        expression->literal = (Constant){.kind = CONSTANT_BOOL, .integer = lexer_is(lexer, "true")};
        lexer_advance(lexer);
    } else if (lexer->token.kind == TOKEN_SYMBOL && strchr("+-!~", *lexer->token.text)) {
        expression->kind = EXPRESSION_UNARY;
        expression->text = arena_copy(&lexer->compiler->arena, lexer->token.text, 1);
        lexer_advance(lexer);
        add_operand(expression, parse_operand(lexer, depth + 1));
    } else if (lexer_accept(lexer, "{")) {
        expression->kind = EXPRESSION_LIST;
        while (!lexer_accept(lexer, "}")) {
            add_operand(expression, parse_expression(lexer, depth + 1));
            if (!lexer_accept(lexer, ",") && !lexer_is(lexer, "}"))
                lexer_fail_expected(lexer, "',' or '}'");
        }
    } else {
        expression->kind = EXPRESSION_NAME;
        expression->text = lexer_expect_path(lexer, "a value");
    }
    return expression;
}

static Expression *parse_chain(Lexer *lexer, unsigned precedence, unsigned depth) {
    if (precedence == UNARY_PRECEDENCE)
        return parse_operand(lexer, depth);

    Expression *first = parse_chain(lexer, precedence + 1, depth), *chain = NULL;
    for (const char *joined_by; (joined_by = accept_operator(lexer, precedence));) {
        if (!chain) {
            chain = expression_new(lexer, EXPRESSION_CHAIN);
            chain->position = first->position;
            add_operand(chain, first);
        }
        Expression *operand = parse_chain(lexer, precedence + 1, depth);
        operand->joined_by = joined_by;
        add_operand(chain, operand);
    }
    return chain ?: first;
}

Expression *parse_expression(Lexer *lexer, unsigned depth) {
    return parse_chain(lexer, 0, depth);
}
