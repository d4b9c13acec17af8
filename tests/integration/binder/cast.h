#pragma once

/* The tests' side of actor.h. These fail the test where they cannot do their job. */

#include <criterion/criterion.h>
#include <unistd.h>

#include "tests/integration/binder/actor.h"
#include "tests/support/await.h"
#include "tests/support/testbed.h"

#define OK(call)                                                        \
    do {                                                                \
        const int result_ = (call);                                     \
        cr_assert_geq(result_, 0, "%s: %s", #call, strerror(-result_)); \
    } while (0)

/* Another user, with no account, for a test that runs as root. */
#define STRANGER_UID 54321

/* Opens the way to amsd's socket for every user. */
void let_strangers_in(Testbed *bed);

/* A process that serves an actor. */
typedef struct Stage {
    Child *child;
    pid_t pid;
    AmBinder *actor;
} Stage;

Stage *stage_start(Testbed *bed);
Stage *stage_start_as(uid_t uid);
/* Another program that takes a name and says "ready". */
Stage *stage_start_program(const char *program, uid_t uid);
void stage_free(Stage *stage);
AM_DEFINE_CLEANUP(Stage, stage_free);

void stage_expect(Stage *stage, const char *line);
/* Returns once the process has stopped. */
void stage_stop(Stage *stage);
void stage_kill(Stage *stage);
void limit_fds(pid_t pid, size_t count);
/* Makes calls until they go through a lane. */
void warm_up(AmBinder *actor);

/* `format` has a letter for each argument: i int, s string, b binder, z that many (an int) zero bytes. */
AmParcel *request_new(AmBinder *actor, const char *format, ...);
/* These take over the request. */
int try_call(AmBinder *actor, ActorCode code, AmParcel *request, AmError *error);
int try_oneway(AmBinder *actor, ActorCode code, AmParcel *request, AmError *error);
AmParcel *call_ok(AmBinder *actor, ActorCode code, AmParcel *request);

#define TRY(error, actor, code, ...) try_call(actor, code, request_new(actor, __VA_ARGS__), error)
#define ONEWAY(error, actor, code, ...) try_oneway(actor, code, request_new(actor, __VA_ARGS__), error)
#define CALL(actor, code, ...) call_ok(actor, code, request_new(actor, __VA_ARGS__))
#define DO(actor, code, ...) am_parcel_free(CALL(actor, code, __VA_ARGS__))

/* These three free the reply. */
AmBinder *binder_of(AmParcel *reply);
Who who_of(AmParcel *reply);
Census census_of(AmParcel *reply);
#define CENSUS(actor) census_of(CALL(actor, ACT_CENSUS, ""))

/* Of a folder, with "." and "..". */
size_t count_entries(const char *path);
void assert_says(const AmError *error, const char *part);

/* What an asynchronous call or a death link has done. */
typedef struct Tally {
    _Atomic int calls, destroys, result, value, thread;
    AmBinder *subject;
} Tally;

void tally_reply(void *userdata, AmParcel *reply, const AmError *error);
void tally_death(void *userdata, AmBinder *binder);
void tally_destroy(void *userdata);
/* Takes over the request; completes on this thread's looper. */
int try_async(AmBinder *actor, ActorCode code, AmParcel *request, Tally *tally, AmCall **ret);
/* This thread's looper, which the first call makes. */
AmLooper *test_looper(void);
/* Runs it until the tally has been destroyed that many times. */
void tally_await(const Tally *tally, int destroys);
