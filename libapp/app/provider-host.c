/* The providers that run in this process, and the cursors that their clients have open. */

#include <libapp/provider.h>

#include "amsd/IContentProvider.h"
#include "amsd/ICursor.h"
#include "amsd/IProviders.h"
#include "app/daemon-link.h"
#include "app/host.h"
#include "app/sync.h"
#include "base/collections.h"
#include "base/text.h"
#include "content/cursor-window.h"

struct AmProvider {
    ComponentInfo *info;
    AmProviderClass callbacks;
    void *userdata;
    AmBinder *binder;
    AmProvider *next;
};

typedef struct OpenCursor {
    pthread_mutex_t mutex; /* a client may call from two threads at once */
    AmCursor *cursor;      /* NULL after the last row */
} OpenCursor;

typedef const char *Text;
AM_DEFINE_CLEANUP(Text, free);

/* The main looper's. */
static AmProvider *providers;

static int open_cursor_next_window(void *self, CursorWindow **ret, AmError *error) {
    OpenCursor *open = self;
    SCOPED_LOCK(&open->mutex);

    if (!open->cursor)
        return am_error_set(error, AM_EX_ILLEGAL_STATE, "the cursor has no more rows");

    const int r = cursor_window_fill(open->cursor, CURSOR_WINDOW_MAX_SIZE, ret, error);
    if (r < 0 || cursor_window_is_last(*ret))
        am_cursor_free(AM_TAKE(open->cursor));
    return r;
}

static void open_cursor_free(void *userdata) {
    OpenCursor *open = userdata;

    am_cursor_free(open->cursor);
    free(open);
}

/* Takes the cursor over if it succeeds. */
static AmBinder *open_cursor_new(AmCursor **cursor) {
    static const ICursorOps ops = {.next_window = open_cursor_next_window};
    OpenCursor *open = calloc(1, sizeof(*open));
    AM_AUTO(AmBinder) binder = open ? icursor_new(&ops, open) : NULL;

    if (!binder || am_binder_add_finalizer(binder, open_cursor_free, open) < 0) {
        free(open);
        return NULL;
    }
    *open = (OpenCursor){.mutex = PTHREAD_MUTEX_INITIALIZER, .cursor = AM_TAKE(*cursor)};
    return AM_TAKE(binder);
}

static bool provider_owns(const AmProvider *provider, const AmUri *uri) {
    for (size_t i = 0; i < provider->info->authorities.count; i++)
        if (text_equal(provider->info->authorities.items[i], am_uri_get_authority(uri)))
            return true;
    return false;
}

/* amsd is asked each time, so that a right ends at once. The authority is checked first, or a caller could have its
 * rights judged by another provider's rules. */
static int provider_admit(const AmProvider *provider, const AmUri *uri, bool write, AmError *error) {
    const char *package = am_binder_calling_package();

    if (!provider_owns(provider, uri))
        return am_error_set(error, AM_EX_SECURITY, "%s does not serve %s", provider->info->name, am_uri_to_string(uri));
    if (!provider->info->guarded || text_equal(package, am_application_package(am_application())))
        return 0;
    return DAEMON_CALL_AGAIN(SLOT_PROVIDERS, error, iproviders_check_access, uri, write,
                             (int32_t)am_binder_calling_uid(), package);
}

/* The strings, borrowed, as a list that ends with NULL. NULL for none. */
static int texts_from_array(AmStringArray array, Text **ret) {
    if (array.count == 0)
        return 0;

    Text *texts = calloc(array.count + 1, sizeof(*texts));
    if (!texts)
        return -ENOMEM;
    for (size_t i = 0; i < array.count; i++)
        texts[i] = array.items[i];
    *ret = texts;
    return 0;
}

