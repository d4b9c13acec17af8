#pragma once

/* How types, values and functions are written in C. The header and the source take them from here, and so agree. */

#include "amidl/compiler.h"

typedef enum Passing {
    PASS_OWNED,    /* a field or an item */
    PASS_BORROWED, /* an `in` argument, or a result given to a callback */
    PASS_OUT,      /* where an owned value is put */
} Passing;

/* The parameter lists that a method has. */
typedef enum Form {
    FORM_CALL,     /* the proxy's and the handler's: all arguments, then `ret` */
    FORM_REQUEST,  /* the asynchronous proxy's: what goes in */
    FORM_RESPONSE, /* the callback's and the deferred reply's: what comes out, then `result` */
} Form;

typedef struct Parameter {
    const char *name;
    const Type *type;
    Passing passing;
    size_t slot;
    struct Parameter *prev, *next;
} Parameter;

/* A function that every parcelable has, and the call that is its body. */
typedef struct Function {
    const char *signature, *body;
    struct Function *prev, *next;
} Function;

const char *c_declare(Compiler *compiler, const Type *type, Passing passing, const char *name);
/* Whether C passes it as a pointer to its first item, which then is its slot. */
bool c_decays(const Type *type);
/* An expression for the address of the type's AmAidlType. */
const char *c_table(Compiler *compiler, const Type *type);
/* A field's or argument's AM_AIDL_NULLABLE and AM_AIDL_NULLABLE_ITEMS. */
bool c_is_nullable(const Type *type);
bool c_has_nullable_items(const Type *type);

const char *c_string(Compiler *compiler, const char *text);
/* The shortest digits that read back as the same number. */
const char *c_real(Compiler *compiler, const Constant *value);
/* Any constant but a list. */
const char *c_constant(Compiler *compiler, const Constant *value);

Parameter *c_parameters(Compiler *compiler, const Member *method, Form form);
/* Each declaration behind ", ". */
const char *c_parameter_list(Compiler *compiler, const Member *method, Form form);
const char *c_proxy_signature(Compiler *compiler, const Member *method);
const char *c_async_signature(Compiler *compiler, const Member *method);
const char *c_reply_signature(Compiler *compiler, const Member *method);
/* `name` may be empty. */
const char *c_callback(Compiler *compiler, const Member *method, const char *name);
Function *c_decl_functions(Compiler *compiler, const Decl *decl);

/* Adds one line of code without string literals, broken after commas where it is long. */
void c_add_line(Text *text, const char *format, ...) AM_PRINTF(2, 3);
