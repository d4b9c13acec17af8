#include "tests/unit/managers/fake-transport.h"

#include <libapp/log.h>
#include <stdio.h>

#include "base/collections.h"
#include "base/util.h"

struct AmDeathLink {
    AmBinder *binder;
    AmDeathFn callback; /* NULL once it has run */
    void *userdata;
    AmDestroyFn destroy;
    AmDeathLink *prev, *next;
};

Caller fake_caller;
static AmDeathLink *links;

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
__typeof__(caller_current) __wrap_caller_current;
__typeof__(caller_require_owner) __wrap_caller_require_owner;
__typeof__(am_binder_link_to_death) __wrap_am_binder_link_to_death;
__typeof__(am_death_link_free) __wrap_am_death_link_free;
void __wrap_am_log(AmLogLevel level, const char *format, ...) AM_PRINTF(2, 3);

Caller __wrap_caller_current(void) {
    return fake_caller;
}

int __wrap_caller_require_owner(UNUSED const Caller *caller, UNUSED const AmBinder *binder, UNUSED AmError *error) {
    return 0;
}

int __wrap_am_binder_link_to_death(AmBinder *binder, UNUSED AmLooper *looper, AmDeathFn callback, void *userdata,
                                   AmDestroyFn destroy, AmDeathLink **ret) {
    AmDeathLink *link = malloc(sizeof(*link));

    if (!link)
        return -ENOMEM;
    *link =
        (AmDeathLink){.binder = am_binder_ref(binder), .callback = callback, .userdata = userdata, .destroy = destroy};
    DL_APPEND(links, link);
    *ret = link;
    return 0;
}

void __wrap_am_death_link_free(AmDeathLink *link) {
    if (!link)
        return;
    DL_DELETE(links, link);
    if (link->destroy)
        link->destroy(link->userdata);
    am_binder_unref(link->binder);
    free(link);
}

void __wrap_am_log(UNUSED AmLogLevel level, const char *format, ...) {
    va_list arguments;

    if (!getenv("AMS_DEBUG"))
        return;
    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fputc('\n', stderr);
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

static AmDeathLink *link_find(const AmBinder *binder) {
    AmDeathLink *link = links;

    while (link && (link->binder != binder || !link->callback))
        link = link->next;
    return link;
}

bool fake_transport_hang_up(const AmBinder *binder) {
    const bool linked = link_find(binder);

    for (AmDeathLink *link; (link = link_find(binder));)
        AM_TAKE(link->callback)(link->userdata, link->binder);
    return linked;
}
