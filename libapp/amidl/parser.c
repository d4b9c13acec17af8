#include "amidl/parser.h"

#include <ctype.h>

#include "amidl/builtin.h"
#include "amidl/words.h"
#include "base/collections.h"
#include "base/text.h"

typedef struct Annotations {
    bool nullable;
    const char *backing, *descriptor;
    Comment doc; /* it may stand before, between or after them */
} Annotations;

static const char other_annotations[] =
    "utf8InCpp utf8 VintfStability UnsupportedAppUsage SystemApi Hide JavaDerive JavaDefault JavaDelegator "
    "JavaOnlyImmutable JavaOnlyStableParcelable JavaPassthrough JavaSuppressLint NdkOnlyStableParcelable "
    "RustOnlyStableParcelable RustDerive FixedSize SensitiveData SuppressWarnings PermissionManuallyEnforced "
    "RequiresNoPermission PropagateAllowBlocking VersionSupport";

static Decl *parse_decl(Lexer *lexer, Decl *parent, Annotations annotations, unsigned depth);

static Type *type_new(Lexer *lexer, TypeKind kind) {
    Type *type = ARENA_NEW(&lexer->compiler->arena, Type);

    *type = (Type){.kind = kind, .position = lexer->token.position};
    return type;
}

static Member *member_new(Lexer *lexer, MemberKind kind, Decl *owner, const char *what) {
    Member *member = ARENA_NEW(&lexer->compiler->arena, Member);

    *member = (Member){.kind = kind, .position = lexer->token.position, .owner = owner};
    member->name = lexer_expect_name(lexer, what);
    return member;
}

/* Passes over "(name = value, ...)", and returns the first string in it. */
static const char *parse_annotation_arguments(Lexer *lexer) {
    const char *first = NULL;

    if (!lexer_accept(lexer, "("))
        return NULL;
    while (!lexer_accept(lexer, ")")) {
        if (lexer->token.kind == TOKEN_NAME && lexer_next_is(lexer, "=")) {
            lexer_advance(lexer);
            lexer_advance(lexer);
        }
        const Expression *value = parse_expression(lexer, 1);
        first = first ?: value->literal.text;
        if (!lexer_accept(lexer, ",") && !lexer_is(lexer, ")"))
            lexer_fail_expected(lexer, "',' or ')'");
    }
    return first;
}

static void take_doc(Comment *doc, Comment found) {
    if (found.text)
        *doc = found;
}

static void take_trailing_doc(const Lexer *lexer, Member *member) {
    if (!member->doc.text)
        member->doc = lexer->token.trailing_doc;
}

static void parse_annotations(Lexer *lexer, Annotations *annotations) {
    take_doc(&annotations->doc, lexer->token.doc);
    while (lexer_is(lexer, "@")) {
        const Position position = lexer->token.position;

        lexer_advance(lexer);
        const char *name = lexer_expect_path(lexer, "the name of an annotation");
        const char *value = parse_annotation_arguments(lexer);

        if (text_equal(name, "nullable"))
            annotations->nullable = true;
        else if (text_equal(name, "Backing"))
            annotations->backing = value ?: "";
        else if (text_equal(name, "Descriptor"))
            annotations->descriptor = value;
        else if (text_equal(name, "EnforcePermission"))
            compiler_warn(lexer->compiler, position, "@%s is not enforced in C; check the permission in the handler",
                          name);
        else if (!words_contain(other_annotations, name))
            compiler_warn(lexer->compiler, position, "@%s is unknown, and has no effect", name);
        take_doc(&annotations->doc, lexer->token.doc);
    }
}

/* In "int[2][3]" the first length is the outer one. */
static Type *parse_dimensions(Lexer *lexer, Type *item, unsigned depth) {
    if (!lexer_accept(lexer, "["))
        return item;
    lexer_check_depth(lexer, depth);

    Type *array = type_new(lexer, lexer_is(lexer, "]") ? TYPE_ARRAY : TYPE_FIXED);
    array->position = item->position;
    if (array->kind == TYPE_FIXED)
        array->length_expression = parse_expression(lexer, depth + 1);
    lexer_expect(lexer, "]");
    array->item = parse_dimensions(lexer, item, depth + 1);
    return array;
}

