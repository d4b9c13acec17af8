/* An order is "DEED ARGUMENT". echo() carries it out on a binder thread, and a start, whose action it is, on the main
 * thread. */

#include <fcntl.h>
#include <pthread.h>
#include <unistd.h>

#include "org/example/IEcho.h"
#include "tests/integration/zygote/subject/deed.h"

static void obey(const char *order, FILE *answer);

static void obey_and_free(void *order) {
    obey(order, stdout);
    free(order);
}

static void *await_gate(void *order) {
    const int gate = open("gate", O_RDONLY | O_CLOEXEC), done = open("done", O_WRONLY | O_CLOEXEC);
    char byte;

    if (read(gate, &byte, 1) == 1)
        obey_and_free(order);
    dprintf(done, "done");
    return NULL;
}

/* On a thread of its own, once the test writes to the FIFO `gate`. That needs no amsd. */
static void later(const char *order, FILE *answer) {
    pthread_t thread;

    if (pthread_create(&thread, NULL, await_gate, strdup(order)) == 0)
        pthread_detach(thread);
}

static void on_handler_thread(const char *order, FILE *answer) {
    static AmHandlerThread *thread;

    if (am_handler_thread_new("worker", &thread, NULL) >= 0)
        am_looper_post(am_handler_thread_get_looper(thread), obey_and_free, strdup(order), NULL);
}

static void nothing(const char *argument, FILE *answer) {
}

static void obey(const char *order, FILE *answer) {
    static const Deed own[] = {{"later", later}, {"on-handler-thread", on_handler_thread}, {"nothing", nothing}, {0}};
    const size_t length = strcspn(order, " ");

    for (const Deed *const *list = (const Deed *[]){own, crash_deeds, print_deeds, state_deeds, NULL}; *list; list++)
        for (const Deed *deed = *list; deed->name; deed++)
            if (strlen(deed->name) == length && memcmp(deed->name, order, length) == 0) {
                deed->run(order + length + (order[length] == ' '), answer);
                return;
            }
    fprintf(answer, "no such deed");
}

static int echo(void *self, const char *order, char **ret, AmError *error) {
    size_t size;
    FILE *answer = open_memstream(ret, &size);

    if (!answer)
        return -ENOMEM;
    obey(order, answer);
    return fclose(answer) == 0 ? 0 : -ENOMEM;
}

static AmBinder *on_bind(AmService *service, const AmIntent *intent) {
    static const IEchoOps ops = {.echo = echo};

    return iecho_new(&ops, service);
}

static AmStartMode on_start(AmService *service, const AmIntent *intent, AmStartFlags flags, int32_t start_id) {
    if (intent && flags == 0)
        obey(am_intent_get_action(intent), stdout);
    return AM_START_NOT_STICKY;
}

AM_SERVICE(Subject, .on_start = on_start, .on_bind = on_bind);
