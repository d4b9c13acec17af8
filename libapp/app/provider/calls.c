/* IContentProvider. */

#include <fcntl.h>

#include "amsd/IContentProvider.h"
#include "app/provider/host.h"
#include "app/string-list.h"
#include "base/util.h"
#include "content/content-uri.h"

#define WRITE_FLAGS (O_APPEND | O_CREAT | O_TRUNC)

int provider_offers(const AmProvider *provider, bool has_callback, const char *deed, AmError *error) {
    return has_callback ? 0
                        : am_error_set(error, AM_EX_UNSUPPORTED_OPERATION, "%s has no %s", provider->info->name, deed);
}

static int provider_enter(const AmProvider *provider, const AmUri *uri, bool write, bool has_callback, const char *deed,
                          AmError *error) {
    return provider_admit(provider, uri, write, error) ?: provider_offers(provider, has_callback, deed, error);
}

int provider_leave(int result, const AmUri *uri, AmError *error) {
    if (result != -ENOENT || error->exception != AM_EX_NONE)
        return result;
    if (am_error_is_set(error))
        return am_error_set(error, AM_EX_FILE_NOT_FOUND, "%s", am_error_message(error));
    return am_error_set(error, AM_EX_FILE_NOT_FOUND, "there is nothing at %s", am_uri_to_string(uri));
}

int provider_query(AmProvider *provider, const AmUri *uri, const AmQuery *query, AmCursor **ret, AmError *error) {
    int r = provider_offers(provider, provider->callbacks.query, "query", error);

    if (r >= 0)
        r = provider->callbacks.query(provider, uri, query, ret, error);
    if (r >= 0 && !*ret)
        return am_error_set(error, AM_EX_NULL_POINTER, "the query of %s gave no cursor", provider->info->name);
    return r;
}

static int on_query(void *self, const AmUri *uri, AmStringArray projection, const char *selection,
                    AmStringArray selection_args, const char *sort_order, AmBinder *cancellation, QueryResult **ret,
                    AmError *error) {
    AM_AUTO(Text) columns = NULL;
    AM_AUTO(Text) arguments = NULL;
    AM_AUTO(AmCursor) cursor = NULL;

    int r = provider_admit(self, uri, false, error) ?: string_list_from_array(projection, &columns)
                                                    ?: string_list_from_array(selection_args, &arguments);
    if (r < 0)
        return r;

    const AmQuery *query = AM_QUERY(.projection = columns, .selection = selection, .selection_args = arguments,
                                    .sort_order = sort_order, .cancellation = provider_cancellation_get(cancellation));
    r = provider_query(self, uri, query, &cursor, error);
    if (r >= 0)
        r = provider_cursor_share(self, uri, query->cancellation, &cursor, ret, error);
    return provider_leave(r, uri, error);
}

static int on_insert(void *self, const AmUri *uri, const AmBundle *values, AmUri **ret, AmError *error) {
    AmProvider *provider = self;

    int r = provider_enter(provider, uri, true, provider->callbacks.insert, "insert", error);
    if (r < 0)
        return r;
    r = provider->callbacks.insert(provider, uri, values, ret, error);
    /* The row is there, so a provider that names none must not make the insert look like a failure. */
    return r < 0 || *ret ? provider_leave(r, uri, error) : am_uri_copy(uri, ret);
}

static int on_bulk_insert(void *self, const AmUri *uri, AmBundleArray rows, AmError *error) {
    AmProvider *provider = self;
    const int r = provider_enter(provider, uri, true, provider->callbacks.insert, "insert", error);

    return r < 0 ? r : provider_leave(provider_bulk_insert(provider, uri, rows, error), uri, error);
}

static int on_update(void *self, const AmUri *uri, const AmBundle *values, const char *selection,
                     AmStringArray selection_args, int64_t *ret, AmError *error) {
    AmProvider *provider = self;
    AM_AUTO(Text) arguments = NULL;

    const int r = provider_enter(provider, uri, true, provider->callbacks.update, "update", error)
                      ?: string_list_from_array(selection_args, &arguments);
    if (r < 0)
        return r;

    const AmQuery *where = AM_QUERY(.selection = selection, .selection_args = arguments);
    return provider_leave(provider->callbacks.update(provider, uri, values, where, ret, error), uri, error);
}