static Type *parse_type(Lexer *lexer, Annotations annotations, unsigned depth) {
    lexer_check_depth(lexer, depth);
    parse_annotations(lexer, &annotations);

    Type *type = type_new(lexer, TYPE_NAME);
    type->name = lexer_expect_path(lexer, "a type");
    if (lexer_accept(lexer, "<")) {
        do {
            Type *argument = parse_type(lexer, (Annotations){0}, depth + 1);
            DL_APPEND(type->arguments, argument);
        } while (lexer_accept(lexer, ","));
        lexer_expect(lexer, ">");
    }
    type = parse_dimensions(lexer, type, depth + 1);
    type->nullable = annotations.nullable;
    return type;
}

/* A keyword before a dot is the start of a package. */
static bool accept_keyword(Lexer *lexer, const char *keyword) {
    return lexer_is(lexer, keyword) && !lexer_next_is(lexer, ".") && lexer_accept(lexer, keyword);
}

static void parse_arguments(Lexer *lexer, Member *method) {
    if (lexer_accept(lexer, ")"))
        return;
    do {
        Annotations annotations = {0};

        parse_annotations(lexer, &annotations);
        const Direction direction = accept_keyword(lexer, "in")      ? DIRECTION_IN
                                    : accept_keyword(lexer, "out")   ? DIRECTION_OUT
                                    : accept_keyword(lexer, "inout") ? DIRECTION_INOUT
                                                                     : DIRECTION_NONE;
        Type *type = parse_type(lexer, annotations, 1);
        Member *argument = member_new(lexer, MEMBER_ARGUMENT, method->owner, "the argument's name");
        argument->type = type;
        argument->direction = direction;
        DL_APPEND(method->arguments, argument);
    } while (lexer_accept(lexer, ","));
    if (!lexer_accept(lexer, ")"))
        lexer_fail_expected(lexer, "',' or ')'");
}

static bool at_decl(const Lexer *lexer) {
    if (lexer_is(lexer, "oneway"))
        return lexer_next_is(lexer, "interface");
    return (lexer_is(lexer, "interface") || lexer_is(lexer, "parcelable") || lexer_is(lexer, "union") ||
            lexer_is(lexer, "enum")) &&
           !lexer_next_is(lexer, ".");
}

static void parse_member(Lexer *lexer, Decl *decl, bool all_oneway, unsigned depth) {
    Annotations annotations = {0};

    parse_annotations(lexer, &annotations);
    if (at_decl(lexer)) {
        Decl *nested = parse_decl(lexer, decl, annotations, depth + 1);
        DL_APPEND(decl->nested, nested);
        return;
    }

    const MemberKind kind = accept_keyword(lexer, "const") ? MEMBER_CONSTANT
                            : decl->kind == DECL_INTERFACE ? MEMBER_METHOD
                                                           : MEMBER_FIELD;
    const bool oneway = kind == MEMBER_METHOD && (accept_keyword(lexer, "oneway") || all_oneway);
    Type *type = parse_type(lexer, annotations, 1);
    Member *member = member_new(lexer, kind, decl, "a name");

    member->type = type;
    member->oneway = oneway;
    member->doc = annotations.doc;
    if (kind == MEMBER_METHOD) {
        lexer_expect(lexer, "(");
        parse_arguments(lexer, member);
    }
    if (lexer_accept(lexer, "="))
        member->expression = parse_expression(lexer, 1);
    else if (kind == MEMBER_CONSTANT)
        lexer_fail_expected(lexer, "'=' and the constant's value");
    lexer_expect(lexer, ";");
    take_trailing_doc(lexer, member);
    DL_APPEND(decl->members, member);
}

