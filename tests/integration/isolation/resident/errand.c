/* The errands that use libapp. */

#include "tests/integration/isolation/resident/errand.h"

#include <fcntl.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

#include "base/util.h"

#define WORD_SIZE 64

static int heard[2];
/* What is registered stays so for the life of the process. */
static AmHandlerThread *thread;
static AmReceiver *receivers[8];
static AmObserver *observers[8];
static AmConnection *kept_connection;
static size_t n_receivers, n_observers;

__attribute__((constructor)) static void errands_init(void) {
    if (pipe2(heard, O_CLOEXEC) < 0)
        abort();
}

int errand_answer(Errand *errand, const char *format, ...) {
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(errand->answer, sizeof(errand->answer), format, arguments);
    va_end(arguments);
    return 0;
}

void errand_hear(const char *word) {
    char record[WORD_SIZE] = "";

    snprintf(record, sizeof(record), "%s", word);
    if (write(heard[1], record, sizeof(record)) != sizeof(record))
        abort();
}

static int next(Errand *errand, UNUSED AmError *error) {
    return read(heard[0], errand->answer, WORD_SIZE) == WORD_SIZE ? 0 : -EIO;
}

static AmLooper *callback_looper(void) {
    if (!thread && am_handler_thread_new("callbacks", &thread, NULL) < 0)
        abort();
    return am_handler_thread_get_looper(thread);
}

static int start(Errand *errand, AmError *error) {
    AM_AUTO(AmIntent) intent = NULL;
    const int r = am_intent_new_for(errand->words[0], &intent, error);

    return r < 0 ? r : am_start_service(intent, error);
}

static int stop(Errand *errand, AmError *error) {
    AM_AUTO(AmIntent) intent = NULL;
    const int r = am_intent_new_for(errand->words[0], &intent, error);

    return r < 0 ? r : am_stop_service(intent, error);
}

static int bind_briefly(Errand *errand, AmError *error) {
    AM_AUTO(AmConnection) connection = NULL;
    AM_AUTO(AmBinder) binder = NULL;

    return am_connect(errand->words[0], &connection, &binder, error);
}

static void on_connected(UNUSED void *userdata, UNUSED const char *name, UNUSED AmBinder *binder) {
    errand_hear("connected");
}

static void on_binding_died(UNUSED void *userdata, UNUSED const char *name, const AmError *error) {
    errand_hear(error->exception == AM_EX_SECURITY ? "binding-refused" : "binding-died");
}

static int bind_for_good(Errand *errand, AmError *error) {
    AM_AUTO(AmIntent) intent = NULL;

    int r = am_intent_new_for(errand->words[0], &intent, error);
    if (r >= 0)
        r = am_connection_new(callback_looper(),
                              AM_CONNECTION_OPS(.on_connected = on_connected, .on_binding_died = on_binding_died), NULL,
                              NULL, &kept_connection, error);
    return r < 0 ? r : am_bind_service(kept_connection, intent, AM_BIND_AUTO_CREATE, error);
}

/* COMPONENT|ACTION WORD [PERMISSION] */
static int send_word(Errand *errand, AmError *error) {
    const char *target = errand->words[0];
    AM_AUTO(AmIntent) intent = strchr(target, '/') ? NULL : am_intent_new(target);

    int r = intent ? 0 : am_intent_new_for(target, &intent, error);
    if (r >= 0)
        r = am_intent_put_string(intent, "word", errand->words[1]);
    return r < 0 ? r : am_send_broadcast_with(intent, AM_BROADCAST_OPTIONS(.permission = errand->words[2]), error);
}

static void on_receive(UNUSED void *userdata, UNUSED AmBroadcast *broadcast, const AmIntent *intent) {
    errand_hear(am_intent_get_string(intent, "word"));
}

/* ACTION open|closed [PERMISSION] */
static int listen_for(Errand *errand, AmError *error) {
    AM_AUTO(AmIntentFilter) filter = am_intent_filter_new(errand->words[0]);
    const AmReceiverFlags flags =
        strcmp(errand->words[1], "open") == 0 ? AM_RECEIVER_EXPORTED : AM_RECEIVER_NOT_EXPORTED;
    AmReceiver **receiver = &receivers[n_receivers++];

    const int r =
        am_receiver_new(callback_looper(), AM_RECEIVER_OPS(.on_receive = on_receive), NULL, NULL, receiver, error);
    return r < 0 ? r : am_register_receiver(*receiver, filter, flags, errand->words[2], NULL, error);
}