static int query_result_from_cursor(AmCursor **cursor, QueryResult **ret, AmError *error) {
    AM_AUTO(QueryResult) result = calloc(1, sizeof(*result));

    if (!result)
        return -ENOMEM;
    for (int i = 0; i < am_cursor_get_column_count(*cursor); i++) {
        char *name = strdup(am_cursor_get_column_name(*cursor, i));

        if (!name || am_string_array_append(&result->columns, name) < 0)
            return -ENOMEM;
    }

    const int r = cursor_window_fill(*cursor, CURSOR_WINDOW_INLINE_SIZE, &result->window, error);
    if (r < 0)
        return r;
    if (!cursor_window_is_last(result->window)) {
        result->rest = open_cursor_new(cursor);
        if (!result->rest)
            return -ENOMEM;
    }

    *ret = AM_TAKE(result);
    return 0;
}

static int provider_query(void *self, const AmUri *uri, AmStringArray projection, const char *selection,
                          AmStringArray selection_args, const char *sort_order, QueryResult **ret, AmError *error) {
    AmProvider *provider = self;
    AM_AUTO(Text) columns = NULL;
    AM_AUTO(Text) arguments = NULL;
    AM_AUTO(AmCursor) cursor = NULL;

    int r = provider_admit(provider, uri, false, error);
    if (r < 0)
        return r;
    if (!provider->callbacks.query)
        return am_error_set(error, AM_EX_UNSUPPORTED_OPERATION, "%s answers no queries", provider->info->name);
    if (texts_from_array(projection, &columns) < 0 || texts_from_array(selection_args, &arguments) < 0)
        return -ENOMEM;

    const AmQuery *query =
        AM_QUERY(.projection = columns, .selection = selection, .selection_args = arguments, .sort_order = sort_order);
    r = provider->callbacks.query(provider, uri, query, &cursor, error);
    if (r < 0)
        return r;
    if (!cursor)
        return am_error_set(error, AM_EX_NULL_POINTER, "the query of %s gave no cursor", provider->info->name);

    return query_result_from_cursor(&cursor, ret, error);
}

static int provider_insert(void *self, const AmUri *uri, const AmBundle *values, AmUri **ret, AmError *error) {
    AmProvider *provider = self;

    int r = provider_admit(provider, uri, true, error);
    if (r < 0)
        return r;
    if (!provider->callbacks.insert)
        return am_error_set(error, AM_EX_UNSUPPORTED_OPERATION, "%s takes no inserts", provider->info->name);

    r = provider->callbacks.insert(provider, uri, values, ret, error);
    /* The row is there, so a provider that names none must not make the insert look like a failure. */
    return r < 0 || *ret ? r : am_uri_copy(uri, ret);
}

static void provider_free(AmProvider *provider) {
    am_binder_unref(provider->binder);
    component_info_free(provider->info);
    free(provider);
}
AM_DEFINE_CLEANUP(AmProvider, provider_free);

static int provider_new(const ComponentInfo *info, AmProvider **ret, AmError *error) {
    static const IContentProviderOps ops = {.query = provider_query, .insert = provider_insert};
    AM_AUTO(AmProvider) provider = calloc(1, sizeof(*provider));

    if (!provider || component_info_copy(info, &provider->info) < 0)
        return -ENOMEM;
    provider->binder = icontent_provider_new(&ops, provider);
    if (!provider->binder)
        return -ENOMEM;

    int r = application_find_class(info->symbol, &provider->callbacks, sizeof(provider->callbacks), error);
    if (r >= 0 && provider->callbacks.on_create)
        r = provider->callbacks.on_create(provider, error);
    if (r < 0)
        return r;

    *ret = AM_TAKE(provider);
    return 0;
}

int provider_host_create(const ComponentInfo *info, AmBinder **ret, AmError *error) {
    AmProvider *provider = providers;

    while (provider && !text_equal(provider->info->name, info->name))
        provider = provider->next;

    if (!provider) {
        const int r = provider_new(info, &provider, error);
        if (r < 0)
            return r;
        LL_PREPEND(providers, provider);
    }
    *ret = provider->binder;
    return 0;
}

void am_provider_set_userdata(AmProvider *provider, void *userdata) {
    if (provider)
        provider->userdata = userdata;
}

void *am_provider_get_userdata(const AmProvider *provider) {
    return provider ? provider->userdata : NULL;
}

const char *am_provider_name(const AmProvider *provider) {
    return provider ? provider->info->name : NULL;
}