static void add_enumerator(Decl *decl, Member *member) {
    Member *previous = decl->members ? decl->members->prev : NULL;

    if (previous && !member->expression) {
        member->base = previous->expression ? previous : previous->base;
        member->step = previous->step + 1;
    }
    DL_APPEND(decl->members, member);
}

static void parse_enum_body(Lexer *lexer, Decl *decl, const char *backing) {
    if (!words_contain("byte int long", backing))
        compiler_fail(lexer->compiler, decl->position, "@Backing takes type=\"byte\", \"int\" or \"long\"");
    decl->backing = builtin_find(backing);

    lexer_expect(lexer, "{");
    for (bool more = true; more;) {
        Annotations annotations = {0};

        parse_annotations(lexer, &annotations);
        Member *member = member_new(lexer, MEMBER_ENUMERATOR, decl, "an enumerator");
        member->doc = annotations.doc;
        if (lexer_accept(lexer, "="))
            member->expression = parse_expression(lexer, 1);
        add_enumerator(decl, member);
        take_trailing_doc(lexer, member);
        more = lexer_accept(lexer, ",") && !lexer_is(lexer, "}");
        take_trailing_doc(lexer, member);
    }
    if (!lexer_accept(lexer, "}"))
        lexer_fail_expected(lexer, "',' or '}'");
}

static Decl *decl_new(Compiler *compiler, DeclKind kind, Position position, Decl *parent, const char *name) {
    Decl *decl = ARENA_NEW(&compiler->arena, Decl);
    const char *scope = parent ? parent->qualified_name : position.source->package;

    *decl = (Decl){.kind = kind, .position = position, .parent = parent};
    decl->qualified_name = *scope ? FORMAT(compiler, "%s.%s", scope, name) : name;

    const char *dot = strrchr(decl->qualified_name, '.');
    decl->name = dot ? dot + 1 : name;
    decl->package =
        parent ? parent->package
               : arena_copy(&compiler->arena, decl->qualified_name, dot ? (size_t)(dot - decl->qualified_name) : 0);
    return decl;
}

static void add_union_tag(Compiler *compiler, Decl *decl) {
    decl->tag = decl_new(compiler, DECL_ENUM, decl->position, decl, "Tag");
    decl->tag->backing = builtin_find("int");
    DL_PREPEND(decl->nested, decl->tag);

    LIST_EACH(Member, field, decl->members) {
        if (field->kind != MEMBER_FIELD)
            continue;
        Member *member = ARENA_NEW(&compiler->arena, Member);
        *member =
            (Member){.kind = MEMBER_ENUMERATOR, .position = field->position, .name = field->name, .owner = decl->tag};
        add_enumerator(decl->tag, member);
    }
}

/* Both values are copied into C, so they are held to what is harmless there. */
static void check_opaque(Compiler *compiler, const Decl *decl) {
    for (const char *c = decl->c_header; c && *c; c++)
        if (iscntrl((uint8_t)*c) || strchr("\"\\?", *c))
            compiler_fail(compiler, decl->position, "c_header cannot hold a quote, '\\', '?' or a control character");
    if (decl->c_header && !*decl->c_header)
        compiler_fail(compiler, decl->position, "c_header is empty");
    if (decl->c_type && !words_is_identifier(decl->c_type))
        compiler_fail(compiler, decl->position, "c_type \"%s\" is not a C identifier", decl->c_type);
}

static void parse_opaque_rest(Lexer *lexer, Decl *decl) {
    decl->kind = DECL_OPAQUE;
    while (!lexer_accept(lexer, ";")) {
        const bool header = lexer_is(lexer, "c_header"), type = lexer_is(lexer, "c_type");

        if (!header && !type && !lexer_is(lexer, "cpp_header") && !lexer_is(lexer, "ndk_header") &&
            !lexer_is(lexer, "rust_type"))
            lexer_fail_expected(lexer, "'{', ';' or c_header");
        lexer_advance(lexer);
        if (lexer->token.literal.kind != CONSTANT_STRING)
            lexer_fail_expected(lexer, "a string");
        if (header)
            decl->c_header = lexer->token.literal.text;
        if (type)
            decl->c_type = lexer->token.literal.text;
        lexer_advance(lexer);
    }
    check_opaque(lexer->compiler, decl);
}

