#include "base/segment.h"

#include <fcntl.h>
#include <link.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/fd.h"
#include "base/util.h"

/* In an entry of pagemap: see proc(5). */
#define PAGE_PRESENT (UINT64_C(1) << 63)
#define PAGE_SWAPPED (UINT64_C(1) << 62)
#define PAGE_OF_FILE (UINT64_C(1) << 61)

typedef struct SegmentWalk {
    SegmentFn visit;
    void *userdata;
} SegmentWalk;

/* The loader gives addresses as numbers. */
static uint8_t *pointer_to(uintptr_t address) {
    return (uint8_t *)address; // NOLINT(performance-no-int-to-ptr)
}

static int object_visit(struct dl_phdr_info *object, UNUSED size_t size, void *userdata) {
    const SegmentWalk *walk = userdata;
    const ElfW(Phdr) *const end = object->dlpi_phdr + object->dlpi_phnum;
    Segment segment = {.object_start = UINTPTR_MAX};

    for (const ElfW(Phdr) *part = object->dlpi_phdr; part < end; part++) {
        const uintptr_t start = object->dlpi_addr + part->p_vaddr;

        if (part->p_type != PT_LOAD)
            continue;
        segment.object_start = MIN(segment.object_start, start);
        segment.object_end = MAX(segment.object_end, start + part->p_memsz);
    }

    for (const ElfW(Phdr) *part = object->dlpi_phdr; part < end; part++) {
        const uintptr_t start = object->dlpi_addr + part->p_vaddr, lead = start % (uintptr_t)getpagesize();

        if (part->p_type != PT_LOAD)
            continue;
        segment.kind = part->p_flags & PF_W ? SEGMENT_DATA : part->p_flags & PF_X ? SEGMENT_CODE : SEGMENT_CONSTANT;
        segment.start = pointer_to(start - lead);
        segment.size = lead + part->p_memsz;
        walk->visit(walk->userdata, &segment);
    }
    return 0;
}

void segments_visit(SegmentFn visit, void *userdata) {
    dl_iterate_phdr(object_visit, &(SegmentWalk){visit, userdata});
}

/* By a debugger, or by the loader in code that is not position-independent. True where the kernel does not say. */
static bool segment_is_patched(const Segment *segment, int map) {
    const size_t page_size = (size_t)getpagesize();
    uint64_t pages[512];

    for (size_t done = 0, count; done < segment->size; done += count * page_size) {
        count = MIN(ARRAY_SIZE(pages), howmany(segment->size - done, page_size));
        if (pread(map, pages, count * sizeof(*pages),
                  (off_t)(((uintptr_t)segment->start + done) / page_size * sizeof(*pages))) !=
            (ssize_t)(count * sizeof(*pages)))
            return true;
        for (size_t i = 0; i < count; i++)
            if ((pages[i] & (PAGE_PRESENT | PAGE_SWAPPED)) && !(pages[i] & PAGE_OF_FILE))
                return true;
    }
    return false;
}

static void segment_shed(void *userdata, const Segment *segment) {
    const int *map = userdata;

    if (segment->kind != SEGMENT_DATA && !segment_is_patched(segment, *map))
        (void)madvise(segment->start, segment->size, MADV_DONTNEED);
}

void segments_shed(void) {
    AUTO_FD map = open("/proc/self/pagemap", O_RDONLY | O_CLOEXEC);

    segments_visit(segment_shed, &map);
}
