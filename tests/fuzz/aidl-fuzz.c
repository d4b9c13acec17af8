/* The input is up to three AIDL files, with form feeds between them. They are compiled in memory. */

#include "amidl/compiler.h"
#include "base/text.h"
#include "tests/fuzz/fuzz.h"

/* An input that multiplies meets the compiler's limit this soon. */
#define MEMORY ((size_t)16 << 20)

static const char *skip_literal(const char *code) {
    const char quote = *code++;

    for (; *code != quote; code += *code == '\\' ? 2 : 1)
        CHECK(*code && *code != '\n');
    return code;
}

/* A comment or a string of the user's that got out of its place would leave a stray character or an open bracket. */
__attribute__((no_sanitize("coverage"))) static void check_code(const char *code) {
    int depth = 0;

    for (; *code; code++) {
        if (code[0] == '/' && code[1] == '*') {
            code = strstr(code + 2, "*/");
            CHECK(code++);
        } else if (*code == '"' || *code == '\'') {
            code = skip_literal(code);
        } else {
            CHECK(*code == '\n' || (*code >= ' ' && *code <= '~' && *code != '@' && *code != '`' && *code != '$'));
            depth += (*code == '(' || *code == '{' || *code == '[') - (*code == ')' || *code == '}' || *code == ']');
            CHECK(depth >= 0);
        }
    }
    CHECK(depth == 0);
}

static void check_diagnostics(char *lines, int result) {
    CHECK(result == 0 || strstr(lines, ": error: ") || strstr(lines, "amidl: "));
    for (char *line; (line = strsep(&lines, "\n"));)
        CHECK(is_printable(line));
}

void target_run(Input input) {
    /* No package can name this folder, so no import leads to a file. */
    CompilerInput files[] = {{.path = "no-folder/A.aidl"}, {.path = "no-folder/B.aidl"}, {.path = "no-folder/C.aidl"}};
    Compiler compiler = {.options = {.inputs = files, .output_folder = "out", .dependency_path = "out/all.d"}};
    AM_AUTO(char) diagnostics = NULL;
    size_t size;

    for (CompilerInput *file = files; file < files + ARRAY_SIZE(files) && input.size > 0; file++) {
        const Input text = input_take_until(&input, '\f');

        file->text = (const char *)text.bytes;
        file->size = text.size;
        compiler.options.n_inputs++;
    }
    compiler.arena.size = ARENA_MAX_SIZE - MEMORY;
    compiler.options.diagnostics = open_memstream(&diagnostics, &size);
    CHECK(compiler.options.diagnostics);

    const int r = compiler_run(&compiler);
    CHECK(fclose(compiler.options.diagnostics) == 0);
    CHECK(r == 0 ? compiler.n_errors == 0 : (r == -EINVAL || r == -E2BIG) && !compiler.outputs);
    check_diagnostics(diagnostics, r);
    for (const Output *output = compiler.outputs; output && output->next; output = output->next) {
        CHECK(text_skip_prefix(output->path, "out/") && !strstr(output->path, ".."));
        CHECK(strlen(text_get(&output->text)) == output->text.size);
        check_code(text_get(&output->text));
    }
    compiler_deinit(&compiler);
}

void target_seed(void) {
    static const uint16_t wide[] = u"\ufeffpackage a; /** \u00fc */ enum E { A }";

    seed_add((const uint8_t *)wide, sizeof(wide) - sizeof(*wide));
}