static void parse_parameters(Lexer *lexer, Decl *decl) {
    unsigned count = 0;

    do {
        parse_annotations(lexer, &(Annotations){0});
        if (++count > AIDL_MAX_DEPTH)
            compiler_fail(lexer->compiler, lexer->token.position, "a type has at most %d parameters", AIDL_MAX_DEPTH);
        Type *parameter = type_new(lexer, TYPE_PARAMETER);
        parameter->name = lexer_expect_name(lexer, "a type parameter");
        DL_APPEND(decl->parameters, parameter);
    } while (lexer_accept(lexer, ","));
    lexer_expect(lexer, ">");
}

static Decl *parse_decl(Lexer *lexer, Decl *parent, Annotations annotations, unsigned depth) {
    lexer_check_depth(lexer, depth);
    if (!at_decl(lexer))
        lexer_fail_expected(lexer, "'interface', 'parcelable', 'union' or 'enum'");

    const bool oneway = lexer_accept(lexer, "oneway");
    const DeclKind kind = lexer_is(lexer, "interface") ? DECL_INTERFACE
                          : lexer_is(lexer, "union")   ? DECL_UNION
                          : lexer_is(lexer, "enum")    ? DECL_ENUM
                                                       : DECL_PARCELABLE;
    lexer_advance(lexer);

    const Position position = lexer->token.position;
    const char *name = lexer_expect_path(lexer, "the type's name");
    Decl *decl = decl_new(lexer->compiler, kind, position, parent, name);

    decl->doc = annotations.doc;
    decl->descriptor = annotations.descriptor ?: decl->qualified_name;
    if ((kind == DECL_PARCELABLE || kind == DECL_UNION) && lexer_accept(lexer, "<"))
        parse_parameters(lexer, decl);
    if (strchr(name, '.') && (parent || kind != DECL_PARCELABLE || lexer_is(lexer, "{")))
        compiler_fail(lexer->compiler, position, "the name '%s' has a dot; give the package in a 'package' line", name);

    if (kind == DECL_ENUM) {
        parse_enum_body(lexer, decl, annotations.backing ?: "byte");
    } else if (kind == DECL_PARCELABLE && !lexer_is(lexer, "{")) {
        parse_opaque_rest(lexer, decl);
    } else {
        lexer_expect(lexer, "{");
        while (!lexer_accept(lexer, "}")) {
            if (lexer->token.kind == TOKEN_END)
                lexer_fail_expected(lexer, "'}'");
            if (!lexer_accept(lexer, ";"))
                parse_member(lexer, decl, oneway, depth);
        }
    }
    if (kind == DECL_UNION)
        add_union_tag(lexer->compiler, decl);
    return decl;
}

void parse_source(Compiler *compiler, Source *source) {
    Lexer lexer;

    lexer_init(&lexer, compiler, source);
    source->package = "";
    if (lexer_accept(&lexer, "package")) {
        source->package = lexer_expect_path(&lexer, "the package's name");
        lexer_expect(&lexer, ";");
    }
    while (lexer_accept(&lexer, "import")) {
        Import *import = ARENA_NEW(&compiler->arena, Import);
        import->position = lexer.token.position;
        import->name = lexer_expect_path(&lexer, "the name of a type");
        lexer_expect(&lexer, ";");
        DL_APPEND(source->imports, import);
    }
    do {
        Annotations annotations = {0};

        parse_annotations(&lexer, &annotations);
        Decl *decl = parse_decl(&lexer, NULL, annotations, 1);
        DL_APPEND(source->decls, decl);
        lexer_accept(&lexer, ";");
    } while (lexer.token.kind != TOKEN_END);
}
