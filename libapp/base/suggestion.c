#include "base/suggestion.h"

#include "base/text.h"
#include "base/util.h"

#define MAX_LENGTH 255

/* The fewest insertions, deletions, replacements and swaps of neighbours that turn one text into the other. */
static size_t edit_distance(const char *a, size_t a_length, const char *b, size_t b_length) {
    size_t rows[3][MAX_LENGTH + 1] = {0};

    for (size_t i = 0; i <= a_length; i++) {
        size_t *row = rows[i % 3];
        const size_t *above = rows[(i + 2) % 3];
        const size_t *two_above = rows[(i + 1) % 3];

        for (size_t j = 0; j <= b_length; j++) {
            if (i == 0 || j == 0) {
                row[j] = i + j;
                continue;
            }
            row[j] = MIN(MIN(above[j], row[j - 1]) + 1, above[j - 1] + (a[i - 1] != b[j - 1]));
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                row[j] = MIN(row[j], two_above[j - 2] + 1);
        }
    }
    return rows[a_length % 3][b_length];
}

void suggestion_offer(Suggestion *suggestion, const char *candidate) {
    const size_t length = strlen(suggestion->word);
    const size_t candidate_length = strlen(candidate);

    if (length > MAX_LENGTH || candidate_length > MAX_LENGTH)
        return;

    const size_t distance = edit_distance(suggestion->word, length, candidate, candidate_length);
    const size_t letters = length - strspn(suggestion->word, "-");
    const bool abbreviated = letters >= 3 && text_skip_prefix(candidate, suggestion->word);
    const bool close = abbreviated || distance <= MIN((letters + 1) / 3, 3);

    /* "stop" means "stop-service" sooner than "top". */
    const bool best_abbreviated =
        letters >= 3 && suggestion->best && text_skip_prefix(suggestion->best, suggestion->word);
    const bool better = abbreviated != best_abbreviated ? abbreviated : distance < suggestion->distance;

    if (close && (!suggestion->best || better)) {
        suggestion->best = candidate;
        suggestion->distance = distance;
    }
}
