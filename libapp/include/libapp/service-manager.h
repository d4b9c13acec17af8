#pragma once

/* The service manager keeps binders by name, for objects that are simply there rather than started on demand.
 *
 * A name says who may claim it, so finding one also says who is behind it:
 *
 *   org.example.player/queue   the package before the slash
 *   1000/queue                 a program that is no app and runs with that uid
 *   queue                      an administrator: root or amsd's own user, and no app
 *
 * `window` is amsd's own; window.h is its client.
 *
 * A name has at most 255 letters, digits and "._-/". It goes when it is removed, when the process that added it dies,
 * or when the object's does. Any thread. */

#include <libapp/binder.h>

AM_BEGIN_DECLS

/* With a `permission`, only its holders can get the binder. Adding a name again replaces its binder, but only in the
 * process that added it: any other gets -EEXIST. */
int am_service_manager_add(const char *name, AmBinder *binder, const char *permission, AmError *error);
int am_service_manager_remove(const char *name, AmError *error);

/* -ENOENT if nobody has added the name. Just after a crash of amsd, that answer waits until the owners of names have
 * had `[timeouts] restate`, 2 s, to add them again. */
int am_service_manager_get(const char *name, AmBinder **ret, AmError *error);
/* Waits until somebody has, for at most `timeout`, which may be AM_FOREVER. */
int am_service_manager_wait(const char *name, uint64_t timeout, AmBinder **ret, AmError *error);
/* The names that the caller can get, sorted and ending with NULL. One free() releases the list and its strings. */
int am_service_manager_list(char ***ret, AmError *error);

AM_END_DECLS
