/* A provider written by hand, with no transactions. It counts what happens to it, and the method "counts" tells.
 *
 *     rows/N    N rows                     wait       a query that returns when it is cancelled
 *     files/X   a file                     die/X      kills the process, unless the file X shows that it has
 *     nothing   an insert with no row      throw/N    fails with that exception
 *     gone/N    N rows, and then -ENOENT
 *
 * On any other path a query gives one row, an insert the next id, and an update or a delete 3 rows. */

#include <fcntl.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <unistd.h>

#include "base/util.h"
#include "tests/integration/provider/sample/setting.h"

enum {
    ROWS,
    WAIT,
    FILES,
    DIE,
    NOTHING,
    GONE,
    THROW
};

static AmUriMatcher *matcher;
static atomic_int n_queries, n_waiting, n_cursors, n_inserts, last_thread;

static int on_create(AmProvider *provider, UNUSED AmError *error) {
    static const char *const paths[] = {[ROWS] = "rows/#",     [WAIT] = "wait",   [FILES] = "files/*", [DIE] = "die/*",
                                        [NOTHING] = "nothing", [GONE] = "gone/#", [THROW] = "throw/#"};

    am_provider_set_userdata(provider, "its state");
    matcher = am_uri_matcher_new();
    for (int code = 0; code < (int)ARRAY_SIZE(paths); code++)
        if (am_uri_matcher_add(matcher, "*", paths[code], code) < 0)
            return -ENOMEM;
    return 0;
}

/* Each death leaves a byte in the file. "always" is not satisfied with one. */
static void die_if_asked(const AmUri *uri) {
    if (am_uri_matcher_match(matcher, uri) != DIE)
        return;

    const char *name = am_uri_get_last_segment(uri);
    const int fd = open(name, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600);
    if ((lseek(fd, 0, SEEK_END) == 0 || strcmp(name, "always") == 0) && write(fd, "x", 1) == 1)
        raise(SIGKILL);
    close(fd);
}

static int rows_next(void *userdata, AmRow *row, UNUSED AmError *error) {
    int64_t *left = userdata;

    return *left == 0 ? 0 : am_row_add_int64(row, (*left)--) ?: 1;
}

static int gone_next(void *userdata, AmRow *row, AmError *error) {
    return rows_next(userdata, row, error) ?: -ENOENT;
}

static void rows_free(void *left) {
    n_cursors--;
    free(left);
}

static void on_cancel(void *semaphore) {
    sem_post(semaphore);
}

static int wait_for_cancellation(AmCancellation *cancellation, AmError *error) {
    AM_AUTO(AmCancelListener) listener = NULL;
    sem_t cancelled;

    sem_init(&cancelled, 0, 0);
    if (am_cancellation_listen(cancellation, on_cancel, &cancelled, &listener) < 0)
        return -ENOMEM;
    n_waiting++;
    sem_wait(&cancelled);
    am_cancel_listener_free(AM_TAKE(listener));
    return am_cancellation_check(cancellation, error);
}

static int query(UNUSED AmProvider *provider, const AmUri *uri, const AmQuery *request, AmCursor **ret,
                 AmError *error) {
    static const AmCursorOps ops = {.size = sizeof(AmCursorOps), .next = rows_next, .destroy = rows_free};
    static const AmCursorOps gone_ops = {.size = sizeof(AmCursorOps), .next = gone_next, .destroy = rows_free};
    const int code = am_uri_matcher_match(matcher, uri);
    int64_t number = 1;

    n_queries++;
    last_thread = gettid();
    die_if_asked(uri);
    if (code == ROWS || code == GONE || code == THROW)
        am_uri_get_id(uri, &number);
    if (code == THROW)
        return am_error_set(error, (AmException)number, "thrown");
    if (code == WAIT)
        return wait_for_cancellation(request->cancellation, error);

    int64_t *left = malloc(sizeof(*left));
    if (!left || am_cursor_new(AM_STRINGS("n"), 1, code == GONE ? &gone_ops : &ops, left, ret) < 0) {
        free(left);
        return -ENOMEM;
    }
    *left = number;
    n_cursors++;
    return 0;
}

