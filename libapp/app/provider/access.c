/* amsd judges who may use a guarded provider. What it allows is remembered until the number in its epoch file changes,
 * which it does before any right is reported as gone. Without an amsd no right can go, so known callers are served. */

#include <stdatomic.h>
#include <unistd.h>

#include "amsd/IProviders.h"
#include "app/daemon-link.h"
#include "app/provider/host.h"
#include "app/sync.h"
#include "base/collections.h"
#include "base/fd.h"
#include "base/text.h"
#include "binder/standing.h"
#include "content/content-uri.h"

#define MAX_PASSES 512
/* Half of the binder threads. The rest stay free for the callers that are known. */
#define MAX_WAITING_FOR_DAEMON 8

/* One caller's right to one URI, or to all of a provider. */
typedef struct Pass {
    UT_hash_handle hh;
    char key[];
} Pass;

typedef struct Passes {
    pthread_mutex_t mutex;
    int epoch_fd;
    int64_t epoch; /* in which all were given */
    Pass *by_key;  /* the oldest first */
} Passes;

static Passes passes = {.mutex = PTHREAD_MUTEX_INITIALIZER, .epoch_fd = -1};
static atomic_uint n_waiting;

static void passes_keep(size_t count) {
    while (HASH_COUNT(passes.by_key) > count) {
        Pass *oldest = passes.by_key;

        HASH_DEL(passes.by_key, oldest);
        free(oldest);
    }
}

/* Drops the passes of an earlier epoch. False if the present one is not known. */
static bool passes_refresh(void) {
    int64_t epoch;

    if (passes.epoch_fd < 0 || pread(passes.epoch_fd, &epoch, sizeof(epoch), 0) != sizeof(epoch))
        return false;
    if (epoch != passes.epoch)
        passes_keep(0);
    passes.epoch = epoch;
    return true;
}

static bool passes_have(const char *key) {
    Pass *pass;

    HASH_FIND_STR(passes.by_key, key, pass);
    return pass;
}

/* Returns whether either is there. */
static bool passes_check(const char *provider_key, const char *uri_key) {
    SCOPED_LOCK(&passes.mutex);

    return passes_refresh() && (passes_have(provider_key) || passes_have(uri_key));
}

/* False if the pass is not of the file's epoch. With no memory, amsd is just asked again. */
static bool passes_add(const char *key, int64_t epoch) {
    SCOPED_LOCK(&passes.mutex);

    if (!passes_refresh() || epoch != passes.epoch)
        return false;

    Pass *pass = passes_have(key) ? NULL : calloc(1, sizeof(*pass) + strlen(key) + 1);
    if (pass) {
        stpcpy(pass->key, key);
        passes_keep(MAX_PASSES - 1);
        HASH_ADD_STR(passes.by_key, key, pass);
        if (!HASH_ADDED(hh, pass))
            free(pass);
    }
    return true;
}

/* Also for each new amsd, which has a new file if the old one was deleted. */
static void passes_open_epoch(void) {
    AM_AUTO(AmBinder) daemon = daemon_link_peek(SLOT_PROVIDERS);
    int fd = -1;

    if (!daemon || iproviders_open_rights_epoch(daemon, &fd, NULL) == -EPIPE)
        return;

    SCOPED_LOCK(&passes.mutex);
    fd_close(&passes.epoch_fd);
    passes.epoch_fd = fd;
}

static int daemon_judge(const AmUri *uri, bool write, AccessVerdict **ret, AmError *error) {
    AM_AUTO(AmBinder) daemon = daemon_link_peek(SLOT_PROVIDERS);
    const unsigned waits = !daemon;
    int r;

    if (atomic_fetch_add(&n_waiting, waits) >= MAX_WAITING_FOR_DAEMON && waits)
        r = am_error_set_errno(error, EAGAIN, "amsd is away, so the right to %s cannot be checked; try again",
                               am_uri_to_string(uri));
    else
        r = DAEMON_CALL_AGAIN(SLOT_PROVIDERS, error, iproviders_check_access, uri, write,
                              (int32_t)am_binder_calling_uid(), am_binder_calling_package(), ret);
    atomic_fetch_sub(&n_waiting, waits);
    return r;
}

static char *pass_key(bool write, const char *subject) {
    return text_format("%c %u %s %s", write ? 'w' : 'r', am_binder_calling_uid(), am_binder_calling_package() ?: "",
                       subject);
}

/* The authority is checked first, or a caller could have its rights judged by another provider's rules. */
int provider_admit(const AmProvider *provider, const AmUri *uri, bool write, AmError *error) {
    static Restater restater = {.reconnected = passes_open_epoch};
    AM_AUTO(AccessVerdict) verdict = NULL;

    int r = content_uri_check(uri, error);
    if (r < 0)
        return r;
    if (!provider_serves(provider, am_uri_get_authority(uri)))
        return am_error_set(error, AM_EX_SECURITY, "%s does not serve %s", provider->info->name, am_uri_to_string(uri));
    if (!provider->info->guarded || binder_calling_standing() == STANDING_ADMIN_GROUP ||
        (text_equal(am_binder_calling_package(), am_application_get_package(am_application())) &&
         am_binder_calling_uid() == geteuid()))
        return 0;
    if (binder_calling_standing() == STANDING_ISOLATED)
        return am_error_set(error, AM_EX_SECURITY, "an isolated process may not use %s", provider->info->name);

    AM_AUTO(char) provider_key = pass_key(write, provider->info->name);
    AM_AUTO(char) uri_key = pass_key(write, am_uri_to_string(uri));
    if (!provider_key || !uri_key)
        return am_error_set_errno(error, ENOMEM, "%m");
    if (passes_check(provider_key, uri_key))
        return 0;

    r = daemon_judge(uri, write, &verdict, error);
    if (r < 0)
        return r;

    const char *key = verdict->every_uri ? provider_key : uri_key;
    if (!passes_add(key, verdict->epoch)) {
        daemon_link_add_restater(&restater);
        passes_open_epoch();
        passes_add(key, verdict->epoch);
    }
    return 0;
}
