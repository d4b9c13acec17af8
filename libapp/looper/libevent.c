/* libevent reports failures on standard error, and exits when a new base cannot get its signal pipe. The callbacks that
 * prevent both are global, and the program may use libevent too, so they intervene only inside our own calls. */

#include "looper/libevent.h"

#include <fcntl.h>
#include <libapp/log.h>
#include <pthread.h>
#include <setjmp.h>

#include "base/fd.h"
#include "base/util.h"

/* An epoll descriptor and a pipe. */
#define BASE_FD_COUNT 3

static __thread bool in_our_call;
static __thread jmp_buf *fatal_escape;

static void libevent_log(int severity, const char *message) {
    am_log(in_our_call || severity == EVENT_LOG_DEBUG ? AM_LOG_DEBUG : AM_LOG_WARNING, "libevent: %s", message);
}

/* Anywhere else, do as libevent does unaided: exit with this status by returning, or abort on a failed assertion. */
static void libevent_fatal(int status) {
    if (fatal_escape)
        longjmp(*fatal_escape, 1);
    if (status != EXIT_FAILURE)
        abort();
}

static void libevent_set_callbacks(void) {
    event_set_log_callback(libevent_log);
    event_set_fatal_callback(libevent_fatal);
}

static int descriptors_check_free(int any_fd) {
    int fds[BASE_FD_COUNT], r = 0;

    for (size_t i = 0; i < ARRAY_SIZE(fds); i++) {
        fds[i] = fcntl(any_fd, F_DUPFD_CLOEXEC, 0);
        if (fds[i] < 0)
            r = -errno;
    }
    for (size_t i = 0; i < ARRAY_SIZE(fds); i++)
        fd_close(&fds[i]);
    return r;
}

/* The jump abandons a half-made base and its epoll descriptor, which nothing else refers to. It is left for when the
 * descriptors run out after they were checked. */
static struct event_base *base_new_or_escape(const struct event_config *config) {
    jmp_buf escape;

    if (setjmp(escape) != 0) {
        fatal_escape = NULL;
        errno = EMFILE;
        return NULL;
    }
    fatal_escape = &escape;
    struct event_base *base = event_base_new_with_config(config);
    fatal_escape = NULL;
    return base;
}

int libevent_base_new(int any_fd, struct event_base **ret) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;

    pthread_once(&once, libevent_set_callbacks);

    int r = descriptors_check_free(any_fd);
    if (r < 0)
        return r;

    struct event_config *config = event_config_new();
    if (!config)
        return -ENOMEM;
    event_config_set_flag(config, EVENT_BASE_FLAG_NOLOCK | EVENT_BASE_FLAG_IGNORE_ENV | EVENT_BASE_FLAG_NO_CACHE_TIME);
    event_config_require_features(config, EV_FEATURE_ET | EV_FEATURE_O1);

    in_our_call = true;
    errno = ENOMEM;
    struct event_base *base = base_new_or_escape(config);
    r = base ? 0 : -errno;
    in_our_call = false;
    event_config_free(config);
    if (base)
        *ret = base;
    return r;
}

int libevent_add(struct event *event) {
    in_our_call = true;
    errno = ENOMEM;
    const int r = event_add(event, NULL) < 0 ? -errno : 0;
    in_our_call = false;
    return r;
}
