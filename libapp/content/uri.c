/* A Uri is taken apart and decoded once, into one block, so that its getters cannot fail. It is divided where Android
 * divides it, since intent filters must give the same verdicts: the scheme is all before the first colon, and a
 * backslash ends the authority as a slash does. */

#include <inttypes.h>
#include <libapp/uri.h>
#include <stdio.h>

#include "base/text.h"
#include "content/compound.h"
#include "content/percent.h"
#include "content/shared.h"

/* The parts that are decoded. */
typedef enum Part {
    PART_SSP,
    PART_AUTHORITY,
    PART_HOST,
    PART_PATH,
    PART_QUERY,
    PART_FRAGMENT,
    PART_COUNT,
} Part;

typedef struct Layout {
    Span scheme, port;
    Span parts[PART_COUNT];
} Layout;

struct AmUri {
    Shared shared;
    const char *text, *scheme;
    const char *parts[PART_COUNT];
    int32_t port;
    size_t n_segments;
    const char *segments[]; /* followed by all the strings */
};

static Span span_until(const char *text, const char *stops) {
    return (Span){text, strcspn(text, stops)};
}

static Span span_between(const char *start, const char *end) {
    return (Span){start, (size_t)(end - start)};
}

static const char *span_end(Span span) {
    return span.start + span.length;
}

/* Takes the next piece that is not empty off the front of `rest`. */
static bool span_next_piece(Span *rest, char separator, Span *ret) {
    while (rest->length > 0) {
        const char *end = span_end(*rest);
        const char *found = memchr(rest->start, separator, rest->length);
        const Span piece = span_between(rest->start, found ?: end);

        *rest = span_between(found ? found + 1 : end, end);
        if (piece.length > 0) {
            *ret = piece;
            return true;
        }
    }
    return false;
}

/* -1 unless it is a decimal number up to `max`. */
static int64_t span_to_number(Span span, int64_t max) {
    int64_t number = 0;

    for (size_t i = 0; i < span.length; i++) {
        const int digit = span.start[i] - '0';

        if (digit < 0 || digit > 9 || number > (max - digit) / 10)
            return -1;
        number = number * 10 + digit;
    }
    return span.length > 0 ? number : -1;
}

static void layout_split_authority(Layout *layout, Span authority) {
    const char *at = memrchr(authority.start, '@', authority.length);
    const char *host = at ? at + 1 : authority.start;
    const char *end = span_end(authority), *digits = end;

    while (digits > host && digits[-1] >= '0' && digits[-1] <= '9')
        digits--;
    if (digits > host && digits[-1] == ':') {
        layout->port = span_between(digits, end);
        end = digits - 1;
    }
    layout->parts[PART_AUTHORITY] = authority;
    layout->parts[PART_HOST] = span_between(host, end);
}

static Layout layout_of(const char *text) {
    const char *colon = strchr(text, ':');
    const Span ssp = span_until(colon ? colon + 1 : text, "#");
    const char *end = span_end(ssp), *path = ssp.start;
    const char *question = memchr(ssp.start, '?', ssp.length);
    Layout layout = {.parts[PART_SSP] = ssp};

    if (colon)
        layout.scheme = span_between(text, colon);
    if (*end == '#')
        layout.parts[PART_FRAGMENT] = span_until(end + 1, "");
    if (question)
        layout.parts[PART_QUERY] = span_between(question + 1, end);
    if (text_skip_prefix(ssp.start, "//")) {
        layout_split_authority(&layout, span_until(ssp.start + 2, "/\\?#"));
        path = span_end(layout.parts[PART_AUTHORITY]);
    }
    if (!colon || ssp.start[0] == '/')
        layout.parts[PART_PATH] = span_until(path, "?#");
    return layout;
}

static const char *store_verbatim(char **store, Span span) {
    const char *stored = *store;

    if (!span.start)
        return NULL;
    *store = mempcpy(*store, span.start, span.length);
    *(*store)++ = '\0';
    return stored;
}

static const char *store_decoded(char **store, Span span) {
    const char *stored = *store;

    if (!span.start)
        return NULL;
    *store += percent_decode(span, false, *store);
    return stored;
}

AmUri *am_uri_parse(const char *text) {
    if (!text)
        return NULL;

    const Span whole = span_until(text, "");
    const Layout layout = layout_of(text);
    size_t size = whole.length + 1 + layout.scheme.length + 1, n_segments = 0;

    for (Part part = 0; part < PART_COUNT; part++)
        size += layout.parts[part].start ? percent_decode(layout.parts[part], false, NULL) : 0;
    for (Span rest = layout.parts[PART_PATH], segment; span_next_piece(&rest, '/', &segment); n_segments++)
        size += sizeof(char *) + percent_decode(segment, false, NULL);

    AmUri *uri = malloc(sizeof(*uri) + size);
    if (!uri)
        return NULL;
    *uri = (AmUri){.shared.refs = 1, .port = (int32_t)span_to_number(layout.port, INT32_MAX)};

    char *store = (char *)&uri->segments[n_segments];
    uri->text = store_verbatim(&store, whole);
    uri->scheme = store_verbatim(&store, layout.scheme);
    for (Part part = 0; part < PART_COUNT; part++)
        uri->parts[part] = store_decoded(&store, layout.parts[part]);
    for (Span rest = layout.parts[PART_PATH], segment; span_next_piece(&rest, '/', &segment);)
        uri->segments[uri->n_segments++] = store_decoded(&store, segment);
    return uri;
}

void am_uri_free(AmUri *uri) {
    if (uri && shared_unref(&uri->shared))
        free(uri);
}

