#include "amidl/lexer.h"

#include <ctype.h>
#include <math.h>

#include "base/text.h"
#include "base/util.h"

#define MAX_NAME_LENGTH 1024

static bool is_name_character(char c) {
    return isalnum((uint8_t)c) || c == '_';
}

/* Moves one byte on. A line ends at LF, CRLF or CR, and a column is a character. */
static void step(Lexer *lexer) {
    const char c = *lexer->cursor++;

    if (c == '\n' || (c == '\r' && *lexer->cursor != '\n')) {
        lexer->position.line++;
        lexer->position.column = 1;
    } else if ((c & 0xc0) != 0x80) {
        lexer->position.column++;
    }
}

static void step_over(Lexer *lexer, size_t length) {
    while (length-- > 0)
        step(lexer);
}

static bool at_line_end(const Lexer *lexer) {
    return lexer->cursor == lexer->end || *lexer->cursor == '\n' || *lexer->cursor == '\r';
}

static void keep_doc(Token *token, const char *start, const char *close) {
    const char *text = text_skip_prefix(start, "/**");

    if (!text || text >= close)
        return;
    if (*text == '<')
        token->trailing_doc = (Comment){text + 1, (size_t)(close - text) - 1};
    else
        token->doc = (Comment){text, (size_t)(close - text)};
}

/* A comment may hold any bytes. */
static void skip_blanks(Lexer *lexer) {
    while (lexer->cursor < lexer->end) {
        if (isspace((uint8_t)*lexer->cursor)) {
            step(lexer);
        } else if (text_skip_prefix(lexer->cursor, "//")) {
            while (!at_line_end(lexer))
                step(lexer);
        } else if (text_skip_prefix(lexer->cursor, "/*")) {
            const char *close = memmem(lexer->cursor + 2, (size_t)(lexer->end - lexer->cursor) - 2, "*/", 2);
            if (!close)
                compiler_fail(lexer->compiler, lexer->position, "this comment has no closing */");
            keep_doc(&lexer->token, lexer->cursor, close);
            step_over(lexer, (size_t)(close - lexer->cursor) + 2);
        } else {
            return;
        }
    }
}

/* Reads one UTF-8 character. */
static uint32_t read_character(Lexer *lexer) {
    const size_t length = text_utf8_length(lexer->cursor, (size_t)(lexer->end - lexer->cursor));

    if (length == 0)
        compiler_fail(lexer->compiler, lexer->position, "the byte 0x%02x is not UTF-8; save the file as UTF-8",
                      (uint8_t)*lexer->cursor);

    const uint32_t point = text_utf8_decode(lexer->cursor, length);
    step_over(lexer, length);
    return point;
}

static uint32_t read_escaped(Lexer *lexer) {
    static const char letters[] = "btnfr0\"'\\", meanings[] = "\b\t\n\f\r\0\"'\\";
    const Position position = lexer->position;

    if (*lexer->cursor != '\\')
        return read_character(lexer);

    const char *letter = lexer->cursor[1] ? strchr(letters, lexer->cursor[1]) : NULL;
    if (letter) {
        step_over(lexer, 2);
        return (uint8_t)meanings[letter - letters];
    }
    if (lexer->cursor[1] != 'u' || strspn(lexer->cursor + 2, "0123456789abcdefABCDEF") < 4)
        compiler_fail(lexer->compiler, position, "unknown escape; write \\\\ for a backslash, or \\uXXXX");

    const char *digits = arena_copy(&lexer->compiler->arena, lexer->cursor + 2, 4);
    step_over(lexer, strlen("\\uXXXX"));
    return (uint32_t)strtoul(digits, NULL, 16);
}

