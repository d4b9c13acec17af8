#pragma once

#include <criterion/criterion.h>
#include <sys/mman.h>
#include <unistd.h>

/* qemu-user says yes to MADV_REMOVE, and does nothing. */
static inline void test_skip_unless_pages_can_be_removed(void) {
    const size_t size = (size_t)getpagesize();
    char *page = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);

    cr_assert_neq(page, MAP_FAILED);
    *page = 1;
    cr_assert_eq(madvise(page, size, MADV_REMOVE), 0);
    const bool kept = *page;
    munmap(page, size);
    if (kept)
        cr_skip_test("MADV_REMOVE has no effect here");
}
