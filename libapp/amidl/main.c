#include <getopt.h>

#include "amidl/compiler.h"
#include "amidl/output.h"
#include "base/text.h"

#define EXIT_USAGE 2

static const char usage[] = "Usage: amidl [-I DIR]... -o OUT [-d DEPFILE] FILE...\n"
                            "       amidl --check [-I DIR]... FILE...\n"
                            "\n"
                            "Compiles AIDL to C: the type pkg.path.Name gives OUT/pkg/path/Name.h and Name.c.\n"
                            "\n"
                            "  -I, --include DIR   look for imports under DIR, after the tree that FILE lies in\n"
                            "  -o, --output OUT    write under OUT\n"
                            "  -d, --dep DEPFILE   also write what the outputs depend on, as a makefile\n"
                            "      --check         report errors, and write nothing\n"
                            "  -h, --help          show this text\n"
                            "      --version       show the version\n"
                            "\n"
                            "Example:\n"
                            "  amidl -o gen com/example/IGreeter.aidl\n";

static int usage_error(const char *cause) {
    if (cause)
        fprintf(stderr, "amidl: %s\n", cause);
    fputs("Try 'amidl --help'.\n", stderr);
    return EXIT_USAGE;
}

static int compile(CompilerOptions options) {
    Compiler compiler = {.options = options};
    AM_AUTO_ERROR(error);

    int r = compiler_run(&compiler);
    if (r >= 0)
        r = output_write_all(compiler.outputs, &error);
    compiler_deinit(&compiler);

    if (am_error_is_set(&error)) {
        AM_AUTO(char) message = text_escape(am_error_message(&error));
        fprintf(stderr, "amidl: %s\n", message ?: "out of memory");
    }
    return r < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}

/* `folders` and `inputs` have room for every argument. */
static int run(int argc, char **argv, const char **folders, CompilerInput *inputs) {
    static const struct option long_options[] = {
        {"include", required_argument, NULL, 'I'},
        {"output", required_argument, NULL, 'o'},
        {"dep", required_argument, NULL, 'd'},
        {"check", no_argument, NULL, 'c'},
        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'v'},
        {0},
    };
    CompilerOptions options = {.inputs = inputs, .include_folders = folders, .diagnostics = stderr};
    bool check = false;

    for (int option; (option = getopt_long(argc, argv, "I:o:d:h", long_options, NULL)) != -1;) {
        if (strchr("Iod", option) && !*optarg)
            return usage_error("-I, -o and -d take a path, which cannot be empty");
        switch (option) {
        case 'I':
            folders[options.n_include_folders++] = optarg;
            break;
        case 'o':
            options.output_folder = optarg;
            break;
        case 'd':
            options.dependency_path = optarg;
            break;
        case 'c':
            check = true;
            break;
        case 'h':
        case 'v':
            fputs(option == 'h' ? usage : "amidl " PACKAGE_VERSION "\n", stdout);
            return fflush(stdout) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
        default:
            return usage_error(NULL);
        }
    }
    for (int i = optind; i < argc; i++)
        inputs[options.n_inputs++].path = argv[i];

    if (options.n_inputs == 0)
        return usage_error("name at least one .aidl file");
    if (!check && !options.output_folder)
        return usage_error("name a folder for the output with -o, or pass --check");
    if (check)
        options.output_folder = NULL;
    return compile(options);
}

int main(int argc, char **argv) {
    const char **folders = calloc((size_t)argc + 1, sizeof(*folders));
    CompilerInput *inputs = calloc((size_t)argc + 1, sizeof(*inputs));
    int status = EXIT_FAILURE;

    if (folders && inputs)
        status = run(argc, argv, folders, inputs);
    else
        fputs("amidl: out of memory\n", stderr);
    free(folders);
    free(inputs);
    return status;
}