static int on_delete(void *self, const AmUri *uri, const char *selection, AmStringArray selection_args, int64_t *ret,
                     AmError *error) {
    AmProvider *provider = self;
    AM_AUTO(Text) arguments = NULL;

    const int r = provider_enter(provider, uri, true, provider->callbacks.remove, "delete", error)
                      ?: string_list_from_array(selection_args, &arguments);
    if (r < 0)
        return r;

    const AmQuery *where = AM_QUERY(.selection = selection, .selection_args = arguments);
    return provider_leave(provider->callbacks.remove(provider, uri, where, ret, error), uri, error);
}

static int on_apply_batch(void *self, BatchOperationArray operations, BatchResultArray *ret, AmError *error) {
    for (size_t i = 0; i < operations.count; i++) {
        const int r =
            provider_admit(self, operations.items[i]->uri, operations.items[i]->kind != BATCH_KIND_COUNT, error);

        if (r < 0)
            return am_error_prefix(error, r, "operation %zu", i);
    }
    if (operations.count == 0)
        return 0;
    return provider_leave(provider_apply_batch(self, operations, ret, error), operations.items[0]->uri, error);
}

static int on_get_type(void *self, const AmUri *uri, char **ret, AmError *error) {
    AmProvider *provider = self;
    const int r = provider_admit(provider, uri, false, error);

    if (r < 0 || !provider->callbacks.get_type)
        return r;
    return provider_leave(provider->callbacks.get_type(provider, uri, ret, error), uri, error);
}

/* A method may do anything, so a right to some of the provider's paths is not enough. */
static int on_call(void *self, const AmUri *uri, const char *method, const char *argument, const AmBundle *extras,
                   AmBundle **ret, AmError *error) {
    AmProvider *provider = self;
    AM_AUTO(AmUri) root = content_uri_new_root(am_uri_get_authority(uri) ?: "");

    const int r = root ? provider_enter(provider, root, true, provider->callbacks.call, "call", error) : -ENOMEM;
    return r < 0 ? r
                 : provider_leave(provider->callbacks.call(provider, method, argument, extras, ret, error), uri, error);
}

static int on_open_file(void *self, const AmUri *uri, int32_t flags, int *ret, AmError *error) {
    AmProvider *provider = self;
    const int mode = flags & ~WRITE_FLAGS;

    if (flags != O_RDONLY && mode != O_WRONLY && mode != O_RDWR)
        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT,
                            "the flags are O_RDONLY, or O_WRONLY or O_RDWR with O_APPEND, O_CREAT or O_TRUNC, not %#x",
                            (unsigned)flags);

    int r = mode == O_RDWR ? provider_admit(provider, uri, false, error) : 0;
    if (r >= 0)
        r = provider_enter(provider, uri, mode != O_RDONLY, provider->callbacks.open_file, "open_file", error);
    if (r < 0)
        return r;

    r = provider->callbacks.open_file(provider, uri, flags | O_CLOEXEC, error);
    if (r >= 0)
        *ret = r;
    return provider_leave(MIN(r, 0), uri, error);
}

static int on_create_cancellation(UNUSED void *self, AmBinder **ret, UNUSED AmError *error) {
    *ret = provider_cancellation_new();
    return *ret ? 0 : -ENOMEM;
}

AmBinder *provider_new_binder(AmProvider *provider) {
    static const IContentProviderOps ops = {
        .query = on_query,
        .insert = on_insert,
        .bulk_insert = on_bulk_insert,
        .update = on_update,
        .delete_rows = on_delete,
        .apply_batch = on_apply_batch,
        .get_type = on_get_type,
        .call = on_call,
        .open_file = on_open_file,
        .create_cancellation = on_create_cancellation,
    };

    return icontent_provider_new(&ops, provider);
}