static int read_content(Errand *errand, AmError *error) {
    const int fd = am_content_open_file(errand->words[0], O_RDONLY, error);

    return fd < 0 ? fd : close(fd);
}

static int write_content(Errand *errand, AmError *error) {
    return am_content_delete(errand->words[0], NULL, NULL, NULL, error);
}

static void on_change(UNUSED void *userdata, const AmUri *uri, UNUSED AmChangeFlags flags) {
    errand_hear(am_uri_to_string(uri));
}

static int observe(Errand *errand, AmError *error) {
    return am_observer_new(errand->words[0], AM_OBSERVE_DESCENDANTS, callback_looper(), on_change, NULL, NULL,
                           &observers[n_observers++], error);
}

static int notify(Errand *errand, AmError *error) {
    AM_AUTO(AmUri) uri = am_uri_parse(errand->words[0]);

    return am_content_notify_change(uri, 0, NULL, error);
}

/* NAME [PERMISSION] */
static int add_name(Errand *errand, AmError *error) {
    AM_AUTO(AmBinder) binder = errand_new_binder();

    return am_service_manager_add(errand->words[0], binder, errand->words[1], error);
}

static int get_name(Errand *errand, AmError *error) {
    AM_AUTO(AmBinder) binder = NULL;

    return am_service_manager_get(errand->words[0], &binder, error);
}

static int await_name(Errand *errand, AmError *error) {
    AM_AUTO(AmBinder) binder = NULL;

    return am_service_manager_wait(errand->words[0], 30 * AM_SEC, &binder, error);
}

static int name_caller(Errand *errand, UNUSED AmError *error) {
    return errand_answer(errand, "%u %s", am_binder_calling_uid(), am_binder_calling_package() ?: "none");
}

/* Has the binder that came with this errand run another. */
static int relay(Errand *errand, AmError *error) {
    return errand_call(errand->binder, errand->words[0], NULL, -1, errand->answer, error);
}

static const ErrandKind libapp_errands[] = {
    {"next", next},
    {"start", start},
    {"stop", stop},
    {"bind", bind_briefly},
    {"keep", bind_for_good},
    {"send", send_word},
    {"listen", listen_for},
    {"read", read_content},
    {"write", write_content},
    {"observe", observe},
    {"notify", notify},
    {"add", add_name},
    {"get", get_name},
    {"await", await_name},
    {"caller", name_caller},
    {"relay", relay},
    {0},
};

static const ErrandKind *errand_find(const char *verb) {
    const ErrandKind *const lists[] = {libapp_errands, system_errands, own_errands};

    for (size_t i = 0; i < ARRAY_SIZE(lists); i++)
        for (const ErrandKind *kind = lists[i]; kind->verb; kind++)
            if (strcmp(kind->verb, verb) == 0)
                return kind;
    abort();
}

void errand_run(const char *line, Errand *errand) {
    static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    AM_AUTO(char) words = strdup(line);
    AM_AUTO_ERROR(error);
    char *rest = words;

    const ErrandKind *kind = errand_find(strsep(&rest, " "));
    for (size_t i = 0; i < ERRAND_MAX_WORDS; i++)
        errand->words[i] = strsep(&rest, " ");
    errand_answer(errand, "ok");

    /* Errands come one at a time, but on any binder thread. */
    pthread_mutex_lock(&mutex);
    const int r = kind->run(errand, &error);
    pthread_mutex_unlock(&mutex);
    if (r < 0)
        errand_answer(errand, "%s: %s", error.exception == AM_EX_SECURITY ? "refused" : "failed",
                      am_error_is_set(&error) ? am_error_message(&error) : strerrorname_np(-r));
}

static int on_transact(UNUSED void *userdata, UNUSED uint32_t code, AmParcel *request, AmParcel *reply,
                       UNUSED AmError *error) {
    AM_AUTO(AmBinder) binder = NULL;
    Errand errand = {.fd = -1};
    const char *line;

    if (am_parcel_read_string(request, &line) < 0 || am_parcel_read_binder(request, &binder) < 0 ||
        am_parcel_read_fd(request, &errand.fd) < 0)
        return -EBADMSG;
    errand.binder = binder;
    errand_run(line, &errand);
    if (errand.fd >= 0)
        close(errand.fd);
    return am_parcel_write_string(reply, errand.answer);
}

AmBinder *errand_new_binder(void) {
    static const AmBinderClass methods = {
        .size = sizeof(methods), .descriptor = ERRAND_INTERFACE, .on_transact = on_transact};

    return am_binder_new(&methods, NULL);
}
