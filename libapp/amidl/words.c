#include "amidl/words.h"

#include <ctype.h>

bool words_contain_span(const char *list, const char *word, size_t length) {
    const char *end = strchr(list, '\0');

    for (const char *at = list; length > 0 && (at = memmem(at, (size_t)(end - at), word, length)); at++)
        if ((at == list || at[-1] == ' ') && (at[length] == ' ' || !at[length]) && !memchr(word, ' ', length))
            return true;
    return false;
}

bool words_contain(const char *list, const char *word) {
    return words_contain_span(list, word, strlen(word));
}

bool words_is_identifier(const char *text) {
    for (const char *c = text; *c; c++)
        if (!isalnum((uint8_t)*c) && *c != '_')
            return false;
    return *text && !isdigit((uint8_t)*text);
}

char *words_to_snake(Arena *arena, const char *name) {
    char *snake = arena_allocate(arena, 2 * strlen(name) + 1), *out = snake;

    for (const uint8_t *c = (const uint8_t *)name; *c; c++) {
        const bool follows_word = c > (const uint8_t *)name && c[-1] != '_';

        if (isupper(*c) && follows_word && (!isupper(c[-1]) || islower(c[1])))
            *out++ = '_';
        *out++ = (char)tolower(*c);
    }
    return snake;
}

bool words_has_lower_case(const char *name) {
    return strpbrk(name, "abcdefghijklmnopqrstuvwxyz") != NULL;
}

char *words_to_upper(Arena *arena, const char *name) {
    /* One that starts as a constant should, such as H264 or MODE_1080p, has its words apart already. */
    const bool apart = !words_has_lower_case(name) || (isupper((uint8_t)*name) && strchr(name, '_'));
    char *upper = apart ? arena_format(arena, "%s", name) : words_to_snake(arena, name);

    for (char *c = upper; *c; c++)
        *c = (char)toupper((uint8_t)*c);
    return upper;
}
