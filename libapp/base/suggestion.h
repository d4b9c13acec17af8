#pragma once

/* Finds what a mistyped word was meant to be. Set `word`, zero the rest, and offer each candidate. */

#include <libapp/macros.h>

typedef struct Suggestion {
    const char *word;
    const char *best; /* NULL while no candidate is close */
    size_t distance;
} Suggestion;

void suggestion_offer(Suggestion *suggestion, const char *candidate);
