#pragma once

/* A UriMatcher tells a provider which kind of URI it has been given. Once it is filled, any thread may match.
 *
 *     am_uri_matcher_add(matcher, "org.example.notes", "notes/#", ONE_NOTE); */

#include <libapp/uri.h>

AM_BEGIN_DECLS

typedef struct AmUriMatcher AmUriMatcher;

/* NULL when out of memory. */
AmUriMatcher *am_uri_matcher_new(void);
void am_uri_matcher_free(AmUriMatcher *matcher);
AM_DEFINE_CLEANUP(AmUriMatcher, am_uri_matcher_free);

/* As the authority or a segment, "*" stands for any text and "#" for digits. `path` may be NULL, and `code` must not be
 * negative. Adding the same pattern again replaces its code. */
int am_uri_matcher_add(AmUriMatcher *matcher, const char *authority, const char *path, int code);
/* The code, or -ENOENT. Each segment takes the branch that was added first among those that fit, and never goes back to
 * try another. */
int am_uri_matcher_match(const AmUriMatcher *matcher, const AmUri *uri);

AM_END_DECLS