static int insert(UNUSED AmProvider *provider, const AmUri *uri, UNUSED const AmBundle *values, AmUri **ret,
                  UNUSED AmError *error) {
    die_if_asked(uri);
    return am_uri_matcher_match(matcher, uri) == NOTHING ? 0 : am_uri_append_id(uri, ++n_inserts, ret);
}

static int remove_rows(UNUSED AmProvider *provider, const AmUri *uri, UNUSED const AmQuery *where, int64_t *ret_count,
                       UNUSED AmError *error) {
    die_if_asked(uri);
    *ret_count = 3;
    return 0;
}

static int update(AmProvider *provider, const AmUri *uri, UNUSED const AmBundle *values, const AmQuery *where,
                  int64_t *ret_count, AmError *error) {
    return remove_rows(provider, uri, where, ret_count, error);
}

static int get_type(UNUSED AmProvider *provider, const AmUri *uri, char **ret, UNUSED AmError *error) {
    die_if_asked(uri);
    if (am_uri_matcher_match(matcher, uri) == NOTHING)
        return 0;
    *ret = strdup("text/x-plain");
    return *ret ? 0 : -ENOMEM;
}

static int open_file(UNUSED AmProvider *provider, const AmUri *uri, int flags, UNUSED AmError *error) {
    const int fd = open(am_uri_get_last_segment(uri) ?: "", flags, 0600);

    return fd < 0 ? -errno : fd;
}

static int call(AmProvider *provider, const char *method, const char *argument, const AmBundle *extras, AmBundle **ret,
                AmError *error) {
    if (strcmp(method, "nothing") == 0)
        return 0;
    if (strcmp(method, "inline") == 0) {
        AM_AUTO(AmCursor) cursor = NULL;
        const int r = am_content_query(argument, NULL, &cursor, error);

        return r < 0 || last_thread == gettid() ? r : am_error_set_errno(error, EXDEV, "it ran on another thread");
    }

    AmBundle *result = *ret = am_bundle_new();
    if (strcmp(method, "self") == 0)
        return am_bundle_put_string(result, am_provider_get_name(provider), am_provider_get_userdata(provider));
    if (strcmp(method, "echo") == 0)
        return am_bundle_put_string(result, "argument", argument) ?: am_bundle_put_all(result, extras);
    am_bundle_put_int32(result, "pid", getpid());
    am_bundle_put_int32(result, "queries", n_queries);
    am_bundle_put_int32(result, "waiting", n_waiting);
    am_bundle_put_int32(result, "cursors", n_cursors);
    return am_bundle_put_int32(result, "inserts", n_inserts);
}

AM_PROVIDER(Plain, .on_create = on_create, .query = query, .insert = insert, .update = update, .remove = remove_rows,
            .get_type = get_type, .open_file = open_file, .call = call);

/* Each of these queries, in on_create, the URI in the setting of its name. */
static int need(const char *setting, AmError *error) {
    AM_AUTO(char) uri = setting_text(setting);
    AM_AUTO(AmCursor) cursor = NULL;

    return uri ? am_content_query(uri, NULL, &cursor, error) : 0;
}

static int create_first(UNUSED AmProvider *provider, AmError *error) {
    return need("First", error);
}

static int create_second(UNUSED AmProvider *provider, AmError *error) {
    return need("Second", error);
}

AM_PROVIDER(First, .on_create = create_first, .query = query);
AM_PROVIDER(Second, .on_create = create_second, .query = query);

/* With the setting "hold", it waits until the file of that name is in the data folder. */
static int create_application(UNUSED AmApplication *application, UNUSED AmError *error) {
    AM_AUTO(char) awaited = setting_text("hold");

    while (awaited && access(awaited, F_OK) < 0)
        usleep(1000);
    return 0;
}

AM_APPLICATION(App, .on_create = create_application);