const char *am_uri_to_string(const AmUri *uri) {
    return uri ? uri->text : NULL;
}

bool am_uri_equal(const AmUri *a, const AmUri *b) {
    return text_equal(am_uri_to_string(a), am_uri_to_string(b));
}

static const char *uri_part(const AmUri *uri, Part part) {
    return uri ? uri->parts[part] : NULL;
}

const char *am_uri_get_scheme(const AmUri *uri) {
    return uri ? uri->scheme : NULL;
}

const char *am_uri_get_ssp(const AmUri *uri) {
    return uri_part(uri, PART_SSP);
}

const char *am_uri_get_authority(const AmUri *uri) {
    return uri_part(uri, PART_AUTHORITY);
}

const char *am_uri_get_host(const AmUri *uri) {
    return uri_part(uri, PART_HOST);
}

int32_t am_uri_get_port(const AmUri *uri) {
    return uri ? uri->port : -1;
}

const char *am_uri_get_path(const AmUri *uri) {
    return uri_part(uri, PART_PATH);
}

const char *am_uri_get_query(const AmUri *uri) {
    return uri_part(uri, PART_QUERY);
}

const char *am_uri_get_fragment(const AmUri *uri) {
    return uri_part(uri, PART_FRAGMENT);
}

size_t am_uri_get_segment_count(const AmUri *uri) {
    return uri ? uri->n_segments : 0;
}

const char *am_uri_get_segment(const AmUri *uri, size_t index) {
    return index < am_uri_get_segment_count(uri) ? uri->segments[index] : NULL;
}

const char *am_uri_get_last_segment(const AmUri *uri) {
    return am_uri_get_segment(uri, am_uri_get_segment_count(uri) - 1);
}

int am_uri_get_id(const AmUri *uri, int64_t *ret) {
    const int64_t id = span_to_number(span_until(am_uri_get_last_segment(uri) ?: "", ""), INT64_MAX);

    if (id < 0 || !ret)
        return -EINVAL;
    *ret = id;
    return 0;
}

int am_uri_get_query_parameter(const AmUri *uri, const char *key, char **ret) {
    if (!uri || !key || !ret)
        return -EINVAL;

    for (Span rest = layout_of(uri->text).parts[PART_QUERY], pair; span_next_piece(&rest, '&', &pair);) {
        const char *end = span_end(pair), *equals = memchr(pair.start, '=', pair.length);
        AM_AUTO(char) name = percent_decode_new(span_between(pair.start, equals ?: end), true);

        if (!name)
            return -ENOMEM;
        if (!text_equal(name, key))
            continue;

        char *value = percent_decode_new(span_between(equals ? equals + 1 : end, end), true);
        if (!value)
            return -ENOMEM;
        *ret = value;
        return 0;
    }
    return -ENOENT;
}

/* Makes the Uri that has `separator` and `addition` at `place` in the text of this one. */
static int uri_insert(const AmUri *uri, const char *place, const char *separator, const char *addition, AmUri **ret) {
    AM_AUTO(char) text =
        addition ? text_format("%.*s%s%s%s", (int)(place - uri->text), uri->text, separator, addition, place) : NULL;
    AmUri *result = am_uri_parse(text);

    if (!result)
        return -ENOMEM;
    *ret = result;
    return 0;
}

int am_uri_append_segment(const AmUri *uri, const char *segment, AmUri **ret) {
    if (!am_uri_get_path(uri) || !segment || !ret)
        return -EINVAL;

    const Span path = layout_of(uri->text).parts[PART_PATH];
    const bool has_slash = path.length > 0 && path.start[path.length - 1] == '/';
    AM_AUTO(char) encoded = am_uri_encode(segment, NULL);

    return uri_insert(uri, span_end(path), has_slash ? "" : "/", encoded, ret);
}

int am_uri_append_id(const AmUri *uri, int64_t id, AmUri **ret) {
    char segment[sizeof("-9223372036854775808")];

    snprintf(segment, sizeof(segment), "%" PRId64, id);
    return am_uri_append_segment(uri, segment, ret);
}

int am_uri_append_query_parameter(const AmUri *uri, const char *key, const char *value, AmUri **ret) {
    if (!am_uri_get_path(uri) || !key || !value || !ret)
        return -EINVAL;

    const Layout layout = layout_of(uri->text);
    const Span query = layout.parts[PART_QUERY];
    const char *separator = query.length > 0 ? "&" : "";
    AM_AUTO(char) encoded_key = am_uri_encode(key, NULL);
    AM_AUTO(char) encoded_value = am_uri_encode(value, NULL);
    AM_AUTO(char) pair = encoded_key && encoded_value ? text_format("%s=%s", encoded_key, encoded_value) : NULL;

    return uri_insert(uri, span_end(layout.parts[PART_SSP]), query.start ? separator : "?", pair, ret);
}

int am_uri_copy(const AmUri *uri, AmUri **ret) {
    if (!ret)
        return -EINVAL;
    if (uri)
        shared_ref(&uri->shared);
    *ret = (AmUri *)uri;
    return 0;
}

int am_uri_write(AmParcel *parcel, const AmUri *uri) {
    return am_parcel_write_string(parcel, am_uri_to_string(uri));
}

int am_uri_read(AmParcel *parcel, AmUri **ret) {
    const CompoundMark mark = compound_mark(parcel);
    const char *text;

    const int r = ret ? am_parcel_read_string(parcel, &text) : -EINVAL;
    if (r < 0)
        return r;

    AmUri *uri = am_uri_parse(text);
    if (text && !uri)
        return compound_settle(&mark, -ENOMEM);
    *ret = uri;
    return 0;
}