static Constant read_string(Lexer *lexer) {
    Text text = {.arena = &lexer->compiler->arena};

    for (step(lexer); *lexer->cursor != '"';) {
        const Position position = lexer->position;

        if (at_line_end(lexer))
            compiler_fail(lexer->compiler, lexer->token.position, "this string has no closing quote");

        uint32_t point = read_escaped(lexer);
        if (point >> 10 == 0xd800 >> 10 && *lexer->cursor == '\\') {
            const uint32_t low = read_escaped(lexer);
            if (low >> 10 == 0xdc00 >> 10)
                point = 0x10000 + ((point & 0x3ff) << 10 | (low & 0x3ff));
        }
        if (point == 0 || point >> 11 == 0xd800 >> 11)
            compiler_fail(lexer->compiler, position, "a string cannot hold U+%04X", point);

        char bytes[4];
        text_append(&text, bytes, text_utf8_encode(point, bytes));
    }
    step(lexer);
    return (Constant){.kind = CONSTANT_STRING, .text = text_get(&text)};
}

static Constant read_char(Lexer *lexer) {
    step(lexer);

    const uint32_t point = at_line_end(lexer) || *lexer->cursor == '\'' ? UINT32_MAX : read_escaped(lexer);
    if (point > UINT16_MAX || *lexer->cursor != '\'')
        compiler_fail(lexer->compiler, lexer->token.position, "a char is one UTF-16 unit between single quotes");
    step(lexer);
    return (Constant){.kind = CONSTANT_CHAR, .integer = point};
}

static bool parse_real(const char *digits, Constant *ret) {
    char *suffix;
    const double real = strtod(digits, &suffix);
    const bool single = strcasecmp(suffix, "f") == 0;

    *ret = (Constant){.kind = CONSTANT_REAL, .bits = single ? 32 : 64, .real = single ? strtof(digits, NULL) : real};
    return isfinite(ret->real) && (single || !*suffix || strcasecmp(suffix, "d") == 0);
}

/* As on Android, hexadecimal and binary digits are the bits of an int if they fit, and else of a long. 2^63 is let
 * through as its own negative for the sake of -9223372036854775808. */
static bool parse_integer(const char *digits, int base, bool after_minus, Constant *ret) {
    char *suffix;

    errno = 0;
    const uint64_t value = strtoull(digits, &suffix, base);
    if (errno != 0 || suffix == digits || (base == 10 && value > (uint64_t)INT64_MAX + after_minus))
        return false;

    *ret = (Constant){.kind = CONSTANT_INTEGER, .bits = 64, .integer = (int64_t)value};
    if (text_equal(suffix, "u8") && value <= UINT8_MAX)
        *ret = (Constant){.kind = CONSTANT_INTEGER, .bits = 8, .integer = (int8_t)value};
    else if ((!*suffix && value <= (base == 10 ? INT32_MAX : UINT32_MAX)) ||
             (text_equal(suffix, "u32") && value <= UINT32_MAX))
        *ret = (Constant){.kind = CONSTANT_INTEGER, .bits = 32, .integer = (int32_t)value};
    else
        return !*suffix || strcasecmp(suffix, "l") == 0 || text_equal(suffix, "u64");
    return true;
}

static Constant read_number(Lexer *lexer, bool after_minus) {
    const char *start = lexer->cursor;
    const int base = strncasecmp(start, "0x", 2) == 0 ? 16 : strncasecmp(start, "0b", 2) == 0 ? 2 : 10;
    Text digits = {.arena = &lexer->compiler->arena};
    Constant value;

    for (char c; c = *lexer->cursor, is_name_character(c) || c == '.' ||
                                         (base == 10 && (c == '+' || c == '-') && tolower(lexer->cursor[-1]) == 'e');) {
        if (c != '_')
            text_append(&digits, &c, 1);
        step(lexer);
    }

    const char *text = text_get(&digits);
    if (base == 10 && strpbrk(text, ".eEfFdD") ? !parse_real(text, &value)
                                               : !parse_integer(text + (base == 2 ? 2 : 0), base, after_minus, &value))
        compiler_fail(lexer->compiler, lexer->token.position, "'%.64s' is not a number, or is too large", text);
    return value;
}

