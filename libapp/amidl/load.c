#include "amidl/load.h"

#include <fcntl.h>
#include <iconv.h>
#include <sys/stat.h>
#include <unistd.h>

#include "amidl/parser.h"
#include "base/collections.h"
#include "base/fd.h"
#include "base/text.h"

static Position whole_file(const Source *source) {
    return (Position){.source = source};
}

static ssize_t file_read(const char *path, char *buffer, size_t capacity) {
    AUTO_FD fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
    size_t size = 0;

    if (fd < 0)
        return -errno;
    while (size < capacity) {
        const ssize_t n = read(fd, buffer + size, capacity - size);
        if (n == 0)
            break;
        if (n < 0 && errno != EINTR)
            return -errno;
        size += n > 0 ? (size_t)n : 0;
    }
    return (ssize_t)size;
}

/* By the byte-order mark, or else by the zero bytes beside the first ASCII character. NULL for UTF-8. */
static const char *source_wide_encoding(const Source *source) {
    static const struct {
        const char *start;
        size_t length;
        const char *encoding;
    } marks[] = {
        {"\xff\xfe\0\0", 4, "UTF-32LE"},
        {"\0\0\xfe\xff", 4, "UTF-32BE"},
        {"\xff\xfe", 2, "UTF-16LE"},
        {"\xfe\xff", 2, "UTF-16BE"},
    };

    for (size_t i = 0; i < sizeof(marks) / sizeof(marks[0]); i++)
        if (source->size >= marks[i].length && memcmp(source->text, marks[i].start, marks[i].length) == 0)
            return marks[i].encoding;
    if (source->size >= 2 && !source->text[0] != !source->text[1])
        return source->text[0] ? "UTF-16LE" : "UTF-16BE";
    return NULL;
}

static void source_decode(Compiler *compiler, Source *source) {
    const char *encoding = source_wide_encoding(source);

    if (!encoding)
        return;

    size_t in_left = source->size, out_left = 2 * source->size;
    char *decoded = arena_allocate(&compiler->arena, out_left + 1), *in = (char *)source->text, *out = decoded;
    iconv_t converter = iconv_open("UTF-8", encoding);

    if ((intptr_t)converter != -1) {
        iconv(converter, &in, &in_left, &out, &out_left);
        iconv_close(converter);
    }
    if (in_left > 0)
        compiler_fail(compiler, whole_file(source), "cannot read the file as %s; save it as UTF-8", encoding);
    source->text = decoded;
    source->size = (size_t)(out - decoded);
}

char *load_name_to_path(Compiler *compiler, const char *name) {
    char *path = FORMAT(compiler, "%s", name);

    for (char *dot = path; (dot = strchr(dot, '.'));)
        *dot = '/';
    return path;
}

/* With its trailing slash, or "" for the working folder. */
static const char *source_find_root(Compiler *compiler, const Source *source) {
    const char *tail = *source->package ? FORMAT(compiler, "%s/", load_name_to_path(compiler, source->package)) : "";
    const char *slash = strrchr(source->path, '/');
    const size_t length = slash ? (size_t)(slash + 1 - source->path) : 0;

    if (length < strlen(tail))
        return NULL;

    const size_t start = length - strlen(tail);
    if (!text_skip_prefix(source->path + start, tail) || (start > 0 && source->path[start - 1] != '/'))
        return NULL;
    return arena_copy(&compiler->arena, source->path, start);
}

static void report_twice(Compiler *compiler, const char *name, Position position, Position first, const char *why) {
    compiler_error(compiler, position, "'%s' is already declared at %s:%u%s", name, first.source->path, first.line,
                   why);
}

/* Returns the last declaration of the unit so far. */
static Decl *decl_register(Compiler *compiler, Decl *decl) {
    Decl *last = decl;

    if (!table_add(&compiler->arena, &compiler->decls, decl->qualified_name, decl)) {
        const Decl *first = table_get(&compiler->decls, decl->qualified_name);
        report_twice(compiler, decl->qualified_name, decl->position, first->position, "");
    }
    LIST_EACH(Member, member, decl->members) {
        /* A union's tags would only repeat what is said of its fields. */
        if (table_add(&compiler->arena, &decl->members_by_name, member->name, member) ||
            (decl->parent && decl->parent->tag == decl))
            continue;
        const Member *first = table_get(&decl->members_by_name, member->name);
        report_twice(compiler, member->name, member->position, first->position,
                     member->kind == MEMBER_METHOD ? "; AIDL has no overloads, so give this method another name" : "");
    }
    LIST_EACH(Decl, nested, decl->nested) {
        last->next_in_unit = nested;
        last = decl_register(compiler, nested);
    }
    return last;
}

