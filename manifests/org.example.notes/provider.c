/* content://org.example.notes/notes is every note, and .../notes/ID is one. */

#include <libapp/app.h>

#include "database.h"

static int on_create(AmProvider *provider, AmError *error) {
    return database_create(error);
}

static bool is_notes(const AmUri *uri, size_t n_segments) {
    return am_uri_get_segment_count(uri) == n_segments && strcmp(am_uri_get_segment(uri, 0), "notes") == 0;
}

static int refuse(const AmUri *uri, AmError *error) {
    return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "%s is not content://org.example.notes/notes",
                        am_uri_to_string(uri));
}

static int query(AmProvider *provider, const AmUri *uri, const AmQuery *request, AmCursor **ret, AmError *error) {
    int64_t id = ALL_NOTES;

    if (is_notes(uri, 1) || (is_notes(uri, 2) && am_uri_get_id(uri, &id) >= 0))
        return database_query(id, request, ret, error);
    return refuse(uri, error);
}

static int insert(AmProvider *provider, const AmUri *uri, const AmBundle *values, AmUri **ret, AmError *error) {
    int64_t id = 0;

    if (!is_notes(uri, 1))
        return refuse(uri, error);
    const int r = database_insert(values, &id, error);
    return r < 0 ? r : am_uri_append_id(uri, id, ret);
}

AM_PROVIDER(NotesProvider, .on_create = on_create, .query = query, .insert = insert);
