#include <libapp/content.h>

#include "amsd/IContentProvider.h"
#include "amsd/ICursor.h"
#include "app/provider-cache.h"
#include "app/sized.h"
#include "base/text.h"
#include "content/cursor-window.h"

static int content_uri_parse(const char *text, AmUri **ret, AmError *error) {
    if (!text)
        return am_error_set(error, AM_EX_NULL_POINTER, "the URI is NULL");

    AM_AUTO(AmUri) uri = am_uri_parse(text);
    if (!uri)
        return am_error_set_errno(error, ENOMEM, "%m");

    const char *authority = am_uri_get_authority(uri);
    if (!text_equal(am_uri_get_scheme(uri), "content") || !authority || !*authority)
        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT,
                            "\"%s\" is not a content URI, which looks like content://AUTHORITY/PATH", text);

    *ret = AM_TAKE(uri);
    return 0;
}

/* The array borrows the list. */
static AmStringArray array_from_list(const char *const *list) {
    AmStringArray array = {.items = (char **)list};

    while (list && list[array.count])
        array.count++;
    return array;
}

static int fetch_window(void *userdata, CursorWindow **ret, AmError *error) {
    const int r = icursor_next_window(userdata, ret, error);

    return r == -EPIPE ? am_error_set_errno(error, r, "the provider died before the last row; query again") : r;
}

static void release_rest(void *userdata) {
    am_binder_unref(userdata);
}

static int cursor_from_result(QueryResult *result, AmCursor **ret, AmError *error) {
    const int r = cursor_new_windowed((const char *const *)result->columns.items, result->columns.count, result->window,
                                      result->rest ? fetch_window : NULL, result->rest, release_rest, ret);

    if (r < 0)
        return am_error_set_errno(error, r, "cannot read the provider's rows: %m");
    result->rest = NULL;
    return 0;
}

/* Here and in an insert, a provider of this process runs inline. It must see this process as its caller, as any other
 * provider would, and not whoever called the running method. */
static int query_once(const AmUri *uri, const AmQuery *query, QueryResult **ret, AmError *error) {
    AM_AUTO(AmBinder) provider = NULL;

    int r = provider_cache_get(am_uri_get_authority(uri), &provider, error);
    if (r < 0)
        return r;

    const AmIdentity *identity = am_binder_clear_calling_identity();
    r = icontent_provider_query(provider, uri, array_from_list(query->projection), query->selection,
                                array_from_list(query->selection_args), query->sort_order, ret, error);
    am_binder_restore_calling_identity(identity);
    return r;
}

int am_content_query(const char *uri, const AmQuery *query, AmCursor **ret, AmError *error) {
    AM_AUTO(AmUri) parsed = NULL;
    AM_AUTO(QueryResult) result = NULL;
    AmQuery whole = {0};

    if (!ret)
        return am_error_set(error, AM_EX_NULL_POINTER, "there is no place for the cursor");
    if (query && !sized_copy(&whole, sizeof(whole), &query->size))
        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "the query's size is not set; make it with AM_QUERY()");
    int r = content_uri_parse(uri, &parsed, error);
    if (r < 0)
        return r;

    r = query_once(parsed, &whole, &result, error);
    if (r == -EPIPE) {
        am_error_clear(error);
        r = query_once(parsed, &whole, &result, error);
    }
    if (r == -EPIPE)
        return am_error_set_errno(error, r, "the provider of %s died twice during the query", uri);
    if (r < 0)
        return r;

    return cursor_from_result(result, ret, error);
}

int am_content_insert(const char *uri, const AmBundle *values, AmUri **ret, AmError *error) {
    AM_AUTO(AmUri) parsed = NULL;
    AM_AUTO(AmUri) row = NULL;
    AM_AUTO(AmBinder) provider = NULL;

    int r = content_uri_parse(uri, &parsed, error);
    if (r < 0)
        return r;
    r = provider_cache_get(am_uri_get_authority(parsed), &provider, error);
    if (r < 0)
        return r;

    const AmIdentity *identity = am_binder_clear_calling_identity();
    r = icontent_provider_insert(provider, parsed, values, &row, error);
    am_binder_restore_calling_identity(identity);
    if (r == -EPIPE)
        return am_error_set_errno(error, r, "the provider of %s died during the insert, which may have taken effect",
                                  uri);
    if (r < 0)
        return r;

    if (ret)
        *ret = AM_TAKE(row);
    return 0;
}
