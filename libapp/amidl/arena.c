#include "amidl/arena.h"

#include <stdio.h>

#define uthash_malloc(size) arena_allocate(arena, size)
#define uthash_free(pointer, size) ((void)0)
#include "base/collections.h"
#include "base/util.h"

typedef struct ArenaBlock {
    struct ArenaBlock *prev, *next;
    size_t size;
    max_align_t bytes[];
} ArenaBlock;

typedef struct TableEntry {
    const void *value;
    UT_hash_handle hh;
} TableEntry;

static void arena_free_block(Arena *arena, ArenaBlock *block) {
    DL_DELETE(arena->blocks, block);
    arena->size -= block->size;
    free(block);
}

void arena_deinit(Arena *arena) {
    while (arena->blocks)
        arena_free_block(arena, arena->blocks);
}

void arena_unwind(Arena *arena, int failure) {
    arena->failure = failure;
    longjmp(arena->unwind, 1);
}

void *arena_allocate(Arena *arena, size_t size) {
    if (size > ARENA_MAX_SIZE || arena->size + size > ARENA_MAX_SIZE)
        arena_unwind(arena, -E2BIG);

    ArenaBlock *block = calloc(1, sizeof(*block) + size);
    if (!block)
        arena_unwind(arena, -ENOMEM);
    block->size = sizeof(*block) + size;
    arena->size += block->size;
    DL_PREPEND(arena->blocks, block);
    return block->bytes;
}

char *arena_copy(Arena *arena, const char *text, size_t length) {
    return memcpy(arena_allocate(arena, length + 1), text, length);
}

char *arena_format(Arena *arena, const char *format, ...) {
    Text text = {.arena = arena};
    va_list arguments;

    va_start(arguments, format);
    text_add_list(&text, format, arguments);
    va_end(arguments);
    return text.bytes;
}

static void text_reserve(Text *text, size_t length) {
    if (text->size + length < text->capacity)
        return;

    const size_t capacity = MAX(text->size + length + 1, 2 * text->capacity);
    char *old = text->bytes;

    text->bytes = memcpy(arena_allocate(text->arena, capacity), old ?: "", text->size);
    if (old)
        arena_free_block(text->arena, CONTAINER_OF(old, ArenaBlock, bytes));
    text->capacity = capacity;
}

void text_append(Text *text, const char *bytes, size_t length) {
    text_reserve(text, length);
    memcpy(text->bytes + text->size, bytes, length);
    text->size += length;
}

void text_add_list(Text *text, const char *format, va_list arguments) {
    char small[512];
    va_list again;

    va_copy(again, arguments);
    const int length = vsnprintf(small, sizeof(small), format, again);
    va_end(again);
    if (length < 0)
        arena_unwind(text->arena, -ENOMEM);
    if ((size_t)length < sizeof(small)) {
        text_append(text, small, (size_t)length);
        return;
    }
    text_reserve(text, (size_t)length);
    text->size += (size_t)vsnprintf(text->bytes + text->size, (size_t)length + 1, format, arguments);
}

ArenaMark arena_mark(Arena *arena) {
    return (ArenaMark){arena_allocate(arena, 0)};
}

void arena_release(Arena *arena, ArenaMark mark, const Text *kept) {
    ArenaBlock *block, *next;

    DL_FOREACH_SAFE(arena->blocks, block, next) {
        const bool last = block->bytes == mark.first;

        if ((char *)block->bytes != kept->bytes)
            arena_free_block(arena, block);
        if (last)
            return;
    }
}

void text_add(Text *text, const char *format, ...) {
    va_list arguments;

    va_start(arguments, format);
    text_add_list(text, format, arguments);
    va_end(arguments);
}

const char *text_get(const Text *text) {
    return text->bytes ?: "";
}

void *table_get(const Table *table, const char *key) {
    TableEntry *entry;

    HASH_FIND_STR(table->entries, key, entry);
    return entry ? (void *)entry->value : NULL;
}

bool table_add(Arena *arena, Table *table, const char *key, const void *value) {
    assert(value);
    if (table_get(table, key))
        return false;

    TableEntry *entry = ARENA_NEW(arena, TableEntry);
    entry->value = value;
    HASH_ADD_KEYPTR(hh, table->entries, key, strlen(key), entry);
    return true;
}
