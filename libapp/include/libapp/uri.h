#pragma once

/* A Uri is a URI reference, taken apart as Android does it: any text is accepted, and nothing is normalised.
 *
 *     scheme://user@host:port/path?query#fragment        scheme:opaque#fragment
 *
 * A Uri never changes, so any thread may use it. */

#include <libapp/parcel.h>

AM_BEGIN_DECLS

typedef struct AmUri AmUri;

/* NULL when out of memory, or for NULL. */
AmUri *am_uri_parse(const char *text);
void am_uri_free(AmUri *uri);
AM_DEFINE_CLEANUP(AmUri, am_uri_free);

/* The text that was parsed. It belongs to the Uri, as do all const strings below. */
const char *am_uri_to_string(const AmUri *uri);
/* Compares the texts. NULL equals only NULL. */
bool am_uri_equal(const AmUri *a, const AmUri *b);

/* Each part is NULL where the Uri has none, or is NULL itself. All but the scheme are percent-decoded. */
const char *am_uri_get_scheme(const AmUri *uri);
/* The scheme-specific part: all between the scheme's colon and the fragment. */
const char *am_uri_get_ssp(const AmUri *uri);
const char *am_uri_get_authority(const AmUri *uri);
const char *am_uri_get_host(const AmUri *uri);
/* -1 where there is none. */
int32_t am_uri_get_port(const AmUri *uri);
/* NULL for an opaque Uri such as "mailto:a@b", and "" for "content://a". */
const char *am_uri_get_path(const AmUri *uri);
const char *am_uri_get_query(const AmUri *uri);
const char *am_uri_get_fragment(const AmUri *uri);

/* The path's segments, without empty ones. An encoded slash does not divide them. NULL past the last. */
size_t am_uri_get_segment_count(const AmUri *uri);
const char *am_uri_get_segment(const AmUri *uri, size_t index);
const char *am_uri_get_last_segment(const AmUri *uri);
/* The last segment as a row id. -EINVAL unless it is a decimal number from 0 to INT64_MAX. */
int am_uri_get_id(const AmUri *uri, int64_t *ret);
/* The first value of `key`, decoded, with + as a space. -ENOENT if the query has no such key. */
int am_uri_get_query_parameter(const AmUri *uri, const char *key, char **ret);

/* Each makes a new Uri, and encodes what it adds. -EINVAL for an opaque Uri. */
int am_uri_append_segment(const AmUri *uri, const char *segment, AmUri **ret);
int am_uri_append_id(const AmUri *uri, int64_t id, AmUri **ret);
int am_uri_append_query_parameter(const AmUri *uri, const char *key, const char *value, AmUri **ret);

/* Both return a new string, or NULL when out of memory. Encoding spares letters, digits, _-!.~'()* and the characters
 * of `allow`, which may be NULL. Decoding turns a broken escape, %00, and escapes that are not UTF-8 into U+FFFD. */
char *am_uri_encode(const char *text, const char *allow);
char *am_uri_decode(const char *text);

/* For these three, NULL is a value like any other. */
int am_uri_copy(const AmUri *uri, AmUri **ret);
int am_uri_write(AmParcel *parcel, const AmUri *uri);
int am_uri_read(AmParcel *parcel, AmUri **ret);

AM_END_DECLS
