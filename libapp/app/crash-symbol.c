/* Names an address from the symbol table in its file, which has the static functions too. dladdr() knows only the
 * exported ones, and libelf needs a heap that still works. */

#include "app/crash-symbol.h"

#include <fcntl.h>
#include <link.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/fd.h"
#include "base/util.h"

typedef ElfW(Ehdr) FileHeader;
typedef ElfW(Phdr) ProgramHeader;
typedef ElfW(Shdr) Section;
typedef ElfW(Sym) Symbol;

typedef struct Module {
    uintptr_t address; /* what is looked for */
    const char *path;
    uintptr_t base;
    const ProgramHeader *segments;
    size_t n_segments;
} Module;

typedef struct Image {
    const char *bytes;
    size_t size;
} Image;

static int module_match(struct dl_phdr_info *info, UNUSED size_t size, void *userdata) {
    Module *module = userdata;

    for (size_t i = 0; i < info->dlpi_phnum; i++) {
        const ProgramHeader *segment = &info->dlpi_phdr[i];

        if (segment->p_type == PT_LOAD && module->address - info->dlpi_addr - segment->p_vaddr < segment->p_memsz) {
            *module = (Module){module->address, info->dlpi_name, info->dlpi_addr, info->dlpi_phdr, info->dlpi_phnum};
            return 1;
        }
    }
    return 0;
}

/* NULL unless all of it lies in the file. */
static const void *image_part(const Image *image, size_t offset, size_t size) {
    return offset <= image->size && size <= image->size - offset ? image->bytes + offset : NULL;
}

static void image_search_table(const Image *image, const Section *table, const Section *strings, CodePlace *place) {
    const Symbol *symbols = image_part(image, table->sh_offset, table->sh_size);
    const char *names = image_part(image, strings->sh_offset, strings->sh_size);

    for (size_t i = 0; symbols && names && i < table->sh_size / sizeof(Symbol); i++) {
        const Symbol *symbol = &symbols[i];

        if (ELF32_ST_TYPE(symbol->st_info) != STT_FUNC || place->offset - symbol->st_value >= symbol->st_size ||
            symbol->st_name >= strings->sh_size)
            continue;

        const char *name = names + symbol->st_name;
        memcpy(place->function, name,
               strnlen(name, MIN(strings->sh_size - symbol->st_name, sizeof(place->function) - 1)));
        place->offset_in_function = place->offset - symbol->st_value;
        return;
    }
}

static void image_search(const Image *image, const Module *module, CodePlace *place) {
    const FileHeader *header = image_part(image, 0, sizeof(*header));
    const size_t segments_size = module->n_segments * sizeof(ProgramHeader);

    if (!header)
        return;
    const ProgramHeader *segments = image_part(image, header->e_phoff, segments_size);
    const Section *sections = image_part(image, header->e_shoff, header->e_shnum * sizeof(Section));
    /* The file may have been upgraded since it was loaded. */
    if (!segments || !sections || memcmp(segments, module->segments, segments_size) != 0)
        return;

    for (size_t i = 0; i < header->e_shnum && !*place->function; i++)
        if ((sections[i].sh_type == SHT_DYNSYM || sections[i].sh_type == SHT_SYMTAB) &&
            sections[i].sh_link < header->e_shnum)
            image_search_table(image, &sections[i], &sections[sections[i].sh_link], place);
}

static int module_open(const Module *module) {
    const char *path = *module->path ? module->path : "/proc/self/exe";
    const int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);

    /* A leak of descriptors is a common road to a crash, and the process has no more use for its input. */
    if (fd < 0 && errno == EMFILE && close(STDIN_FILENO) >= 0)
        return open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    return fd;
}

void code_place_find(uintptr_t address, CodePlace *ret) {
    Module module = {.address = address};
    struct stat status;

    *ret = (CodePlace){0};
    if (dl_iterate_phdr(module_match, &module) == 0)
        return;
    ret->module = *module.path ? basename(module.path) : "amsd-zygote";
    ret->offset = address - module.base;

    AUTO_FD fd = module_open(&module);
    if (fd < 0 || fstat(fd, &status) < 0)
        return;
    void *bytes = mmap(NULL, (size_t)status.st_size, PROT_READ, MAP_PRIVATE, fd, 0);
    if (bytes == MAP_FAILED)
        return;
    image_search(&(Image){bytes, (size_t)status.st_size}, &module, ret);
    munmap(bytes, (size_t)status.st_size);
}
