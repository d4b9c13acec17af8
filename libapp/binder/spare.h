#pragma once

/* Large parcel buffers, kept for the next call. malloc() hands such blocks back to the kernel, and faulting them in
 * again costs several times the copy that fills them. They are kept only while a lane that has carried a large parcel
 * is open, so an idle process has none. Any thread, with or without the lock. */

#include <libapp/macros.h>

#define SPARE_MIN_SIZE ((size_t)32 << 10)

void spare_start_keeping(void);
void spare_stop_keeping(void);

/* A block from malloc() of at least `*capacity` bytes, which it updates; NULL if none is at hand. */
uint8_t *spare_take(size_t *capacity);
/* In place of free(). */
void spare_give(uint8_t *bytes, size_t capacity);
