#include <ctype.h>
#include <gelf.h>
#include <link.h>
#include <sys/stat.h>

#include "amsd/registry/library.h"
#include "base/text.h"
#include "base/util.h"

/* The linker puts the running program's own ELF header here. */
extern const ElfW(Ehdr) own_header __asm__("__ehdr_start") __attribute__((visibility("hidden")));

/* A class that the manifest names. */
typedef struct Wanted {
    const char *symbol;
    const char *class_name;
    const char *kind;
    bool found;
} Wanted;

AM_DEFINE_CLEANUP(Wanted, free);
AM_DEFINE_CLEANUP(Elf, elf_end);

static int wanted_compare(const void *a, const void *b) {
    return strcmp(((const Wanted *)a)->symbol, ((const Wanted *)b)->symbol);
}

/* Fills `wanted` with one element for each symbol, sorted, and returns their number. */
static int list_wanted(const Package *package, Wanted *wanted, AmError *error) {
    size_t count = 0, kept = 0;

    if (package->application_class)
        wanted[count++] = (Wanted){package->application_symbol, package->application_class, "application", false};
    for (size_t i = 0; i < package->n_components; i++) {
        const Component *component = package->components[i];
        const Component *code = component_target(component);

        wanted[count++] = (Wanted){code->symbol, code->class_name, component_kind_name(code->kind), false};
    }
    qsort(wanted, count, sizeof(*wanted), wanted_compare);

    for (size_t i = 0; i < count; i++) {
        Wanted *last = kept > 0 ? &wanted[kept - 1] : NULL;

        if (!last || !text_equal(last->symbol, wanted[i].symbol))
            wanted[kept++] = wanted[i];
        else if (!text_equal(last->class_name, wanted[i].class_name))
            return am_error_set_errno(error, EINVAL, "%s and %s would both be the symbol %s; rename one of them",
                                      last->class_name, wanted[i].class_name, last->symbol);
    }
    return (int)kept;
}

static int fail_damaged(AmError *error) {
    return am_error_set_errno(error, ENOEXEC, "it is cut short or damaged; build it again");
}

static int check_header(Elf *elf, AmError *error) {
    GElf_Ehdr header;

    if (elf_kind(elf) != ELF_K_ELF || !gelf_getehdr(elf, &header) || header.e_type != ET_DYN)
        return am_error_set_errno(error, ENOEXEC, "it is not a shared library; link it with -shared -fPIC");
    if (header.e_machine != own_header.e_machine || header.e_ident[EI_CLASS] != own_header.e_ident[EI_CLASS] ||
        header.e_ident[EI_DATA] != own_header.e_ident[EI_DATA])
        return am_error_set_errno(error, ENOEXEC, "it is built for another kind of machine (ELF machine %u, %u-bit)",
                                  header.e_machine, header.e_ident[EI_CLASS] == ELFCLASS32 ? 32U : 64U);
    if (header.e_shoff == 0)
        return am_error_set_errno(error, ENOEXEC, "it has no section headers; strip it with strip, not sstrip");
    return 0;
}

/* A segment that reaches past the end of the file would load, and then kill the app with SIGBUS. */
static int check_segments(Elf *elf, uint64_t file_size, AmError *error) {
    size_t count = 0;
    GElf_Phdr segment;

    if (elf_getphdrnum(elf, &count) != 0 || count == 0)
        return fail_damaged(error);
    for (size_t i = 0; i < count; i++)
        if (!gelf_getphdr(elf, (int)i, &segment) ||
            (segment.p_type == PT_LOAD &&
             (segment.p_offset > file_size || segment.p_filesz > file_size - segment.p_offset)))
            return fail_damaged(error);
    return 0;
}

static Elf_Data *find_section(Elf *elf, GElf_Word type, GElf_Shdr *header) {
    for (Elf_Scn *section = elf_nextscn(elf, NULL); section; section = elf_nextscn(elf, section))
        if (gelf_getshdr(section, header) && header->sh_type == type)
            return elf_getdata(section, NULL);
    return NULL;
}

static int check_not_program(Elf *elf, AmError *error) {
    GElf_Shdr header;
    GElf_Dyn entry;
    Elf_Data *dynamic = find_section(elf, SHT_DYNAMIC, &header);

    if (!dynamic)
        return fail_damaged(error);
    for (int i = 0; gelf_getdyn(dynamic, i, &entry); i++)
        if (entry.d_tag == DT_FLAGS_1 && (entry.d_un.d_val & DF_1_PIE))
            return am_error_set_errno(error, ENOEXEC, "it is a program, not a shared library; link it with -shared");
    return 0;
}

static int mark_exported(Elf *elf, Wanted *wanted, size_t count, AmError *error) {
    GElf_Shdr header;
    GElf_Sym symbol;
    Elf_Data *symbols = find_section(elf, SHT_DYNSYM, &header);

    if (!symbols)
        return fail_damaged(error);
    for (int i = 0; gelf_getsym(symbols, i, &symbol); i++) {
        if (symbol.st_shndx == SHN_UNDEF || GELF_ST_BIND(symbol.st_info) == STB_LOCAL)
            continue;

        const Wanted key = {.symbol = elf_strptr(elf, header.sh_link, symbol.st_name)};
        Wanted *match = key.symbol ? bsearch(&key, wanted, count, sizeof(*wanted), wanted_compare) : NULL;
        if (match)
            match->found = true;
    }
    return 0;
}

static int fail_missing(const Wanted *missing, size_t n_others, AmError *error) {
    static const char infix[] = "_class_";
    char macro[sizeof("application")] = "";

    for (size_t i = 0; missing->kind[i]; i++)
        macro[i] = (char)toupper(missing->kind[i]);
    am_error_set_errno(error, ENOENT, "it lacks the %s %s; add AM_%s(%s, ...) to its source", missing->kind,
                       missing->class_name, macro, strstr(missing->symbol, infix) + strlen(infix));
    if (n_others > 0 && error)
        am_error_set_errno(error, ENOENT, "%s (and %zu more)", am_error_message(error), n_others);
    return -ENOENT;
}

static int check_exports(Elf *elf, const Package *package, AmError *error) {
    AM_AUTO(Wanted) wanted = calloc(package->n_components + 1, sizeof(*wanted));
    const Wanted *missing = NULL;
    size_t n_missing = 0;

    if (!wanted)
        return am_error_set_errno(error, ENOMEM, "%m");
    const int count = list_wanted(package, wanted, error);
    const int r = count < 0 ? count : mark_exported(elf, wanted, (size_t)count, error);
    if (r < 0)
        return r;
    for (int i = 0; i < count; i++)
        if (!wanted[i].found && n_missing++ == 0)
            missing = &wanted[i];
    return missing ? fail_missing(missing, n_missing - 1, error) : 0;
}

int library_check(int fd, const Package *package, AmError *error) {
    struct stat status;

    if (fstat(fd, &status) < 0)
        return am_error_set_errno(error, errno, "%m");
    elf_version(EV_CURRENT);
    AM_AUTO(Elf) elf = elf_begin(fd, ELF_C_READ, NULL);
    if (!elf)
        return fail_damaged(error);

    int r = check_header(elf, error);
    if (r >= 0)
        r = check_segments(elf, (uint64_t)status.st_size, error);
    if (r >= 0)
        r = check_not_program(elf, error);
    return r < 0 ? r : check_exports(elf, package, error);
}
