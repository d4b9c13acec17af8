/* `amctl new`. The package's name is the only text of the user's that goes into the files, and only once it is known to
 * be letters, digits, underscores and dots, which mean nothing more to XML, AIDL, C, make or a shell. */

#include <ctype.h>
#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "amsd/amctl/command.h"
#include "amsd/amctl/fields.h"
#include "amsd/package/manifest-reader.h"
#include "base/fd.h"
#include "base/text.h"
#include "base/util.h"

/* In both, @PACKAGE@ stands for the package, and @FOLDER@ for the same with slashes. */
typedef struct Template {
    const char *path;
    const char *text;
} Template;

static const Template templates[] = {
    {"manifest.xml", "<manifest package=\"@PACKAGE@\">\n"
                     "  <application library=\"libgreeter.so\">\n"
                     "    <service name=\".Greeter\" exported=\"true\"/>\n"
                     "  </application>\n"
                     "</manifest>\n"},
    {"aidl/@FOLDER@/IGreeter.aidl", "package @PACKAGE@;\n"
                                    "\n"
                                    "interface IGreeter {\n"
                                    "    String greet(String name);\n"
                                    "}\n"},
    {"greeter.c", "#include <libapp/app.h>\n"
                  "#include <stdio.h>\n"
                  "\n"
                  "#include \"@FOLDER@/IGreeter.h\"\n"
                  "\n"
                  "/* Runs on a binder thread, and may run on several at once. libapp frees `*ret`. */\n"
                  "static int greet(void *self, const char *name, char **ret, AmError *error) {\n"
                  "    char *text;\n"
                  "\n"
                  "    if (!*name)\n"
                  "        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, \"the name is empty\");\n"
                  "    if (asprintf(&text, \"Hello, %s\", name) < 0)\n"
                  "        return -ENOMEM;\n"
                  "    *ret = text;\n"
                  "    return 0;\n"
                  "}\n"
                  "\n"
                  "static AmBinder *on_bind(AmService *service, const AmIntent *intent) {\n"
                  "    static const IGreeterOps ops = {.greet = greet};\n"
                  "\n"
                  "    return igreeter_new(&ops, service);\n"
                  "}\n"
                  "\n"
                  "AM_SERVICE(Greeter, .on_bind = on_bind);\n"},
    {"Makefile",
     "SOURCES = greeter.c\n"
     "INTERFACES = aidl/@FOLDER@/IGreeter.aidl\n"
     "CFLAGS ?= -O2 -g -Wall\n"
     "# A callback with the wrong arguments would otherwise build, and go wrong when it runs.\n"
     "CHECKS = -Werror=incompatible-pointer-types -Werror=implicit-function-declaration\n"
     "\n"
     "# It also finds the libapp that was installed along with amctl, under whatever prefix.\n"
     "PKG_CONFIG ?= PKG_CONFIG_PATH=\"$$PKG_CONFIG_PATH:$$(dirname \"$$(command -v amctl)\")/../lib/pkgconfig\" "
     "pkg-config\n"
     "AMIDL ?= $(shell $(PKG_CONFIG) --variable=amidl libapp)\n"
     "generated = $(INTERFACES:aidl/%.aidl=gen/%.c)\n"
     "\n"
     "libgreeter.so: $(SOURCES) $(generated) $(wildcard *.h) Makefile\n"
     "\t$(CC) -shared -fPIC -D_GNU_SOURCE -Igen $(CHECKS) $(CPPFLAGS) $(CFLAGS) -Wl,-z,defs $(LDFLAGS) -o $@ \\\n"
     "\t\t$(SOURCES) $(generated) $(shell $(PKG_CONFIG) --cflags --libs libapp) $(LDLIBS)\n"
     "\n"
     "$(generated): gen/%.c: aidl/%.aidl $(INTERFACES)\n"
     "\t$(or $(AMIDL),$(error libapp.pc was not found: install amsd, or set PKG_CONFIG_PATH)) -I aidl -o gen $<\n"
     "\n"
     "clean:\n"
     "\trm -rf gen/ libgreeter.so\n"
     "\n"
     ".PHONY: clean\n"},
};

