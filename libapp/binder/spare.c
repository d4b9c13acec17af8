#include "binder/spare.h"

#include <stdatomic.h>

#include "base/util.h"

#define SPARE_MAX_SIZE ((size_t)4 << 20)

/* Each block begins with its capacity. */
static size_t *_Atomic spares[4];
static atomic_uint n_keepers;

static void spare_free_all(void) {
    for (size_t i = 0; i < ARRAY_SIZE(spares); i++)
        free(atomic_exchange(&spares[i], NULL));
}

void spare_start_keeping(void) {
    n_keepers++;
}

void spare_stop_keeping(void) {
    if (--n_keepers == 0)
        spare_free_all();
}

uint8_t *spare_take(size_t *capacity) {
    for (size_t i = 0; *capacity >= SPARE_MIN_SIZE && i < ARRAY_SIZE(spares); i++) {
        size_t *block = atomic_exchange(&spares[i], NULL);

        if (block && *block >= *capacity) {
            *capacity = *block;
            return (uint8_t *)block;
        }
        free(block);
    }
    return NULL;
}

void spare_give(uint8_t *bytes, size_t capacity) {
    size_t *block = (void *)bytes;

    if (capacity >= SPARE_MIN_SIZE && capacity <= SPARE_MAX_SIZE && n_keepers > 0) {
        *block = capacity;
        for (size_t i = 0; block && i < ARRAY_SIZE(spares); i++)
            block = atomic_exchange(&spares[i], block);
        /* The last keeper may have stopped meanwhile. */
        if (n_keepers == 0)
            spare_free_all();
    }
    free(block);
}
