/* Every service runs errands, every receiver hears words, and every provider allows what gets as far as it. */

#include <fcntl.h>
#include <unistd.h>

#include "app/broadcast.h"
#include "base/util.h"
#include "tests/integration/isolation/resident/errand.h"

static AmService *_Atomic last_bound;

static AmBinder *on_bind(AmService *service, UNUSED const AmIntent *intent) {
    last_bound = service;
    return errand_new_binder();
}

AM_SERVICE(Resident, .on_bind = on_bind);
AM_SERVICE(Isolated, .on_bind = on_bind);
AM_SERVICE(Second, .on_bind = on_bind);
AM_SERVICE(Open, .on_bind = on_bind);
AM_SERVICE(Closed, .on_bind = on_bind);
AM_SERVICE(Guarded, .on_bind = on_bind);

static AmBroadcast *_Atomic held;

static void on_receive(AmBroadcast *broadcast, const AmIntent *intent) {
    const char *word = am_intent_get_string(intent, "word");

    if (strcmp(word, "hold") == 0)
        held = am_broadcast_go_async(broadcast);
    errand_hear(word);
}

AM_RECEIVER(OpenReceiver, .on_receive = on_receive);
AM_RECEIVER(ClosedReceiver, .on_receive = on_receive);
AM_RECEIVER(GuardedReceiver, .on_receive = on_receive);

static int open_file(UNUSED AmProvider *provider, UNUSED const AmUri *uri, int flags, UNUSED AmError *error) {
    const int fd = open("/dev/null", flags | O_CLOEXEC);

    return fd < 0 ? -errno : fd;
}

static int remove_rows(UNUSED AmProvider *provider, UNUSED const AmUri *uri, UNUSED const AmQuery *where,
                       int64_t *ret_count, UNUSED AmError *error) {
    *ret_count = 0;
    return 0;
}

AM_PROVIDER(OpenProvider, .open_file = open_file, .remove = remove_rows);
AM_PROVIDER(ClosedProvider, .open_file = open_file, .remove = remove_rows);
AM_PROVIDER(GuardedProvider, .open_file = open_file, .remove = remove_rows);

static int stop_self(Errand *errand, AmError *error) {
    const int r = am_service_stop_self(last_bound, AM_ANY_START_ID, error);

    return r < 0 ? r : errand_answer(errand, "%d", r);
}

static int tell_ticket(Errand *errand, UNUSED AmError *error) {
    return errand_answer(errand, "%lld", (long long)held->ticket);
}

static int finish_held(Errand *errand, AmError *error) {
    const int r = am_broadcast_set_result(held, 0, errand->words[0], NULL);

    return r < 0 ? r : am_broadcast_finish(held, error);
}

/* Turns this process, or with "child" a new one, into the program at the path, on the socket that came along. */
static int become(Errand *errand, UNUSED AmError *error) {
    char *const arguments[] = {(char *)errand->words[0], NULL};
    const pid_t pid = errand->words[1] ? fork() : 0;

    if (pid != 0)
        return pid < 0 ? -errno : 0;
    if (dup2(errand->fd, STDIN_FILENO) >= 0 && dup2(errand->fd, STDOUT_FILENO) >= 0)
        execv(arguments[0], arguments);
    _exit(EXIT_FAILURE);
}

const ErrandKind own_errands[] = {
    {"stop-self", stop_self}, {"ticket", tell_ticket}, {"finish", finish_held}, {"become", become}, {0}};