void lexer_advance(Lexer *lexer) {
    const bool after_minus = lexer_is(lexer, "-");
    Token *token = &lexer->token;

    *token = (Token){.kind = TOKEN_LITERAL};
    skip_blanks(lexer);
    token->position = lexer->position;
    token->text = lexer->cursor;

    const uint8_t c = (uint8_t)*lexer->cursor;
    if (lexer->cursor == lexer->end) {
        token->kind = TOKEN_END;
    } else if (isdigit(c) || (c == '.' && isdigit((uint8_t)lexer->cursor[1]))) {
        token->literal = read_number(lexer, after_minus);
    } else if (c == '"' || c == '\'') {
        token->literal = c == '"' ? read_string(lexer) : read_char(lexer);
    } else if (is_name_character((char)c)) {
        token->kind = TOKEN_NAME;
        while (is_name_character(*lexer->cursor))
            step(lexer);
    } else if (ispunct(c)) {
        token->kind = TOKEN_SYMBOL;
        step(lexer);
    } else {
        compiler_fail(lexer->compiler, token->position,
                      "the character U+%04X may stand only in a comment or a string; retype it in plain ASCII",
                      read_character(lexer));
    }
    token->length = (size_t)(lexer->cursor - token->text);
}

void lexer_init(Lexer *lexer, Compiler *compiler, const Source *source) {
    *lexer = (Lexer){
        .compiler = compiler,
        .cursor = text_skip_prefix(source->text, "\xef\xbb\xbf") ?: source->text,
        .end = source->text + source->size,
        .position = {source, 1, 1},
    };
    lexer_advance(lexer);
}

bool lexer_is(const Lexer *lexer, const char *text) {
    return lexer->token.length == strlen(text) && memcmp(lexer->token.text, text, lexer->token.length) == 0;
}

bool lexer_next_is(const Lexer *lexer, const char *text) {
    Lexer ahead = *lexer;

    lexer_advance(&ahead);
    return lexer_is(&ahead, text);
}

bool lexer_accept(Lexer *lexer, const char *text) {
    if (!lexer_is(lexer, text))
        return false;
    lexer_advance(lexer);
    return true;
}

void lexer_fail_expected(const Lexer *lexer, const char *what) {
    const Token *token = &lexer->token;

    if (token->kind == TOKEN_END)
        compiler_fail(lexer->compiler, token->position, "expected %s, but the file ends", what);
    compiler_fail(lexer->compiler, token->position, "expected %s, but found '%.*s'", what, (int)MIN(token->length, 64),
                  token->text);
}

void lexer_expect(Lexer *lexer, const char *text) {
    if (!lexer_accept(lexer, text))
        lexer_fail_expected(lexer, FORMAT(lexer->compiler, "'%s'", text));
}

static void add_name(Lexer *lexer, Text *text, const char *what) {
    if (lexer->token.kind != TOKEN_NAME)
        lexer_fail_expected(lexer, what);
    text_append(text, lexer->token.text, lexer->token.length);
    if (text->size > MAX_NAME_LENGTH)
        compiler_fail(lexer->compiler, lexer->token.position, "this name is past the limit of %d characters",
                      MAX_NAME_LENGTH);
    lexer_advance(lexer);
}

const char *lexer_expect_name(Lexer *lexer, const char *what) {
    Text text = {.arena = &lexer->compiler->arena};

    add_name(lexer, &text, what);
    return text.bytes;
}

const char *lexer_expect_path(Lexer *lexer, const char *what) {
    Text text = {.arena = &lexer->compiler->arena};

    add_name(lexer, &text, what);
    while (lexer_accept(lexer, ".")) {
        text_append(&text, ".", 1);
        add_name(lexer, &text, "a name after the dot");
    }
    return text.bytes;
}

void lexer_check_depth(const Lexer *lexer, unsigned depth) {
    if (depth > AIDL_MAX_DEPTH)
        compiler_fail(lexer->compiler, lexer->token.position, "this nests past the limit of %d levels", AIDL_MAX_DEPTH);
}
