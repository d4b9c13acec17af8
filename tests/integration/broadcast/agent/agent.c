#include "tests/integration/broadcast/agent/agent.h"

#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/util.h"
#include "tests/support/keeper.h"

#define MAX_LISTENERS 8

typedef struct Listener {
    char name[32];
    AmReceiver *receiver;
    int32_t next;
    int32_t step;
} Listener;

static char folder[sizeof(KEEPER_DIR_TEMPLATE)];
static Listener listeners[MAX_LISTENERS];
static size_t n_listeners;
static AmBroadcast *_Atomic kept;

void agent_init(const char *path) {
    memcpy(folder, path, sizeof(folder) - 1);
}

static int open_shared(const char *name, int flags) {
    char path[PATH_MAX];

    snprintf(path, sizeof(path), "%s/%s", folder, name);
    const int fd = open(path, flags | O_CLOEXEC);
    if (fd < 0)
        abort();
    return fd;
}

void agent_report(const char *format, ...) {
    const int fd = open_shared(AGENT_REPORTS, O_RDWR);
    char line[1024];
    va_list arguments;

    va_start(arguments, format);
    const int length = vsnprintf(line, sizeof(line), format, arguments);
    va_end(arguments);
    if (length < 0 || (size_t)length >= sizeof(line))
        abort();
    line[length] = '\n';
    if (write(fd, line, (size_t)length + 1) != length + 1)
        abort();
    close(fd);
}

static void report_delivery(const char *name, const AmBroadcast *broadcast, const AmIntent *intent) {
    const char *action = am_intent_get_action(intent) ?: "-";
    const AmUri *data = am_intent_get_data(intent);
    const int32_t n = am_intent_get_int32(intent, "n", -1);
    char number[16] = "";

    if (n >= 0)
        snprintf(number, sizeof(number), " #%d", n);
    agent_report(
        "%s %s%s%s%s%s%s%s", name, strrchr(action, '.') ? strrchr(action, '.') + 1 : action, number, data ? " " : "",
        data ? am_uri_to_string(data) : "", am_intent_get_bool(intent, AM_EXTRA_REPLACING, false) ? " replacing" : "",
        am_broadcast_is_repeat(broadcast) ? " repeat" : "", am_broadcast_is_initial_sticky(broadcast) ? " sticky" : "");
}

static void sign_result(const char *name, AmBroadcast *broadcast) {
    char data[512];

    snprintf(data, sizeof(data), "%s/%s", am_broadcast_get_result_data(broadcast) ?: "", name);
    am_broadcast_set_result(broadcast, am_broadcast_get_result_code(broadcast) + 1, data,
                            am_broadcast_get_result_extras(broadcast));
}

static void report_attempt(int result, const AmError *error) {
    agent_report("%s", result >= 0 ? "allowed" : am_exception_name(error->exception) ?: strerrorname_np(-result));
}

static void grab(void) {
    AM_AUTO(AmReceiver) receiver = NULL;
    AM_AUTO(AmConnection) connection = NULL;
    AM_AUTO(AmBinder) binder = NULL;
    AM_AUTO_ERROR(error);

    report_attempt(am_listen("X", 0, agent_receive, "x", &receiver, &error), &error);
    am_error_clear(&error);
    report_attempt(am_connect("org.test.none/.None", &connection, &binder, &error), &error);
}

void agent_receive(void *name, AmBroadcast *broadcast, const AmIntent *intent) {
    const char *deed = am_intent_get_string(intent, name) ?: "";
    AM_AUTO_ERROR(error);

    if (am_broadcast_is_ordered(broadcast))
        sign_result(name, broadcast);
    if (strcmp(deed, "async") == 0)
        kept = am_broadcast_go_async(broadcast);
    report_delivery(name, broadcast, intent);

    if (strcmp(deed, "abort") == 0) {
        am_broadcast_abort(broadcast);
    } else if (strcmp(deed, "fail") == 0) {
        am_error_set_errno(&error, EIO, "told to fail");
        am_broadcast_fail(broadcast, &error);
    } else if (strcmp(deed, "crash") == 0) {
        setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
        abort();
    } else if (strcmp(deed, "hang") == 0) {
        const int gate = open_shared(AGENT_GATE, O_RDONLY);

        TEMP_FAILURE_RETRY(flock(gate, LOCK_SH));
        close(gate);
    } else if (strcmp(deed, "grab") == 0) {
        grab();
    }
}

void agent_miss(void *name, const AmError *error) {
    agent_report("%s missed %s", (const char *)name, strerrorname_np(-error->result));
}

void agent_conclude(UNUSED void *userdata, const AmBroadcast *outcome, const AmError *error) {
    agent_report("done %d%s%s%s", am_broadcast_get_result_code(outcome), am_broadcast_get_result_data(outcome) ?: "",
                 error ? " " : "", error ? strerrorname_np(-error->result) : "");
}

static void count_receive(void *userdata, UNUSED AmBroadcast *broadcast, const AmIntent *intent) {
    Listener *listener = userdata;
    const int32_t n = am_intent_get_int32(intent, "n", -1);

    if (n != listener->next)
        agent_report("%s skipped %d", listener->name, n - listener->next);
    listener->next = n + 1;
    if (listener->next % listener->step == 0)
        agent_report("%s counted %d", listener->name, listener->next);
}

static void count_miss(void *userdata, const AmError *error) {
    const Listener *listener = userdata;

    agent_report("%s: %s", listener->name, am_error_message(error));
}

/* The listener's address is its name's too. */
static int listener_add(char **words, const AmReceiverOps *ops, AmReceiverFlags flags, AmLooper *looper,
                        AmError *error) {
    AM_AUTO(AmIntentFilter) filter = am_intent_filter_new(words[2]);

    if (n_listeners == MAX_LISTENERS)
        abort();
    Listener *listener = &listeners[n_listeners++];
    snprintf(listener->name, sizeof(listener->name), "%s", words[1]);
    listener->step = (int32_t)strtol(words[3], NULL, 10);

    const int r = am_receiver_new(looper, ops, listener, NULL, &listener->receiver, error);
    return r < 0 ? r : am_register_receiver(listener->receiver, filter, flags, words[4], NULL, error);
}

int agent_run_errand(const char *errand, AmLooper *looper, AmError *error) {
    AM_AUTO(char) copy = strdup(errand);
    char *rest = copy;
    char *words[5];

    for (size_t i = 0; i < ARRAY_SIZE(words); i++)
        words[i] = strsep(&rest, " ");
    AM_AUTO(AmIntent) intent = am_intent_new(words[1]);

    if (strcmp(words[0], "listen") == 0)
        return listener_add(words, AM_RECEIVER_OPS(.on_receive = agent_receive, .on_missed = agent_miss),
                            (AmReceiverFlags)strtol(words[3], NULL, 10), looper, error);
    if (strcmp(words[0], "count") == 0)
        return listener_add(words, AM_RECEIVER_OPS(.on_receive = count_receive, .on_missed = count_miss), 0, looper,
                            error);
    if (strcmp(words[0], "send") == 0)
        return am_send_broadcast_with(intent,
                                      AM_BROADCAST_OPTIONS(.ordered = true, .permission = words[2],
                                                           .on_result = agent_conclude, .looper = looper),
                                      error);
    if (strcmp(words[0], "sticky") == 0)
        return am_send_broadcast_with(intent, AM_BROADCAST_OPTIONS(.sticky = true), error);
    if (strcmp(words[0], "unstick") == 0)
        return am_remove_sticky_broadcast(intent, error);

    AM_AUTO(AmBroadcast) open = kept;
    kept = NULL;
    return am_broadcast_finish(open, error);
}