/* NULL when out of memory. */
static char *template_fill(const char *text, const char *package) {
    char *filled = NULL;
    size_t size;
    FILE *out = open_memstream(&filled, &size);

    if (!out)
        return NULL;
    while (*text) {
        const char *after_folder = text_skip_prefix(text, "@FOLDER@");
        const char *after = after_folder ?: text_skip_prefix(text, "@PACKAGE@");

        for (const char *c = package; after && *c; c++)
            fputc(after_folder && *c == '.' ? '/' : *c, out);
        if (!after)
            fputc(*text, out);
        text = after ?: text + 1;
    }

    const bool failed = ferror(out);
    if (fclose(out) != 0 || failed)
        free(AM_TAKE(filled));
    return filled;
}

/* It names the interface's package too, where no part may start with a digit. */
static bool package_name_is_usable(const char *name) {
    for (const char *c = name; *c; c++)
        if ((c == name || c[-1] == '.') && isdigit((unsigned char)*c))
            return false;
    return name_is_dotted(name, "", true) && strlen(name) <= MAX_PACKAGE_NAME_LENGTH;
}

static int folder_require_unused(const char *path, AmError *error) {
    DIR *folder = opendir(path);
    bool used = false;

    if (!folder)
        return errno == ENOENT ? 0 : am_error_set_errno(error, errno, "cannot use the folder %s: %m", path);
    for (const struct dirent *entry; !used && (entry = readdir(folder));)
        used = entry->d_name[0] != '.';
    closedir(folder);
    return used ? am_error_set_errno(error, ENOTEMPTY, "%s is not empty; name a new folder", path) : 0;
}

static int file_create(char *path, const char *text, AmError *error) {
    for (char *slash = path; (slash = strchr(slash + 1, '/')); *slash = '/') {
        *slash = '\0';
        if (mkdir(path, 0777) < 0 && errno != EEXIST)
            return am_error_set_errno(error, errno, "cannot make the folder %s: %m", path);
    }

    AUTO_FD fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    const int r = fd < 0 ? -errno : fd_write_all(fd, (const uint8_t *)text, strlen(text));
    return r < 0 ? am_error_set_errno(error, r, "cannot write %s: %m", path) : 0;
}

static int run_new(Command *command, AmError *error) {
    const char *package = command->operands[0], *folder = command->operands[1];

    if (!package_name_is_usable(package))
        return command_misuse(command, error,
                              "'%s' is no package name; write it like org.example.name, in at most %d letters, digits, "
                              "underscores and dots, with no digit at the start of a part",
                              package, MAX_PACKAGE_NAME_LENGTH);
    if (!*folder)
        return command_misuse(command, error, "DIR is a folder, not an empty string");

    int r = folder_require_unused(folder, error);
    for (size_t i = 0; r >= 0 && i < ARRAY_SIZE(templates); i++) {
        AM_AUTO(char) name = template_fill(templates[i].path, package);
        AM_AUTO(char) text = template_fill(templates[i].text, package);
        AM_AUTO(char) path = name ? text_format("%s/%s", folder, name) : NULL;

        r = path && text ? file_create(path, text, error) : -ENOMEM;
    }
    if (r < 0)
        return r;

    AM_AUTO(char) service = text_format("%s/.Greeter", package);
    if (!service)
        return -ENOMEM;
    if (command->json)
        return fields_print(
            FIELDS(FIELD_TEXT("package", package), FIELD_TEXT("path", folder), FIELD_TEXT("service", service)), error);
    output_line("Wrote %s to %s. In that folder, run:", package, folder);
    output_line("  make");
    output_line("  amctl install .");
    output_line("  amctl call %s greet Ada", service);
    return 0;
}

const Verb verb_new = {
    .name = "new",
    .synopsis = "PACKAGE DIR",
    .summary = "Write a new package, with no daemon",
    .details =
        "It has a manifest, an exported service, its .aidl file and a Makefile. DIR is new, or holds only hidden "
        "files.",
    .examples = "new com.example.greeter greeter",
    .min_operands = 2,
    .max_operands = 2,
    .run = run_new,
};