static void source_add(Compiler *compiler, Source *source) {
    if (source->size > AIDL_MAX_FILE_SIZE)
        compiler_fail(compiler, whole_file(source), "the file is past the limit of %zu MiB", AIDL_MAX_FILE_SIZE >> 20);
    source_decode(compiler, source);
    parse_source(compiler, source);
    source->root = source_find_root(compiler, source);

    LIST_EACH(Import, import, source->imports) {
        const char *dot = strrchr(import->name, '.'), *simple = dot ? dot + 1 : import->name;
        const Import *first = table_get(&source->imports_by_name, simple);

        if (first && !text_equal(first->name, import->name))
            compiler_error(compiler, import->position, "'%s' is already imported as %s; write one of them in full",
                           simple, first->name);
        table_add(&compiler->arena, &source->imports_by_name, simple, import);
    }
    LIST_EACH(Decl, decl, source->decls)
        decl_register(compiler, decl);
    DL_APPEND(compiler->sources, source);
}

static Source *source_new(Compiler *compiler, const char *path, bool is_input) {
    Source *source = ARENA_NEW(&compiler->arena, Source);

    *source = (Source){.path = path, .is_input = is_input};
    return source;
}

/* A file is loaded once, by however many paths it is reached. */
static void load_file(Compiler *compiler, Source *source, const struct stat *status) {
    const char *identity = FORMAT(compiler, "%ju:%ju", (uintmax_t)status->st_dev, (uintmax_t)status->st_ino);

    if (!table_add(&compiler->arena, &compiler->files_seen, identity, source))
        return;

    const bool sized = S_ISREG(status->st_mode) && (uintmax_t)status->st_size <= AIDL_MAX_FILE_SIZE;
    const size_t capacity = (sized ? (size_t)status->st_size : AIDL_MAX_FILE_SIZE) + 1;
    char *text = arena_allocate(&compiler->arena, capacity + 1);

    const ssize_t size = file_read(source->path, text, capacity);
    if (size < 0)
        compiler_fail(compiler, whole_file(source), "cannot read the file: %s", strerror((int)-size));
    source->text = text;
    source->size = (size_t)size;
    source_add(compiler, source);
}

void load_input(Compiler *compiler, const CompilerInput *input) {
    Source *source = source_new(compiler, input->path, true);
    struct stat status;

    if (input->text) {
        source->text = arena_copy(&compiler->arena, input->text, input->size);
        source->size = input->size;
        source_add(compiler, source);
    } else if (stat(input->path, &status) == 0) {
        load_file(compiler, source, &status);
    } else {
        compiler_error(compiler, whole_file(source), "cannot read the file: %s", strerror(errno));
    }
}

/* A nested type lies in the file of the type around it, so each shorter path is tried too. */
static Decl *load_from(Compiler *compiler, const char *folder, const char *name, const char *qualified_name) {
    char *relative = load_name_to_path(compiler, name);

    for (char *end = strchr(relative, '\0'); end; end = strrchr(relative, '/')) {
        struct stat status;

        *end = '\0';
        const char *path = FORMAT(compiler, "%s%s.aidl", folder, relative);
        if (!table_add(&compiler->arena, &compiler->paths_tried, path, path) || stat(path, &status) < 0 ||
            !S_ISREG(status.st_mode))
            continue;
        load_file(compiler, source_new(compiler, path, false), &status);
        break;
    }
    return table_get(&compiler->decls, qualified_name);
}

/* Whether a type that would enclose the name is loaded already, so that no other file can add to it. */
static bool is_in_loaded_type(Compiler *compiler, const char *qualified_name) {
    const char *dot = strrchr(qualified_name, '.');
    const Decl *outer =
        dot ? table_get(&compiler->decls, arena_copy(&compiler->arena, qualified_name, (size_t)(dot - qualified_name)))
            : NULL;

    return outer && outer->kind != DECL_OPAQUE;
}

/* A file that does not lie under its package's path may still have the rest of its package beside it. */
static Decl *load_beside(Compiler *compiler, const Source *from, const char *qualified_name) {
    const char *name = text_skip_prefix(qualified_name, FORMAT(compiler, "%s.", from->package));
    const char *slash = strrchr(from->path, '/');
    const char *folder = arena_copy(&compiler->arena, from->path, slash ? (size_t)(slash + 1 - from->path) : 0);

    return name ? load_from(compiler, folder, name, qualified_name) : NULL;
}

Decl *load_decl(Compiler *compiler, const Source *from, const char *qualified_name) {
    Decl *decl = table_get(&compiler->decls, qualified_name);

    if (decl || is_in_loaded_type(compiler, qualified_name))
        return decl;
    if (from->root)
        decl = load_from(compiler, from->root, qualified_name, qualified_name);
    for (size_t i = 0; !decl && i < compiler->options.n_include_folders; i++)
        decl = load_from(compiler, FORMAT(compiler, "%s/", compiler->options.include_folders[i]), qualified_name,
                         qualified_name);
    return decl || from->root ? decl : load_beside(compiler, from, qualified_name);
}
