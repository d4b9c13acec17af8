#pragma once

/* The service manager: binders by name. libapp/service-manager.h says who may claim which. */

#include "amsd/ComponentStatus.h"
#include "amsd/core/caller.h"
#include "amsd/process/manager.h"

typedef struct Names Names;

/* NULL when out of memory. */
Names *names_new(Context *context, ProcessManager *processes);
void names_free(Names *names);

/* After a crash: for `[timeouts] restate`, a name that is missing may be about to be added again. */
void names_await_owners(Names *names);
uint64_t names_restate_time_left(const Names *names);

/* One of amsd's own objects, for anyone and for good. */
int names_publish(Names *names, const char *text, AmBinder *binder);
/* The name lasts as long as both `binder` and `claimant` live. */
int names_add(Names *names, const Caller *caller, const char *text, AmBinder *binder, const char *permission,
              AmBinder *claimant, AmError *error);
int names_remove(Names *names, const Caller *caller, const char *text, AmError *error);
/* -ENOENT, with `error` untouched, if there is no such name. */
int names_get(Names *names, const Caller *caller, const char *text, AmBinder **ret, AmError *error);

/* Takes over `reply`. `binder` is NULL if the time is up. */
typedef void (*NameAnswerFn)(AmReply *reply, const char *text, AmBinder *binder);

/* Defers the running call's reply until the name is added. The wait also ends when `token`, if there is one, dies. */
int names_wait(Names *names, const Caller *caller, const char *text, uint64_t timeout, AmBinder *token,
               NameAnswerFn answer, AmError *error);

/* The names that the caller can get, sorted. */
int names_list_accessible(Names *names, const Caller *caller, AmStringArray *ret);
/* Appends a status for each name but amsd's own. */
int names_list(const Names *names, ComponentStatusArray *statuses);

/* IServiceManager. */
AmBinder *names_new_binder(Names *names);
