#pragma once

/* A provider offers rows to other programs under its authorities. It is created when its process starts, and lasts as
 * long as the process. content.h is the client's side. */

#include <libapp/application.h>
#include <libapp/content.h>

AM_BEGIN_DECLS

typedef struct AmProvider AmProvider;

/* Every callback is optional. on_create runs on the main looper. The others run on binder threads, several at a time,
 * and only for callers that the manifest admits. */
typedef struct AmProviderClass {
    size_t size;
    /* After a failure, those who wait for the provider get `error`, and the next request tries again. */
    int (*on_create)(AmProvider *provider, AmError *error);
    /* `query` is never NULL. The cursor is read, and freed, on whichever binder threads serve the client's moves. */
    int (*query)(AmProvider *provider, const AmUri *uri, const AmQuery *query, AmCursor **ret, AmError *error);
    int (*insert)(AmProvider *provider, const AmUri *uri, const AmBundle *values, AmUri **ret, AmError *error);
} AmProviderClass;

/* Defines the class that <provider name=".Name"> declares: `AM_PROVIDER(Name, .query = query);` */
#define AM_PROVIDER(name, ...) AM_DEFINE_CLASS(AmProviderClass, am_provider_class_##name, __VA_ARGS__)

/* Set it once, in on_create. */
void am_provider_set_userdata(AmProvider *provider, void *userdata);
void *am_provider_get_userdata(const AmProvider *provider);
/* As "package/.Class". */
const char *am_provider_name(const AmProvider *provider);

AM_END_DECLS
