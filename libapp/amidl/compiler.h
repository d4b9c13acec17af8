#pragma once

/* amidl, the AIDL compiler. A run goes through these stages, a file each:
 *
 *   load       reads the inputs, and the files that they name, through lexer and parser
 *   resolve    binds type names; constant evaluates expressions on demand
 *   check      enforces the language's rules, and gives methods their codes
 *   generic    makes the instances of generic parcelables
 *   names      chooses every C identifier
 *   unit       finds what the C files of one top-level type need
 *   emit-*     write the header, the source and the JSON that a stub carries, into memory
 *
 * Nothing reaches the disk until all of that has succeeded (output.h). */

#include <stdio.h>

#include "amidl/ast.h"

typedef struct CompilerInput {
    const char *path;
    /* If set, this is compiled in place of the file's contents. */
    const char *text;
    size_t size;
} CompilerInput;

typedef struct CompilerOptions {
    const CompilerInput *inputs;
    size_t n_inputs;
    const char *const *include_folders;
    size_t n_include_folders;
    const char *output_folder;   /* NULL to check only */
    const char *dependency_path; /* may be NULL */
    FILE *diagnostics;
} CompilerOptions;

typedef struct Output {
    const char *path;
    Text text;
    struct Output *prev, *next;
} Output;

/* Starts zeroed, but for the options. */
typedef struct Compiler {
    CompilerOptions options;
    Arena arena;
    Source *sources;
    Table paths_tried, files_seen, decls, instances;
    Decl *instance_list;
    size_t n_instances;
    unsigned evaluation_depth;
    unsigned n_errors;
    Output *outputs;
} Compiler;

/* Fills in `outputs`, or prints why not. */
int compiler_run(Compiler *compiler);
void compiler_deinit(Compiler *compiler);

/* Each prints "file:line:column: ...". After an error the stage goes on, and the run fails at its end. */
void compiler_warn(Compiler *compiler, Position position, const char *format, ...) AM_PRINTF(3, 4);
void compiler_error(Compiler *compiler, Position position, const char *format, ...) AM_PRINTF(3, 4);
_Noreturn void compiler_fail(Compiler *compiler, Position position, const char *format, ...) AM_PRINTF(3, 4);

#define FORMAT(compiler, ...) arena_format(&(compiler)->arena, __VA_ARGS__)
