#pragma once

/* The client's side of content providers. A request names its provider by a URI, "content://authority/path"; the
 * provider's process is started if it must be, and then called directly. Any thread; each function waits, up to the
 * thread's deadline. resolver.h has the same without waiting.
 *
 * An unknown authority is -ENOENT with no exception, and a refused permission -EPERM. If the provider dies before it
 * answers, a read is tried once more. A write fails with -EPIPE, and may or may not have taken effect. */

#include <libapp/cancellation.h>
#include <libapp/cursor.h>
#include <libapp/intent.h>

AM_BEGIN_DECLS

/* Each field may be NULL. The lists end with NULL. */
typedef struct AmQuery {
    size_t size;
    const char *const *projection;     /* the columns wanted */
    const char *selection;             /* which rows, as after SQL's WHERE */
    const char *const *selection_args; /* a value for each ? in the selection */
    const char *sort_order;            /* as after SQL's ORDER BY */
    AmCancellation *cancellation;      /* stops the query, and later its cursor */
} AmQuery;

/* `AM_QUERY(.selection = "title = ?", .selection_args = AM_STRINGS(title))` is a pointer to such a query. */
#define AM_QUERY(...) AM_SIZED(AmQuery, __VA_ARGS__)
#define AM_STRINGS(...) AM_LIST(const char *, __VA_ARGS__)

/* An array of pointers that ends with NULL. It lasts as long as the struct of an AM_SIZED(). */
#ifdef __cplusplus
extern "C++" template <typename T, size_t N> const T *am_list_first(const T (&items)[N]) {
    return items;
}
#define AM_LIST(type, ...) am_list_first<type>({__VA_ARGS__, nullptr})
#else
#define AM_LIST(type, ...) ((type const[]){__VA_ARGS__, NULL})
#endif

/* ---- Reads ---- */

/* With NULL for `query`, all rows and columns. */
int am_content_query(const char *uri, const AmQuery *query, AmCursor **ret, AmError *error);
/* The MIME type, or NULL where the provider names none. */
int am_content_get_type(const char *uri, char **ret, AmError *error);
/* Returns a descriptor. `flags` are O_RDONLY, or else O_WRONLY or O_RDWR with any of O_APPEND, O_CREAT and O_TRUNC,
 * which makes it a write. */
int am_content_open_file(const char *uri, int flags, AmError *error);

/* ---- Writes. Each `ret` may be NULL, and so may a selection and its arguments. ---- */

/* `ret` is the new row's URI. */
int am_content_insert(const char *uri, const AmBundle *values, AmUri **ret, AmError *error);
/* As one batch (batch.h). */
int am_content_bulk_insert(const char *uri, const AmBundle *const *rows, size_t count, AmError *error);
int am_content_update(const char *uri, const AmBundle *values, const char *selection, const char *const *selection_args,
                      int64_t *ret_count, AmError *error);
int am_content_delete(const char *uri, const char *selection, const char *const *selection_args, int64_t *ret_count,
                      AmError *error);
/* A method of the provider's own. Only the URI's authority counts, and the caller must be allowed to write all of the
 * provider. `argument`, `extras` and the result may be NULL. */
int am_content_call(const char *uri, const char *method, const char *argument, const AmBundle *extras, AmBundle **ret,
                    AmError *error);

/* ---- References ----
 *
 * A request holds the provider while it runs, and a cursor while it has rows to fetch. A reference is for a client that
 * needs the provider's process between requests. Neither kind starts it again after a death. */

typedef struct AmProviderReference AmProviderReference;

typedef enum AmReferenceKind {
    AM_REFERENCE_UNSTABLE = 0, /* ends with the provider's present process */
    AM_REFERENCE_STABLE = 1,   /* also holds each later one that this process uses */
} AmReferenceKind;

int am_content_acquire(const char *uri, AmReferenceKind kind, AmProviderReference **ret, AmError *error);
void am_provider_reference_free(AmProviderReference *reference);
AM_DEFINE_CLEANUP(AmProviderReference, am_provider_reference_free);
/* Whether it holds a process that is not known to have died. */
bool am_provider_reference_is_alive(const AmProviderReference *reference);

/* ---- Grants ----
 *
 * `flags` are AM_FLAG_GRANT_READ_URI_PERMISSION and AM_FLAG_GRANT_WRITE_URI_PERMISSION, from intent.h. */

/* Lets `package` use the URI, and with AM_FLAG_GRANT_PREFIX_URI_PERMISSION all below it, until that is revoked or the
 * package is force-stopped or uninstalled. It takes the provider's consent, and the caller's own right. */
int am_content_grant(const char *uri, const char *package, uint32_t flags, AmError *error);
/* Ends the grants on the URI and below it that `package`, or with NULL anyone, holds, and returns how many. The
 * provider's package and an administrator end any; others those that they hold, gave, or are the origin of. */
int am_content_revoke(const char *uri, const char *package, uint32_t flags, AmError *error);

AM_END_DECLS
