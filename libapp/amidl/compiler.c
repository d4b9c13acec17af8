#include "amidl/compiler.h"

#include "amidl/check.h"
#include "amidl/emit.h"
#include "amidl/generic.h"
#include "amidl/load.h"
#include "amidl/names.h"
#include "amidl/resolve.h"
#include "base/collections.h"
#include "base/text.h"

#define MAX_ERRORS 50

AM_PRINTF(4, 0)
static void report(Compiler *compiler, Position position, const char *severity, const char *format, va_list arguments) {
    Text line = {.arena = &compiler->arena};

    text_add(&line, "%s", position.source->path);
    if (position.line > 0)
        text_add(&line, ":%u:%u", position.line, position.column);
    text_add(&line, ": %s: ", severity);
    text_add_list(&line, format, arguments);

    AM_AUTO(char) escaped = text_escape(line.bytes);
    fprintf(compiler->options.diagnostics, "%s\n", escaped ?: "amidl: out of memory");
}

void compiler_warn(Compiler *compiler, Position position, const char *format, ...) {
    va_list arguments;

    if (!position.source->is_input)
        return;
    va_start(arguments, format);
    report(compiler, position, "warning", format, arguments);
    va_end(arguments);
}

void compiler_error(Compiler *compiler, Position position, const char *format, ...) {
    va_list arguments;

    va_start(arguments, format);
    report(compiler, position, "error", format, arguments);
    va_end(arguments);
    if (++compiler->n_errors >= MAX_ERRORS)
        arena_unwind(&compiler->arena, -EINVAL);
}

void compiler_fail(Compiler *compiler, Position position, const char *format, ...) {
    va_list arguments;

    va_start(arguments, format);
    report(compiler, position, "error", format, arguments);
    va_end(arguments);
    arena_unwind(&compiler->arena, -EINVAL);
}

static void stop_on_errors(Compiler *compiler) {
    if (compiler->n_errors > 0)
        arena_unwind(&compiler->arena, -EINVAL);
}

static Text *add_output(Compiler *compiler, const char *path) {
    Output *output = ARENA_NEW(&compiler->arena, Output);

    *output = (Output){.path = path, .text = {.arena = &compiler->arena}};
    DL_APPEND(compiler->outputs, output);
    return &output->text;
}

static void add_make_word(Text *text, const char *path) {
    for (; *path; path++)
        text_add(text, "%s%c", *path == '$' ? "$" : strchr(" \t#:", *path) ? "\\" : "", *path);
}

/* Each source gets an empty rule too, so that removing it does not stop make. */
static void emit_dependencies(Compiler *compiler) {
    Text targets = {.arena = &compiler->arena};

    LIST_EACH(Output, output, compiler->outputs) {
        text_add(&targets, "%s", targets.size > 0 ? " " : "");
        add_make_word(&targets, output->path);
    }

    Text *text = add_output(compiler, compiler->options.dependency_path);
    text_add(text, "%s:", text_get(&targets));
    LIST_EACH(Source, source, compiler->sources) {
        text_add(text, " \\\n  ");
        add_make_word(text, source->path);
    }
    text_add(text, "\n");
    LIST_EACH(Source, source, compiler->sources) {
        add_make_word(text, source->path);
        text_add(text, ":\n");
    }
}

static void emit_all(Compiler *compiler) {
    LIST_EACH(Source, source, compiler->sources)
        LIST_EACH(Decl, top, source->decls)
            names_assign(compiler, top);
    /* An instance comes after those that are its arguments. */
    LIST_EACH(Decl, instance, compiler->instance_list)
        names_assign_instance(compiler, instance);

    LIST_EACH(Source, source, compiler->sources) {
        LIST_EACH(Decl, top, source->is_input ? source->decls : NULL) {
            const char *base = FORMAT(compiler, "%s/%s", compiler->options.output_folder, unit_path(compiler, top));
            const Unit unit = unit_survey(compiler, top);

            emit_header(&unit, add_output(compiler, FORMAT(compiler, "%s.h", base)));
            emit_source(&unit, add_output(compiler, FORMAT(compiler, "%s.c", base)));
        }
    }
    if (compiler->options.dependency_path)
        emit_dependencies(compiler);
}

static void compile(Compiler *compiler) {
    for (size_t i = 0; i < compiler->options.n_inputs; i++)
        load_input(compiler, &compiler->options.inputs[i]);
    stop_on_errors(compiler);

    /* The list grows at its end while names are looked up. */
    LIST_EACH(Source, source, compiler->sources)
        resolve_source(compiler, source);
    stop_on_errors(compiler);

    LIST_EACH(Source, source, compiler->sources)
        check_source(compiler, source);
    stop_on_errors(compiler);

    generic_instantiate_all(compiler);
    if (compiler->options.output_folder)
        emit_all(compiler);
}

int compiler_run(Compiler *compiler) {
    if (setjmp(compiler->arena.unwind) == 0) {
        compile(compiler);
        return 0;
    }

    compiler->outputs = NULL;
    if (compiler->arena.failure == -ENOMEM)
        fputs("amidl: out of memory\n", compiler->options.diagnostics);
    else if (compiler->arena.failure == -E2BIG)
        fprintf(compiler->options.diagnostics, "amidl: the input needs more than the limit of %zu MiB of memory\n",
                ARENA_MAX_SIZE >> 20);
    return compiler->arena.failure;
}

void compiler_deinit(Compiler *compiler) {
    arena_deinit(&compiler->arena);
}
