#pragma once

/* A provider offers rows to other programs under its authorities. It is created when its process starts, and lasts as
 * long as the process. content.h is the client's side, and sqlite-provider.h a provider that is ready made. */

#include <libapp/application.h>
#include <libapp/content.h>

AM_BEGIN_DECLS

typedef struct AmProvider AmProvider;

/* Every callback is optional. on_create runs on the main looper. The others run on binder threads, several at a time,
 * or on the thread of a caller in the same process, and only for callers that are allowed the URI. */
typedef struct AmProviderClass {
    size_t size;
    /* After a failure, those who wait for the provider get `error`, and the next request tries again. */
    int (*on_create)(AmProvider *provider, AmError *error);
    /* `query` is never NULL. The cursor is read, and freed, on whichever binder threads serve the client's moves. One
     * that looks at the query's cancellation takes a reference to it. */
    int (*query)(AmProvider *provider, const AmUri *uri, const AmQuery *query, AmCursor **ret, AmError *error);
    /* A `ret` that is left NULL stands for `uri`, and fails a batch. */
    int (*insert)(AmProvider *provider, const AmUri *uri, const AmBundle *values, AmUri **ret, AmError *error);
    /* `where` is never NULL, and has only a selection and its arguments. */
    int (*update)(AmProvider *provider, const AmUri *uri, const AmBundle *values, const AmQuery *where,
                  int64_t *ret_count, AmError *error);
    /* For am_content_delete(); `delete` is a keyword of C++. */
    int (*remove)(AmProvider *provider, const AmUri *uri, const AmQuery *where, int64_t *ret_count, AmError *error);
    /* `ret` may be left NULL in these two. */
    int (*get_type)(AmProvider *provider, const AmUri *uri, char **ret, AmError *error);
    int (*call)(AmProvider *provider, const char *method, const char *argument, const AmBundle *extras, AmBundle **ret,
                AmError *error);
    /* Returns a descriptor, which libapp closes. The caller is allowed no more than `flags`, so open it with those. */
    int (*open_file)(AmProvider *provider, const AmUri *uri, int flags, AmError *error);
    /* A batch that writes, or a bulk insert, is a series of the callbacks above between these two, all on one thread.
     * end_batch follows each begin_batch that has succeeded. Without them nothing is undone after a failure. */
    int (*begin_batch)(AmProvider *provider, AmError *error);
    int (*end_batch)(AmProvider *provider, bool commit, AmError *error);
} AmProviderClass;

/* Defines the class that <provider name=".Name"> declares: `AM_PROVIDER(Name, .query = query);` */
#define AM_PROVIDER(name, ...) AM_DEFINE_CLASS(AmProviderClass, am_provider_class_##name, __VA_ARGS__)

/* Set it once, in on_create. */
void am_provider_set_userdata(AmProvider *provider, void *userdata);
void *am_provider_get_userdata(const AmProvider *provider);
/* As "package/.Class". */
const char *am_provider_get_name(const AmProvider *provider);

AM_END_DECLS
