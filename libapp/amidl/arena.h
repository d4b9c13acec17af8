#pragma once

/* All that a compilation makes lives in one arena and is freed with it. That lets a failure, out of memory included,
 * unwind with a single longjmp() to compiler_run(), so nothing here returns NULL. In return, code below compiler_run()
 * holds no other resource across a call that can fail. */

#include <libapp/macros.h>
#include <setjmp.h>
#include <stdarg.h>

/* Enough for a source of 4 MiB that is all methods. It stops one whose constants or generics multiply. */
#define ARENA_MAX_SIZE ((size_t)2000 << 20)

typedef struct Arena {
    struct ArenaBlock *blocks;
    size_t size;
    jmp_buf unwind;
    int failure; /* why it unwound: -ENOMEM, -E2BIG past ARENA_MAX_SIZE, or -EINVAL for an error in a source */
} Arena;

/* A string that grows, and moves as it does. It starts as `{arena}`. */
typedef struct Text {
    Arena *arena;
    char *bytes;
    size_t size, capacity;
} Text;

/* Maps names to pointers. It starts zeroed, and borrows its keys. */
typedef struct Table {
    struct TableEntry *entries;
} Table;

void arena_deinit(Arena *arena);
_Noreturn void arena_unwind(Arena *arena, int failure);

/* Zeroed. */
void *arena_allocate(Arena *arena, size_t size) __attribute__((returns_nonnull));
#define ARENA_NEW(arena, type) ((type *)arena_allocate(arena, sizeof(type)))
char *arena_copy(Arena *arena, const char *text, size_t length);
char *arena_format(Arena *arena, const char *format, ...) AM_PRINTF(2, 3);

/* Frees all that was allocated since the mark, but for the text that was being added to. */
typedef struct ArenaMark {
    const max_align_t *first;
} ArenaMark;

ArenaMark arena_mark(Arena *arena);
void arena_release(Arena *arena, ArenaMark mark, const Text *kept);

void text_append(Text *text, const char *bytes, size_t length);
void text_add(Text *text, const char *format, ...) AM_PRINTF(2, 3);
void text_add_list(Text *text, const char *format, va_list arguments) AM_PRINTF(2, 0);
const char *text_get(const Text *text);

/* NULL if there is none. */
void *table_get(const Table *table, const char *key);
/* False, and no change, if the key is there already. */
bool table_add(Arena *arena, Table *table, const char *key, const void *value);
