/* fork() leaves out the page table entries of code, and shares all other pages until they are written. A new app makes
 * up for both with some eighty faults, which take longer than the fork. */

#include "amsd/zygote/warm-up.h"

#include <dlfcn.h>
#include <libapp/clock.h>
#include <pthread.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <unistd.h>

#include "app/launch.h"
#include "base/segment.h"
#include "base/util.h"

/* From Linux 5.14 on. An older one refuses them, and the app takes its faults itself. */
#ifndef MADV_POPULATE_READ
#define MADV_POPULATE_READ 22
#define MADV_POPULATE_WRITE 23
#endif

/* What an app has used by its first reply. */
#define N_THREADS 2
#define STACK_USE (12 * KIB)
#define HEAP_USE (8 * KIB)

static bool segment_is_beside(const Segment *segment, uintptr_t address) {
    return address >= segment->object_start && address < segment->object_end;
}

/* Data that nothing has touched so far is mostly for what few apps do. */
static void segment_unshare(const Segment *segment) {
    const size_t page_size = (size_t)getpagesize();

    for (uint8_t *page = segment->start; page < segment->start + segment->size; page += page_size) {
        unsigned char resident = 0;

        if (mincore(page, page_size, &resident) >= 0 && (resident & 1))
            (void)madvise(page, page_size, MADV_POPULATE_WRITE);
    }
}

/* libc's code is large, and the rest of the warm-up runs much of what a start needs. */
static void segment_warm(UNUSED void *userdata, const Segment *segment) {
    const bool runs_at_start = segment_is_beside(segment, (uintptr_t)warm_up) ||
                               segment_is_beside(segment, (uintptr_t)libapp_private_app_main) ||
                               segment_is_beside(segment, getauxval(AT_BASE));

    if (segment->kind == SEGMENT_CODE && runs_at_start)
        (void)madvise(segment->start, segment->size, MADV_POPULATE_READ);
    else if (segment->kind == SEGMENT_DATA && (runs_at_start || segment_is_beside(segment, (uintptr_t)getpid)))
        segment_unshare(segment);
}

static void use_stack_and_heap(void) {
    char on_stack[STACK_USE];
    AM_AUTO(char) on_heap = malloc(HEAP_USE);

    explicit_bzero(on_stack, sizeof(on_stack));
    if (on_heap)
        explicit_bzero(on_heap, HEAP_USE);
}

/* glibc keeps an ended thread's stack and malloc arena for the next. Each starts another, so that all have their own.
 */
static void *use_threads(void *userdata) {
    size_t *n_left = userdata;
    pthread_t thread;

    use_stack_and_heap();
    if ((*n_left)-- > 0 && pthread_create(&thread, NULL, use_threads, n_left) == 0)
        pthread_join(thread, NULL);
    return NULL;
}

void warm_up(void) {
    size_t n_threads = N_THREADS;

    segments_visit(segment_warm, NULL);
    use_threads(&n_threads);
    /* The symbol tables, and the kernel's clock page. */
    (void)dlsym(RTLD_DEFAULT, "__cxa_finalize");
    (void)am_now();
}
