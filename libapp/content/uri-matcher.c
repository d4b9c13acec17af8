/* A tree with a level for the authority and one for each segment. */

#include <libapp/uri-matcher.h>

#include "base/collections.h"

struct AmUriMatcher {
    int code;
    AmUriMatcher *branches; /* in the order added */
    AmUriMatcher *next;
    char word[];
};

static AmUriMatcher *branch_new(const char *word, size_t length) {
    AmUriMatcher *branch = calloc(1, sizeof(*branch) + length + 1);

    if (!branch)
        return NULL;
    branch->code = -ENOENT;
    memcpy(branch->word, word, length);
    return branch;
}

AmUriMatcher *am_uri_matcher_new(void) {
    return branch_new("", 0);
}

void am_uri_matcher_free(AmUriMatcher *matcher) {
    while (matcher) {
        AmUriMatcher *rest = matcher->branches;

        LL_CONCAT(rest, matcher->next);
        free(matcher);
        matcher = rest;
    }
}

/* `*first_new` is set to the first link that had to be made. */
static AmUriMatcher *branch_obtain(AmUriMatcher *parent, const char *word, size_t length, AmUriMatcher ***first_new) {
    AmUriMatcher **link = &parent->branches;

    while (*link && (strncmp((*link)->word, word, length) != 0 || (*link)->word[length] != '\0'))
        link = &(*link)->next;
    if (!*link) {
        *link = branch_new(word, length);
        *first_new = *first_new ?: link;
    }
    return *link;
}

int am_uri_matcher_add(AmUriMatcher *matcher, const char *authority, const char *path, int code) {
    AmUriMatcher **first_new = NULL;

    if (!matcher || !authority || code < 0)
        return -EINVAL;

    AmUriMatcher *branch = branch_obtain(matcher, authority, strlen(authority), &first_new);
    for (path = path ?: ""; branch && *(path += strspn(path, "/")); path += strcspn(path, "/"))
        branch = branch_obtain(branch, path, strcspn(path, "/"), &first_new);
    if (!branch) {
        /* Half a pattern would hide the ones that are added later. */
        am_uri_matcher_free(AM_TAKE(*first_new));
        return -ENOMEM;
    }
    branch->code = code;
    return 0;
}

static bool branch_fits(const AmUriMatcher *branch, const char *word) {
    if (strcmp(branch->word, "#") == 0)
        return word[strspn(word, "0123456789")] == '\0';
    return strcmp(branch->word, "*") == 0 || strcmp(branch->word, word) == 0;
}

int am_uri_matcher_match(const AmUriMatcher *matcher, const AmUri *uri) {
    const char *word = am_uri_get_authority(uri);

    for (size_t i = 0; matcher && word; word = am_uri_get_segment(uri, i++))
        for (matcher = matcher->branches; matcher && !branch_fits(matcher, word);)
            matcher = matcher->next;
    return matcher ? matcher->code : -ENOENT;
}
