#pragma once

/* The URIs that name a provider's content. Clients, providers and amsd all judge them by these rules, so that none can
 * read a URI differently from the one that checked it. */

#include <libapp/uri.h>

#define CONTENT_URI_MAX_LENGTH 8192

bool content_uri_is(const AmUri *uri);
/* AM_EX_ILLEGAL_ARGUMENT unless it is content://AUTHORITY/PATH, is not too long, and has no . or .. in its path. */
int content_uri_check(const AmUri *uri, AmError *error);
int content_uri_parse(const char *text, AmUri **ret, AmError *error);
/* content://AUTHORITY. NULL when out of memory. */
AmUri *content_uri_new_root(const char *authority);

/* Whether `uri` is `ancestor` or lies below it, by authority and segments. */
bool content_uri_contains(const AmUri *ancestor, const AmUri *uri);
/* The path with no doubled or final slash, as a new string. NULL when out of memory. */
char *content_uri_plain_path(const AmUri *uri);
