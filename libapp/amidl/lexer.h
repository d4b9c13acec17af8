#pragma once

#include "amidl/compiler.h"

/* Keywords are names, so that any of them can also name a method or a field. A symbol is one character, so that the
 * ">>" which closes two lists of types needs no splitting. */
typedef enum TokenKind {
    TOKEN_END,
    TOKEN_NAME,
    TOKEN_LITERAL,
    TOKEN_SYMBOL,
} TokenKind;

typedef struct Token {
    TokenKind kind;
    Position position;
    const char *text; /* in the source */
    size_t length;
    Constant literal;
    /* The last doc comment between the token before and this one, and the last that points back with a "<". */
    Comment doc, trailing_doc;
} Token;

/* A copy of a lexer looks ahead without moving the original. */
typedef struct Lexer {
    Compiler *compiler;
    const char *cursor, *end;
    Position position;
    Token token;
} Lexer;

/* Reads the first token. */
void lexer_init(Lexer *lexer, Compiler *compiler, const Source *source);
void lexer_advance(Lexer *lexer);

/* Whether the token is this name or symbol. */
bool lexer_is(const Lexer *lexer, const char *text);
bool lexer_next_is(const Lexer *lexer, const char *text);
/* Passes the token if it is `text`. */
bool lexer_accept(Lexer *lexer, const char *text);
void lexer_expect(Lexer *lexer, const char *text);
/* `what` names the missing thing for the error. The second one takes dots too. */
const char *lexer_expect_name(Lexer *lexer, const char *what);
const char *lexer_expect_path(Lexer *lexer, const char *what);
_Noreturn void lexer_fail_expected(const Lexer *lexer, const char *what);
/* Fails past AIDL_MAX_DEPTH. */
void lexer_check_depth(const Lexer *lexer, unsigned depth);
