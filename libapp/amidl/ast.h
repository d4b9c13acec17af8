#pragma once

/* The parsed form of .aidl files. The parser fills in what the text says; the fields under a stage's name are filled
 * in by that stage. Lists are utlist's doubly linked ones. */

#include "amidl/arena.h"

/* How deep declarations, types and expressions may nest. */
#define AIDL_MAX_DEPTH 64
#define AIDL_MAX_FILE_SIZE ((size_t)4 << 20)

typedef struct Alias Alias;
typedef struct Decl Decl;
typedef struct Expression Expression;
typedef struct Member Member;
typedef struct Source Source;
typedef struct Type Type;

typedef struct Position {
    const Source *source;
    uint32_t line, column;
} Position;

/* The inside of a doc comment: any bytes, in the source. `text` is NULL for none. */
typedef struct Comment {
    const char *text;
    size_t size;
} Comment;

typedef enum ConstantKind {
    CONSTANT_NONE,
    CONSTANT_BOOL,
    CONSTANT_CHAR,
    CONSTANT_INTEGER,
    CONSTANT_REAL,
    CONSTANT_STRING,
    CONSTANT_LIST,
} ConstantKind;

typedef struct Constant {
    ConstantKind kind;
    unsigned bits; /* of an integer or a real */
    int64_t integer;
    double real;
    const char *text;
    const struct Constant *items;
    size_t count;
    const Decl *enumeration; /* set if it is a bare enumerator */
} Constant;

typedef enum ExpressionKind {
    EXPRESSION_LITERAL,
    EXPRESSION_NAME,
    EXPRESSION_UNARY,
    EXPRESSION_CHAIN, /* operands of one precedence, from left to right; a list, so that its length is no depth */
    EXPRESSION_LIST,
} ExpressionKind;

struct Expression {
    ExpressionKind kind;
    Position position;
    Constant literal;
    const char *text;      /* the name, or the unary operator */
    const char *joined_by; /* in a chain: the operator before this operand */
    Expression *operands;
    Expression *prev, *next;
};

typedef enum BuiltinClass {
    BUILTIN_PRIMITIVE, /* by value, never null, only `in` */
    BUILTIN_INPUT,     /* only `in` */
    BUILTIN_ANY,       /* any direction; `in` unless one is given */
    BUILTIN_DIRECTED,  /* needs a direction */
    BUILTIN_HOLDER,    /* only a parcelable's field */
} BuiltinClass;

typedef struct Builtin {
    const char *name;
    const char *package;   /* from which it may be imported */
    const char *wire_name; /* the name of its table in libapp, where that differs */
    BuiltinClass class;
    const char *owned, *borrowed; /* its C types */
    const char *word;             /* as in AmStringArray */
    ConstantKind constant;
    unsigned bits;
} Builtin;

typedef enum TypeKind {
    TYPE_NAME, /* not yet resolved */
    TYPE_VOID,
    TYPE_BUILTIN,
    TYPE_DECLARED,
    TYPE_PARAMETER,
    TYPE_ARRAY,
    TYPE_FIXED,
    TYPE_MAP,
} TypeKind;

struct Type {
    TypeKind kind;
    Position position;
    const char *name;
    bool nullable;
    Type *arguments;
    Type *item; /* of the three kinds of container, and of no other */
    Expression *length_expression;
    Type *prev, *next;

    /* resolve */
    bool visited;
    const Builtin *builtin;
    Decl *decl;
    int64_t length;
};

typedef enum Direction {
    DIRECTION_NONE = 0,
    DIRECTION_IN = 1,
    DIRECTION_OUT = 2,
    DIRECTION_INOUT = DIRECTION_IN | DIRECTION_OUT,
} Direction;

typedef enum MemberKind {
    MEMBER_CONSTANT,
    MEMBER_ENUMERATOR,
    MEMBER_FIELD,
    MEMBER_METHOD,
    MEMBER_ARGUMENT,
} MemberKind;

struct Member {
    MemberKind kind;
    Position position;
    const char *name;
    Comment doc;
    Decl *owner;
    Type *type; /* of a method: its result */
    /* A value, a default or a transaction id. An enumerator without one lies `step` above `base`, or above 0. */
    Expression *expression;
    Member *base; /* also, of an instance's field: the template's */
    int64_t step;
    Member *arguments;
    Direction direction;
    bool oneway;
    Member *prev, *next;

    /* constant */
    bool evaluating;
    Constant value;
    /* check */
    uint32_t code;
    /* names */
    const char *c_name; /* in a struct or a parameter list */
    const Alias *alias; /* at file scope */
    const char *async_symbol, *reply_symbol;
};

typedef enum DeclKind {
    DECL_INTERFACE,
    DECL_PARCELABLE,
    DECL_UNION,
    DECL_ENUM,
    DECL_OPAQUE, /* a forward-declared parcelable */
} DeclKind;

/* A short name, and the full one that it stands for. */
struct Alias {
    const char *brief, *full;
    const char *cleanup; /* for a type: the prefix of the function that AM_AUTO() or AM_AUTO_CLEAR() pastes together */
    bool is_typedef;
    Alias *prev, *next;
};

/* How a type, or a container of it, is spelled: org_example_Info, org_example_Info_..., Info and info_.... */
typedef struct Spelling {
    const char *full, *full_stem, *brief, *brief_stem;
} Spelling;

struct Decl {
    DeclKind kind;
    Position position;
    const char *name, *qualified_name;
    const char *package; /* "" for none */
    Comment doc;
    Decl *parent;
    Type *parameters;
    Member *members;
    Decl *nested;
    Decl *tag; /* a union's nested enum */
    const char *descriptor, *c_header, *c_type;
    const Builtin *backing;
    Decl *prev, *next;

    /* load */
    Table members_by_name;
    /* Links all that one pair of C files declares: a top-level declaration, then all that is nested in it. */
    Decl *next_in_unit;
    /* resolve: a generic type whose fields use its parameters is a template, and each use of it names an instance. */
    bool is_template;
    const Decl *instance_of;
    Type *bindings;
    /* names */
    Spelling spelling;
    const Alias *descriptor_alias;
    Alias *aliases; /* the type's own comes first */
};

typedef struct Import {
    Position position;
    const char *name;
    struct Import *prev, *next;
} Import;

struct Source {
    const char *path;
    const char *text; /* has a NUL after its `size` bytes */
    size_t size;
    bool is_input;
    const char *package;
    Import *imports;
    Decl *decls;
    Source *prev, *next;

    /* load */
    const char *root; /* the folder in which the package's path starts, or NULL */
    Table imports_by_name;
};

#define UNIT_FOREACH(top, decl) for (Decl *decl = (top); decl; decl = decl->next_in_unit)
#define LIST_EACH(type, element, head) for (type *element = (head); element; element = element->next)
