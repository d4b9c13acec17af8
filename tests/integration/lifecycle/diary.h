#pragma once

/* The test's side of the life package (life/life.h), and a testbed in which that is installed. */

#include <libapp/app.h>

#include "tests/integration/apps/expect.h"

#define LIFE "org.test.life"
#define MAIN LIFE "/.Main"
#define WORKER LIFE "/.Worker"
#define APART LIFE "/.Apart"
#define ISOLATED LIFE "/.Isolated"

/* For amsd.conf. */
#define QUICK_RESTARTS "[restart]\nfirst_delay = 10ms\n"

typedef struct Diary {
    Testbed *bed;
    int notes;
    int gate;
} Diary;

Diary *diary_start(const char *configuration);
void diary_free(Diary *diary);
AM_DEFINE_CLEANUP(Diary, diary_free);

/* Asserts that these are the next notes in `fd`, and returns the pid of the last. */
pid_t notes_expect(int fd, const char *const *texts, int line);
#define EXPECT(diary, ...) notes_expect((diary)->notes, ARGS(__VA_ARGS__), __LINE__)

/* In the testbed's folder. Returns it open. */
int diary_make_fifo(Testbed *bed, const char *name);
/* Lets one waiting callback go on. */
void diary_open_gate(const Diary *diary);
/* Installs the same library as another package, whose <application> has `attributes` and the service .Main. */
void diary_install_twin(const Diary *diary, const char *package, const char *attributes);
/* Waits until amsd and the kernel have that adj for the process, which also means that no callback is under way. */
void diary_await_adj(const Diary *diary, const char *process, int adj);

#define START(diary, ...) AMCTL_OK((diary)->bed, "start-service", "-n", __VA_ARGS__)
#define STOP(diary, service) AMCTL_OK((diary)->bed, "stop-service", "-n", service)
/* Starts .Main in a new process, waits until on_start has returned, and gives the pid. */
pid_t diary_start_main(const Diary *diary, AmStartMode mode);

/* The member at a JSON pointer, as text; "" where it is null. */
const char *json_at(const json_object *json, const char *pointer);

/* A connection of the test's own, whose callbacks are noted too. They run on a thread of its own. */
typedef struct Client {
    AmHandlerThread *thread;
    AmConnection *connection;
    int notes;
    int pen;
} Client;

/* `action` may be NULL. */
Client *client_bind(const char *service, const char *action, AmBindFlags flags);
void client_bind_more(const Client *client, const char *service, const char *action, AmBindFlags flags);
void client_note(const Client *client, const char *text);
void client_free(Client *client);
AM_DEFINE_CLEANUP(Client, client_free);
