#pragma once

/* The providers that run in this process. A call comes in at calls.c, is admitted by access.c, and goes on in cursor.c
 * or batch.c. */

#include <libapp/binder.h>
#include <libapp/provider.h>

#include "amsd/BatchOperation.h"
#include "amsd/BatchResult.h"
#include "amsd/ComponentInfo.h"
#include "amsd/QueryResult.h"

/* Nothing in it changes once on_create has returned. */
struct AmProvider {
    ComponentInfo *info;
    AmProviderClass callbacks;
    void *userdata;
    void *backend; /* that of the ready-made provider */
    AmDestroyFn destroy_backend;
    AmBinder *binder;
    AmProvider *next;
};

/* ---- host.c ---- */

bool provider_serves(const AmProvider *provider, const char *authority);
/* The IContentProvider, borrowed, if this process has created the provider. Any thread. */
AmBinder *provider_host_find(const char *authority);
/* For a main looper that amsd has told not to wait: creates the provider now if it belongs in this process, and
 * otherwise fails with -EDEADLK and leaves `error` as it is. */
int provider_host_create_early(const char *authority, AmBinder **ret, AmError *error);

/* ---- calls.c ---- */

/* NULL when out of memory. */
AmBinder *provider_new_binder(AmProvider *provider);
/* AM_EX_UNSUPPORTED_OPERATION unless it has the callback. */
int provider_offers(const AmProvider *provider, bool has_callback, const char *deed, AmError *error);
/* Passes on a callback's result. A plain -ENOENT is an unknown authority, so a provider's own gets its exception. */
int provider_leave(int result, const AmUri *uri, AmError *error);
/* Runs the callback, and succeeds only with a cursor. */
int provider_query(AmProvider *provider, const AmUri *uri, const AmQuery *query, AmCursor **ret, AmError *error);

/* ---- access.c ---- */

/* Fails unless the caller of the running method may read, or write, `uri`. */
int provider_admit(const AmProvider *provider, const AmUri *uri, bool write, AmError *error);

/* ---- cursor.c ---- */

/* Takes `*cursor` over if there is more than one window. */
int provider_cursor_share(const AmProvider *provider, const AmUri *uri, AmCancellation *cancellation, AmCursor **cursor,
                          QueryResult **ret, AmError *error);
/* An ICancellation. NULL when out of memory. */
AmBinder *provider_cancellation_new(void);
/* Borrowed. NULL for any other binder. */
AmCancellation *provider_cancellation_get(AmBinder *binder);

/* ---- batch.c ---- */

int provider_apply_batch(AmProvider *provider, BatchOperationArray operations, BatchResultArray *results,
                         AmError *error);
int provider_bulk_insert(AmProvider *provider, const AmUri *uri, AmBundleArray rows, AmError *error);
