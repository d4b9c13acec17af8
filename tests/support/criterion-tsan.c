/* Lets a Criterion program that has this file among its sources run under ThreadSanitizer. Criterion maps its shared
 * arenas at addresses that it draws with rand_r(), and gives up after a few, but the sanitizer leaves almost none of
 * them free. This rand_r() returns only numbers that lead to an address that can be had. */

#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>

#if defined(__SANITIZE_THREAD__)
#define UNDER_TSAN
#elif defined(__has_feature)
#if __has_feature(thread_sanitizer)
#define UNDER_TSAN
#endif
#endif

#ifdef UNDER_TSAN
/* How Criterion's sandbox library, BoxFort, turns a number into an address. */
#define ARENA_BASE UINT64_C(0x200000000000)
#define ARENA_SPACING (UINT64_C(1) << 24)
#define ARENA_SLOTS (1 << 22)

__attribute__((visibility("default"))) int rand_r(unsigned *seed) {
    int number = 0;

    for (int attempt = 0; attempt < 10000; attempt++) {
        *seed = *seed * 1664525 + 1013904223;
        number = (int)(*seed >> 1);

        void *wanted = (void *)(ARENA_BASE + (uint64_t)(number % ARENA_SLOTS) * ARENA_SPACING);
        void *granted = mmap(wanted, 1, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        if (granted != MAP_FAILED)
            munmap(granted, 1);
        if (granted == wanted)
            break;
    }
    return number;
}
#endif
