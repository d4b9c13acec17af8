#include <criterion/criterion.h>
#include <fcntl.h>
#include <unistd.h>

#include "base/fd.h"
#include "base/segment.h"
#include "base/util.h"

/* Far enough from all other constants that no fault on one of those maps its middle, even as part of a huge page. */
static const uint8_t constants[5 * MIB] = {1};

static bool is_mapped(const volatile uint8_t *address) {
    AUTO_FD map = open("/proc/self/pagemap", O_RDONLY | O_CLOEXEC);
    uint64_t entry = 0;

    if (pread(map, &entry, sizeof(entry), (off_t)((uintptr_t)address / (size_t)getpagesize() * sizeof(entry))) < 0)
        cr_skip_test("this kernel has no pagemap");
    return entry >> 63;
}

Test(segment, shedding_unmaps_constants_and_they_come_back) {
    const volatile uint8_t *middle = constants + sizeof(constants) / 2;

    cr_assert_eq(*middle, 0);
    cr_assert(is_mapped(middle));
    segments_shed();
    cr_assert_not(is_mapped(middle));
    cr_assert_eq(*(const volatile uint8_t *)constants, 1);
}

Test(segment, shedding_keeps_what_a_debugger_has_written) {
    const volatile uint8_t *middle = constants + sizeof(constants) / 2;
    AUTO_FD memory = open("/proc/self/mem", O_WRONLY | O_CLOEXEC);

    if (pwrite(memory, "\x2a", 1, (off_t)(uintptr_t)middle) != 1)
        cr_skip_test("this kernel does not let a process patch itself");
    segments_shed();
    cr_assert_eq(*middle, 42);
}
