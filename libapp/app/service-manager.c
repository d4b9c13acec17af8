#include <libapp/log.h>
#include <libapp/service-manager.h>

#include "amsd/IServiceManager.h"
#include "app/daemon-link.h"
#include "app/sync.h"
#include "base/collections.h"
#include "base/text.h"
#include "base/util.h"

/* A name that this process has added, kept so that it can be added to a new amsd. */
typedef struct Claim {
    char *name;
    char *permission;
    AmBinder *binder;
    struct Claim *next;
} Claim;

/* Held across the request too, so that amsd and the list see the changes in the same order. */
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static Claim *claims;

/* An object whose only use is to die with this process. NULL when out of memory. */
static AmBinder *process_token(void) {
    static pthread_mutex_t token_mutex = PTHREAD_MUTEX_INITIALIZER;
    static AmBinder *token;
    SCOPED_LOCK(&token_mutex);

    if (!token)
        token = am_binder_new(NULL, NULL);
    return token;
}

static void claim_free(Claim *claim) {
    am_binder_unref(claim->binder);
    free(claim->permission);
    free(claim->name);
    free(claim);
}
AM_DEFINE_CLEANUP(Claim, claim_free);

/* The caller frees it after unlocking, since that may run the binder's finalizer. */
static Claim *claim_take(const char *name) {
    Claim *claim = claims;

    while (claim && !text_equal(claim->name, name))
        claim = claim->next;
    if (claim)
        LL_DELETE(claims, claim);
    return claim;
}

static int claim_state(const Claim *claim, AmError *error) {
    return DAEMON_CALL_AGAIN(SLOT_SERVICE_MANAGER, error, iservice_manager_add_service, claim->name, claim->binder,
                             claim->permission, process_token());
}

static void on_reconnected(void) {
    SCOPED_LOCK(&mutex);

    for (const Claim *claim = claims; claim; claim = claim->next) {
        AM_AUTO_ERROR(error);

        if (am_binder_is_alive(claim->binder) && claim_state(claim, &error) < 0)
            am_log(AM_LOG_WARNING, "lost the name %s: %s", claim->name, am_error_message(&error));
    }
}

int am_service_manager_add(const char *name, AmBinder *binder, const char *permission, AmError *error) {
    static Restater restater = {.reconnected = on_reconnected};
    AM_AUTO(Claim) replaced = NULL;
    AM_AUTO(Claim) claim = calloc(1, sizeof(*claim));

    if (!claim || text_replace(&claim->name, name) < 0 || text_replace(&claim->permission, permission) < 0)
        return am_error_set_errno(error, ENOMEM, "%m");
    claim->binder = am_binder_ref(binder);
    daemon_link_add_restater(&restater);

    SCOPED_LOCK(&mutex);
    const int r = claim_state(claim, error);
    if (r < 0)
        return r;

    replaced = claim_take(name);
    claim->next = claims;
    claims = AM_TAKE(claim);
    return 0;
}

int am_service_manager_remove(const char *name, AmError *error) {
    AM_AUTO(Claim) removed = NULL;
    SCOPED_LOCK(&mutex);

    removed = claim_take(name);
    if (!removed)
        return am_error_set_errno(error, ENOENT, "this process has not added the name %s", name ?: "NULL");

    /* An amsd that is away, or goes before it answers, has forgotten the name already. */
    AM_AUTO(AmBinder) manager = daemon_link_peek(SLOT_SERVICE_MANAGER);
    const int r = manager ? iservice_manager_remove_service(manager, name, error) : 0;
    if (r != -EPIPE)
        return r;
    am_error_clear(error);
    return 0;
}

int am_service_manager_get(const char *name, AmBinder **ret, AmError *error) {
    if (!ret)
        return am_error_set(error, AM_EX_NULL_POINTER, "there is no place for the binder");
    return DAEMON_CALL_AGAIN(SLOT_SERVICE_MANAGER, error, iservice_manager_get_service, name, ret);
}

/* As IServiceManager spells a timeout. */
static int64_t time_left(uint64_t deadline) {
    const uint64_t now = am_now();

    if (deadline > INT64_MAX)
        return -1;
    return deadline > now ? (int64_t)(deadline - now) : 0;
}

int am_service_manager_wait(const char *name, uint64_t timeout, AmBinder **ret, AmError *error) {
    const uint64_t deadline = MIN(am_after(timeout), am_binder_get_deadline());
    AmBinder *binder = NULL;

    if (!ret)
        return am_error_set(error, AM_EX_NULL_POINTER, "there is no place for the binder");
    const int r = DAEMON_CALL_AGAIN(SLOT_SERVICE_MANAGER, error, iservice_manager_wait_for_service, name,
                                    time_left(deadline), process_token(), &binder);
    if (r < 0)
        return r;
    if (!binder)
        return am_error_set_errno(error, ETIMEDOUT, "nobody added the name %s in time", name);

    *ret = binder;
    return 0;
}

/* One block: the pointers, then the strings. */
static char **list_pack(AmStringArray names) {
    size_t size = (names.count + 1) * sizeof(char *);

    for (size_t i = 0; i < names.count; i++)
        size += strlen(names.items[i]) + 1;

    char **list = calloc(1, size);
    if (!list)
        return NULL;

    char *text = (char *)&list[names.count + 1];
    for (size_t i = 0; i < names.count; i++) {
        list[i] = text;
        text = stpcpy(text, names.items[i]) + 1;
    }
    return list;
}

int am_service_manager_list(char ***ret, AmError *error) {
    AmStringArray names = {0};

    if (!ret)
        return am_error_set(error, AM_EX_NULL_POINTER, "there is no place for the list");
    const int r = DAEMON_CALL_AGAIN(SLOT_SERVICE_MANAGER, error, iservice_manager_list_services, &names);
    if (r < 0)
        return r;

    char **list = list_pack(names);
    am_string_array_clear(&names);
    if (!list)
        return am_error_set_errno(error, ENOMEM, "%m");
    *ret = list;
    return 0;
}
