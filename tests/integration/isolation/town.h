#pragma once

/* A Town is an instance of root's amsd with uids of its own, so that no other test's processes have them. OWNER has the
 * components that the others try. All that these functions return belongs to the town. */

#include <libapp/app.h>

#include "tests/integration/apps/expect.h"

#define OWNER "org.test.owner"
#define CLIENT "org.test.client"
#define HOLDER "org.test.holder" /* holds GUARD */
#define GUARD "org.test.GUARD"
#define ISOLATED_PROCESS OWNER ":isolated:" OWNER ".Isolated"

/* Bare numbers, with no account. */
#define ADMIN_GROUP 61001
#define OTHER_GROUP 61002
#define MEMBER_UID 61003
#define OUTSIDE_UID 61004

/* What runs errands: an app's service, a program, or a socket to one. */
typedef struct Actor {
    AmConnection *connection;
    AmBinder *binder;
    Child *program;
    int socket;
    bool spent; /* an amctl that has ended */
} Actor;

typedef struct Town {
    Testbed *bed;
    uid_t first_uid;
    uid_t first_isolated_uid;
    Actor actors[16];
    size_t n_actors;
} Town;

/* Skips the test unless it runs as root. Each range gets `n_uids`, up to 8. OWNER is installed. */
Town *town_start(unsigned n_uids);
/* The same for any user, with amsd's default uids. */
Town *town_start_as_anyone(void);
void town_free(Town *town);
AM_DEFINE_CLEANUP(Town, town_free);
void town_restart(Town *town);

/* Makes a folder with the resident library and that manifest, and returns its path. */
const char *town_make_package(Town *town, const char *folder, const char *manifest);
/* The same for a package that has the service .Resident, and asks for GUARD. */
const char *town_make_client(Town *town, const char *package);

Actor *town_bind(Town *town, const char *service);
/* Installs CLIENT or HOLDER, and binds its .Resident. */
Actor *town_add_app(Town *town, const char *package);
/* MEMBER_UID is in ADMIN_GROUP. */
Actor *town_add_program(Town *town, uid_t uid);
/* Has the app execute the program, in a child or in its own process. */
Actor *town_become_program(Town *town, const Actor *app, bool in_child);
void actor_leave(Actor *actor);

const char *actor_ask(Town *town, const Actor *actor, const char *format, ...) AM_PRINTF(3, 4);
/* For an app. `binder` may be NULL, and `fd` -1. */
const char *actor_hand(Town *town, const Actor *actor, const char *errand, AmBinder *binder, int fd);
pid_t actor_pid(Town *town, const Actor *actor);

/* MEMBER_UID is in ADMIN_GROUP here too. The outcome lasts until the next. */
const Outcome *town_amctl_as(Town *town, uid_t uid, const char *const *arguments);
#define AMCTL_AS(town, uid, ...) town_amctl_as(town, uid, ARGS(__VA_ARGS__))

/* What follows "NAME:" in the process's status file, without the space around it. */
const char *town_status_of(Town *town, pid_t pid, const char *name);
uid_t town_uid_of(Town *town, pid_t pid);

/* The answer starts with that. These need a `town`. */
#define ASSERT_ANSWERS(start, actor, ...)                                                                          \
    do {                                                                                                           \
        const char *line_ = testbed_format(town->bed, __VA_ARGS__);                                                \
        const char *answer_ = actor_ask(town, actor, "%s", line_);                                                 \
        cr_assert(strncmp(answer_, start, strlen(start)) == 0, "`%s` gave \"%s\", and not \"%s\"", line_, answer_, \
                  start);                                                                                          \
    } while (0)
#define ASSERT_OK(actor, ...) ASSERT_ANSWERS("ok", actor, __VA_ARGS__)
#define ASSERT_REFUSED(actor, ...) ASSERT_ANSWERS("refused: ", actor, __VA_ARGS__)
#define ASSERT_HEARS(actor, word) cr_assert_str_eq(actor_ask(town, actor, "next"), word)
